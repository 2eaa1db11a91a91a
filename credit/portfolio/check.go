package portfolio

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/agency"
	"github.com/tailrisk-go/tailrisk/credit/internal/basel"
	"github.com/tailrisk-go/tailrisk/credit/internal/check"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// The limits of a portfolio.
const (
	MaxCount    = 1_000_000_000 // loans of a pool, so that Count fits an int anywhere
	MaxMaturity = 100           // years; a longer one is a date, or a count of days or months
	MaxFactors  = 1000          // their matrix takes a time of their number cubed
	MaxCurves   = 1000          // ratings that have a curve
	MaxRatings  = 40            // of the transitions; the work of a scenario grows with their square
	MaxYears    = 50            // of the horizon
)

// maxVariance bounds a'Ca. It allows for rounding, so 1 - a'Ca can be a hair
// below 0.
const maxVariance = 1 + 1e-12

// A Fault is what is wrong with one field of one exposure. A reader restates it
// with the row and column of the file.
type Fault struct {
	Index   int    // in Exposures
	Field   string // of Exposure
	Problem string // completes a sentence whose subject is the field
	Other   int    // the earlier exposure that it clashes with, or -1
}

// Error names the exposure by its index.
func (e *Fault) Error() string {
	text := fmt.Sprintf("credit: Exposures[%d].%s %s", e.Index, e.Field, e.Problem)
	if e.Other >= 0 {
		text += fmt.Sprintf(" (first in Exposures[%d])", e.Other)
	}
	return text
}

// Column returns the field's name in a file.
func (e *Fault) Column() string {
	return cmp.Or(map[string]string{"LGDStdDev": "lgd_sd", "LGDRho": "lgd_rho", "AssetClass": "asset_class"}[e.Field], strings.ToLower(e.Field))
}

// Check reports the first fault of p, whether it was read or built in code.
func (p *Portfolio) Check() error {
	if p == nil {
		return errors.New("credit: the Portfolio is nil")
	}
	if len(p.Exposures) == 0 {
		return errors.New("credit: Exposures is empty, want at least one")
	}
	if !(0 <= p.DoF && p.DoF <= math.MaxFloat64) {
		return fmt.Errorf("credit: DoF (-dof) is %v, want a finite number above 0, or 0 for the Gaussian copula", p.DoF)
	}
	if p.Factors != nil {
		if err := p.Factors.Check(); err != nil {
			return fmt.Errorf("credit: Factors: %w", err)
		}
	}
	if err := p.checkHorizon(); err != nil {
		return err
	}
	for fault := range p.Faults {
		return fault
	}
	_, err := p.Fixed()
	return err
}

