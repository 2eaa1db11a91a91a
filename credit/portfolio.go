package credit

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
)

// An Exposure loses EAD·LGD when its asset return falls below the PD quantile
// of its law: the standard normal, unless the portfolio has a DoF. With X the
// factors, C their correlation and ε the exposure's own noise, the return has
// one of two forms, the same throughout a portfolio:
//
//	sqrt(Rho) X_Sector + sqrt(1 - Rho) ε    if Loadings is nil
//	a'X + sqrt(1 - a'Ca) ε                  with a = Loadings
type Exposure struct {
	ID  string  // unique in the portfolio, unless empty
	EAD float64 // exposure at default, at least 0
	PD  float64 // probability of default, from 0 to 1
	LGD float64 // share of EAD that is lost in default, from 0 to 1

	Sector string  // names a factor; only a label beside Loadings, or without Factors
	Rho    float64 // asset correlation, from 0 to 1; 0 beside Loadings

	Loadings []float64 // one for each of Factors.Names, with a'Ca at most 1

	// Obligor, unless empty, joins the exposures that share one return. Their
	// systematic risk must agree; each keeps its own PD.
	Obligor string
	// Count, if above 1, makes the row a pool of that many like loans, each with
	// this EAD and a return of its own.
	Count int

	// LGDStdDev, if above 0, makes the share lost a beta variable with mean LGD.
	LGDStdDev float64
	// LGDRho ties that share to the exposure's systematic factor, so that it rises
	// in a downturn: its normal score is sqrt(LGDRho) times minus the factor, plus
	// noise of its own.
	LGDRho float64

	AssetClass string  // for the Basel formulas; empty means corporate
	Maturity   float64 // in years, for the Basel capital alone; 0 means 1

	Labels []string // one for each of Portfolio.LabelNames
}

// A Portfolio is a book of exposures. Build one in code, or with [Read].
type Portfolio struct {
	Exposures  []Exposure
	Factors    *Factors // if nil, all sectors share one factor
	LabelNames []string // names of the columns that only describe an exposure

	// DoF, if not 0, gives the returns a Student t copula with this many degrees
	// of freedom: all are divided by one common shock sqrt(χ²/DoF), and default
	// below the PD quantile of the t law. Each PD stays as it is, but defaults
	// cluster more, even with no correlation. 0 is the Gaussian copula.
	DoF float64

	Assumptions []string     // what Read supplied where the file was silent, as sentences
	Warnings    []ci.Warning // what Read accepted but doubts
	Source      Source
}

// A Source identifies an input for audit. It is zero for one built in code.
type Source struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"` // of the bytes read, in hexadecimal
}

// maxVariance bounds a'Ca. It allows for rounding, so 1 - a'Ca can be a hair
// below 0.
const maxVariance = 1 + 1e-12

// An exposureError is a fault in one field of one exposure. Read restates it
// with the row and column of the file.
type exposureError struct {
	index   int
	field   string // of Exposure
	problem string // completes a sentence whose subject is the field
}

func (e *exposureError) Error() string {
	return fmt.Sprintf("credit: Exposures[%d].%s %s", e.index, e.field, e.problem)
}

// check reports the first fault of p, whether it was read or built in code.
func (p *Portfolio) check() error {
	if p == nil {
		return errors.New("credit: the Portfolio is nil")
	}
	if len(p.Exposures) == 0 {
		return errors.New("credit: Exposures is empty, want at least one")
	}
	if !(0 <= p.DoF && p.DoF <= math.MaxFloat64) {
		return fmt.Errorf("credit: DoF is %v, want a finite number above 0, or 0 for the Gaussian copula", p.DoF)
	}
	factors := map[string]bool{}
	if p.Factors != nil {
		if err := p.Factors.check(); err != nil {
			return fmt.Errorf("credit: Factors: %w", err)
		}
		for _, name := range p.Factors.Names {
			factors[name] = true
		}
	}
	ids := make(map[string]struct{}, len(p.Exposures))
	var total float64
	for i := range p.Exposures {
		e := &p.Exposures[i]
		if field, problem := p.faultOf(e, factors); field != "" {
			return &exposureError{i, field, problem}
		}
		if _, repeated := ids[e.ID]; repeated && e.ID != "" {
			return &exposureError{i, "ID", fmt.Sprintf("is %q again, want each exposure to have its own", e.ID)}
		}
		ids[e.ID] = struct{}{}
		if total += e.EAD; math.IsInf(total, 0) {
			return &exposureError{i, "EAD", fmt.Sprintf("is %v, which makes the total overflow: use a larger unit", e.EAD)}
		}
	}
	return nil
}

// faultOf returns the first bad field of e, if any, and what is wrong with it.
func (p *Portfolio) faultOf(e *Exposure, factors map[string]bool) (field, problem string) {
	switch {
	case !(0 <= e.EAD && e.EAD <= math.MaxFloat64):
		return "EAD", fmt.Sprintf("is %v, want a finite amount of at least 0", e.EAD)
	case !(0 <= e.PD && e.PD <= 1):
		return "PD", outsideUnitRange(e.PD)
	case !(0 <= e.LGD && e.LGD <= 1):
		return "LGD", outsideUnitRange(e.LGD)
	case !(0 <= e.Rho && e.Rho <= 1):
		return "Rho", outsideUnitRange(e.Rho)
	case len(e.Labels) != len(p.LabelNames):
		return "Labels", fmt.Sprintf("has %d entries for %d LabelNames", len(e.Labels), len(p.LabelNames))
	case (e.Loadings == nil) != (p.Exposures[0].Loadings == nil):
		return "Loadings", "differs in form from Exposures[0], want Loadings for all exposures or for none"
	case e.Loadings == nil:
		if p.Factors != nil && !factors[e.Sector] {
			return "Sector", fmt.Sprintf("is %q, want one of the factors: %s", e.Sector, quoteSome(p.Factors.Names))
		}
		return "", ""
	case p.Factors == nil:
		return "Loadings", "is set but Factors is nil, want Factors with a name for each loading"
	case len(e.Loadings) != len(p.Factors.Names):
		return "Loadings", fmt.Sprintf("has %d entries for %d factors", len(e.Loadings), len(p.Factors.Names))
	case e.Rho != 0:
		return "Rho", fmt.Sprintf("is %v beside Loadings, want only one of the two", e.Rho)
	}
	if v := p.Factors.variance(e.Loadings); !(math.Abs(v) <= maxVariance) {
		return "Loadings", fmt.Sprintf("%v give a systematic variance a'Ca of %.13g, want at most 1", e.Loadings, v)
	}
	return "", ""
}

func outsideUnitRange(v float64) string {
	if 1 < v && v <= 100 {
		return fmt.Sprintf("is %v, want a fraction from 0 to 1: are these percentages? For %v%% write %.12g", v, v, v/100)
	}
	return fmt.Sprintf("is %v, want a fraction from 0 to 1", v)
}

// quoteSome lists names for a message, and cuts a long list short.
func quoteSome(names []string) string {
	const most = 15
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, strconv.Quote(name))
	}
	if len(names) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(quoted, ", ")
}
