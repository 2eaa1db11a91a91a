package credit

import (
	"errors"
	"fmt"
	"hash/maphash"
	"math"
	"math/bits"
	"slices"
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
	File        File
	Ratings     File // that Read took PDs from, if any

	readWith []string // the settings of Read that shape the exposures, by name
}

// A File identifies an input for audit. It is zero for one built in code.
type File struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"` // of the bytes read, in hexadecimal
}

// maxVariance bounds a'Ca. It allows for rounding, so 1 - a'Ca can be a hair
// below 0.
const maxVariance = 1 + 1e-12

// maxCount bounds the loans of a pool, so that Count fits an int anywhere.
const maxCount = 1_000_000_000

// maxMaturity is in years. A longer one is a date, or a count of days or months.
const maxMaturity = 100

// An exposureError is a fault in one field of one exposure. Read restates it
// with the row and column of the file.
type exposureError struct {
	index   int
	field   string // of Exposure
	problem string // completes a sentence whose subject is the field
	other   int    // the earlier exposure that it clashes with, or absent
}

func (e *exposureError) Error() string {
	text := fmt.Sprintf("credit: Exposures[%d].%s %s", e.index, e.field, e.problem)
	if e.other != absent {
		text += fmt.Sprintf(" (first in Exposures[%d])", e.other)
	}
	return text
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
	if p.Factors != nil {
		if err := p.Factors.check(); err != nil {
			return fmt.Errorf("credit: Factors: %w", err)
		}
	}
	for fault := range p.faults {
		return fault
	}
	return nil
}

// faults yields the first fault of each exposure that has one.
func (p *Portfolio) faults(yield func(*exposureError) bool) {
	factors := map[string]bool{}
	if p.Factors != nil {
		for _, name := range p.Factors.Names {
			factors[name] = true
		}
	}
	ids := firstSeen{n: len(p.Exposures), name: func(i int) string { return p.Exposures[i].ID }}
	obligors := firstSeen{n: len(p.Exposures), name: func(i int) string { return p.Exposures[i].Obligor }}
	var total float64
	for i := range p.Exposures {
		e := &p.Exposures[i]
		field, problem := p.faultOf(e, factors)
		other, amount := absent, e.EAD*float64(max(e.Count, 1))
		switch first := ids.add(i); {
		case field != "":
		case first != i:
			field, problem, other = "ID", fmt.Sprintf("is %q again, want each exposure to have its own", e.ID), first
		case math.IsInf(total+amount, 0):
			field, problem = "EAD", fmt.Sprintf("is %v, which makes the total overflow: use a larger unit", e.EAD)
		default:
			total += amount
			if other = obligors.add(i); other != i {
				field, problem = disagreement(e, &p.Exposures[other])
			}
		}
		if field != "" && !yield(&exposureError{i, field, problem, other}) {
			return
		}
	}
}

// firstSeen finds repeats among n names. It holds only their indices, which
// takes a fraction of the time and memory of a map.
type firstSeen struct {
	n     int
	name  func(i int) string
	seed  maphash.Seed
	slots []uint32 // an index plus 1, or 0 if free
}

// add returns the first index added that has the name of i. An empty name
// repeats none.
func (s *firstSeen) add(i int) int {
	name := s.name(i)
	if name == "" {
		return i
	}
	if s.slots == nil {
		s.seed, s.slots = maphash.MakeSeed(), make([]uint32, 2<<bits.Len(uint(s.n)))
	}
	for h := maphash.String(s.seed, name); ; h++ {
		slot := &s.slots[h&uint64(len(s.slots)-1)]
		if *slot == 0 {
			*slot = uint32(i + 1)
			return i
		}
		if first := int(*slot - 1); s.name(first) == name {
			return first
		}
	}
}

// disagreement returns the field, if any, in which the systematic risk of e
// differs from that of the first exposure of its obligor.
func disagreement(e, first *Exposure) (field, problem string) {
	const format = "is %s here and %s elsewhere for the obligor %.60q, whose exposures share one return and must agree"
	switch {
	case e.Loadings == nil && e.Sector != first.Sector:
		return "Sector", fmt.Sprintf(format, strconv.Quote(e.Sector), strconv.Quote(first.Sector), e.Obligor)
	case e.Rho != first.Rho:
		return "Rho", fmt.Sprintf(format, fmt.Sprint(e.Rho), fmt.Sprint(first.Rho), e.Obligor)
	case !slices.Equal(e.Loadings, first.Loadings):
		return "Loadings", fmt.Sprintf(format, fmt.Sprint(e.Loadings), fmt.Sprint(first.Loadings), e.Obligor)
	}
	return "", ""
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
	case !(0 <= e.Count && e.Count <= maxCount):
		return "Count", fmt.Sprintf("is %d, want a whole number from 1 to %d", e.Count, maxCount)
	case e.Count > 1 && e.Obligor != "":
		return "Obligor", fmt.Sprintf("is %.60q in a pool of %d, want none: each loan of a pool has a borrower of its own", e.Obligor, e.Count)
	case !(0 <= e.LGDStdDev && e.LGDStdDev <= 1):
		return "LGDStdDev", outsideUnitRange(e.LGDStdDev)
	case e.LGDStdDev > 0 && !(e.LGDStdDev*e.LGDStdDev < e.LGD*(1-e.LGD)):
		return "LGDStdDev", fmt.Sprintf("is %v, which no beta law with the mean %v has: want 0, or less than sqrt(lgd·(1 - lgd)) = %.6g",
			e.LGDStdDev, e.LGD, math.Sqrt(e.LGD*(1-e.LGD)))
	case !(0 <= e.LGDRho && e.LGDRho <= 1):
		return "LGDRho", outsideUnitRange(e.LGDRho)
	case !(0 <= e.Maturity && e.Maturity <= maxMaturity):
		return "Maturity", fmt.Sprintf("is %v, want years from 0 to %d", e.Maturity, maxMaturity)
	case e.AssetClass != "" && !knownAssetClass(e.AssetClass):
		return "AssetClass", fmt.Sprintf("is %.60q, want one of the Basel classes: %s", e.AssetClass, assetClassNames)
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