// Faults yields the first fault of each exposure that has one.
func (p *Portfolio) Faults(yield func(*Fault) bool) {
	factors := map[string]bool{}
	if p.Factors != nil {
		for _, name := range p.Factors.Names {
			factors[name] = true
		}
	}
	ids := check.FirstSeen{N: len(p.Exposures), Name: func(i int) string { return p.Exposures[i].ID }}
	obligors := check.FirstSeen{N: len(p.Exposures), Name: func(i int) string { return p.Exposures[i].Obligor }}
	var total float64
	for i := range p.Exposures {
		e := &p.Exposures[i]
		field, problem := p.faultOf(e, factors)
		if field == "" {
			field, problem = p.kindFault(e)
		}
		other, amount := -1, math.Abs(e.TotalEAD())
		switch first := ids.Add(i); {
		case field != "":
		case first != i:
			field, problem, other = "ID", fmt.Sprintf("is %q again, want each exposure to have its own", e.ID), first
		case math.IsInf(total+amount, 0):
			field, problem = "EAD", fmt.Sprintf("is %v, which makes the total overflow: use a larger unit", e.EAD)
		default:
			total += amount
			if other = obligors.Add(i); other != i {
				field, problem = disagreement(e, &p.Exposures[other])
			}
		}
		if field != "" && !yield(&Fault{i, field, problem, other}) {
			return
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
	_, knownClass := basel.ClassOf(e.AssetClass)
	switch {
	case e.EAD < 0 && p.Transitions == nil:
		return "EAD", fmt.Sprintf("is %v, want a finite amount of at least 0; a short position needs Transitions (-transitions FILE)", e.EAD)
	case !(math.Abs(e.EAD) <= math.MaxFloat64):
		return "EAD", fmt.Sprintf("is %v, want a finite amount of at least 0", e.EAD)
	case !(0 <= e.PD && e.PD <= 1):
		return "PD", check.OutsideUnitRange(e.PD)
	case !(0 <= e.LGD && e.LGD <= 1):
		return "LGD", check.OutsideUnitRange(e.LGD)
	case !(0 <= e.Rho && e.Rho <= 1):
		return "Rho", check.OutsideUnitRange(e.Rho)
	case !(0 <= e.Count && e.Count <= MaxCount):
		return "Count", fmt.Sprintf("is %d, want a whole number from 1 to %d", e.Count, MaxCount)
	case e.Count > 1 && e.Obligor != "":
		return "Obligor", fmt.Sprintf("is %.60q in a pool of %d, want none: each loan of a pool has a borrower of its own", e.Obligor, e.Count)
	case !(0 <= e.LGDStdDev && e.LGDStdDev <= 1):
		return "LGDStdDev", check.OutsideUnitRange(e.LGDStdDev)
	case e.LGDStdDev > 0 && !(e.LGDStdDev*e.LGDStdDev < e.LGD*(1-e.LGD)):
		return "LGDStdDev", fmt.Sprintf("is %v, which no beta law with the mean %v has: want 0, or less than sqrt(lgd·(1 - lgd)) = %.6g",
			e.LGDStdDev, e.LGD, math.Sqrt(e.LGD*(1-e.LGD)))
	case !(0 <= e.LGDRho && e.LGDRho <= 1):
		return "LGDRho", check.OutsideUnitRange(e.LGDRho)
	case !(0 <= e.Maturity && e.Maturity <= MaxMaturity):
		return "Maturity", fmt.Sprintf("is %v, want years from 0 to %d", e.Maturity, MaxMaturity)
	case e.Matured && e.Maturity != 0:
		return "Maturity", fmt.Sprintf("is %v beside Matured, want 0", e.Maturity)
	case !(0 <= e.Sales && e.Sales <= math.MaxFloat64):
		return "Sales", fmt.Sprintf("is %v, want an amount of at least 0", e.Sales)
	case !knownClass:
		return "AssetClass", basel.ClassProblem(e.AssetClass)
	case len(e.Labels) != len(p.LabelNames):
		return "Labels", fmt.Sprintf("has %d entries for %d LabelNames", len(e.Labels), len(p.LabelNames))
	case (e.Loadings == nil) != (p.Exposures[0].Loadings == nil):
		return "Loadings", "differs in form from Exposures[0], want Loadings for all exposures or for none"
	case e.Loadings == nil:
		if p.Factors != nil && !factors[e.Sector] {
			return "Sector", fmt.Sprintf("is %q, want one of the factors: %s", e.Sector, text.QuoteSome(p.Factors.Names))
		}
		return "", ""
	case p.Factors == nil:
		return "Loadings", "is set but Factors is nil, want Factors with a name for each loading"
	case len(e.Loadings) != len(p.Factors.Names):
		return "Loadings", fmt.Sprintf("has %d entries for %d factors", len(e.Loadings), len(p.Factors.Names))
	case e.Rho != 0:
		return "Rho", fmt.Sprintf("is %v beside Loadings, want only one of the two", e.Rho)
	}
	if v := p.Factors.Variance(e.Loadings); !(math.Abs(v) <= maxVariance) {
		return "Loadings", fmt.Sprintf("%v give a systematic variance a'Ca of %.13g, want at most 1", e.Loadings, v)
	}
	return "", ""
}

func (p *Portfolio) checkHorizon() error {
	switch {
	case p.Years < 0 || p.Years > MaxYears:
		return fmt.Errorf("credit: Years (-years) is %d, want from 1 to %d", p.Years, MaxYears)
	case !(math.Abs(p.Persistence) <= 1):
		return fmt.Errorf("credit: Persistence (-persistence) is %v, want a correlation from -1 to 1", p.Persistence)
	case p.Persistence != 0 && p.Years == 0:
		return errors.New("credit: Persistence (-persistence) ties one year to the next, so it needs Years (-years)")
	}
	return CheckTables(p.Transitions, p.Curves)
}

// CheckTables reports the first fault of either table, which may be nil, or between them.
func CheckTables(t *Transitions, c *Curves) error {
	if t != nil {
		if err := t.Check(); err != nil {
			return fmt.Errorf("credit: Transitions: %w", err)
		}
	}
	if c == nil {
		return nil
	}
	if t == nil {
		return errors.New("credit: Curves (-curves) value a change of rating, so they need Transitions (-transitions FILE)")
	}
	if err := c.Check(); err != nil {
		return fmt.Errorf("credit: Curves: %w", err)
	}
	for _, rating := range t.Ratings {
		if agency.Match(c.Ratings, rating) < 0 {
			return fmt.Errorf("credit: Curves (-curves) lack the rating %.60q of the transitions: they have %s", rating, text.QuoteSome(c.Ratings))
		}
	}
	return nil
}
