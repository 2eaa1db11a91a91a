package book

import (
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Family makes books that have the same inputs and the same unit, so that one
// scenario serves them all. It is not safe for concurrent use; its books are.
type Family struct {
	Factors
	perUnit  float64
	quantile func(pd float64) float64
	lgds     *lgdLaws
	means    tiedMeans
	chains   *chains // nil unless its books migrate
}

// New lays out a portfolio that has been checked.
func New(p *portfolio.Portfolio) (*Book, Exact, error) {
	f, err := NewFamily(p)
	if err != nil {
		return nil, Exact{}, err
	}
	return f.Book(p)
}

// NewFamily returns the family of some portfolios, with the first one's factors,
// copula and stress.
func NewFamily(members ...*portfolio.Portfolio) (*Family, error) {
	p := members[0]
	f := &Family{quantile: Copula(p.DoF).quantiles(), lgds: new(lgdLaws)}
	if slices.ContainsFunc(members, migrates) {
		f.chains = newChains(p, f.quantile)
	}
	used, atRisk := make([]bool, len(p.FactorNames())), false
	var most float64
	for _, m := range members {
		atRisk = markUsed(m, used) || atRisk
		var total numeric.Sum
		for i := range m.Exposures {
			total = total.Plus(math.Abs(m.Exposures[i].TotalEAD()) * m.Exposures[i].LGD)
		}
		most = max(most, total.Value())
	}
	var err error
	f.perUnit = decimalScale(most)
	f.Factors, err = newFactors(p, used, atRisk)
	return f, err
}

// migrates reports whether p needs more than one year's defaults of long positions.
func migrates(p *portfolio.Portfolio) bool {
	if p.Years != 1 && p.Transitions == nil {
		return p.Years > 1
	}
	return p.Years > 1 || p.Valued() || slices.ContainsFunc(p.Exposures, func(e portfolio.Exposure) bool { return e.EAD < 0 }) ||
		slices.ContainsFunc(timedOf(p).Lives, func(life float64) bool { return life < 1 })
}

// A fate is what can become of a row.
type fate int

const (
	safe fate = iota // it loses nothing
	lost             // it surely loses EAD·LGD
	uncertain
)

func fateOf(p *portfolio.Portfolio, e *portfolio.Exposure) fate {
	switch {
	case e.Expired():
		return safe
	case e.Values != nil || p.Curves != nil && e.EAD != 0:
		return uncertain
	case e.EAD*e.LGD == 0 || e.PD == 0 && (p.Transitions == nil || p.Years <= 1):
		return safe
	case e.PD == 1 && e.LGDStdDev == 0:
		return lost
	}
	return uncertain
}

// Widened returns the family with further inputs, if p leans on factors that it
// lacks. See [Factors.Embed].
func (f *Family) Widened(p *portfolio.Portfolio) (*Family, error) {
	used, wide := make([]bool, len(p.FactorNames())), *f
	if f.chains == nil && migrates(p) {
		wide.chains = newChains(p, f.quantile)
	}
	markUsed(p, used)
	factors := slices.Clone(f.Used)
	for k := range used {
		if used[k] && !slices.Contains(f.Used, k) {
			factors = append(factors, k)
		}
	}
	return &wide, wide.extend(p, factors)
}

// markUsed marks the factors that some default or some LGD of p depends on, and
// reports whether any of its losses is uncertain.
func markUsed(p *portfolio.Portfolio, used []bool) (atRisk bool) {
	sectors := p.FactorIndex()
	for i := range p.Exposures {
		e := &p.Exposures[i]
		if fateOf(p, e) != uncertain {
			continue
		}
		atRisk = true
		for k, a := range e.Loadings {
			used[k] = used[k] || a != 0
		}
		if e.Loadings == nil && leansOnSector(e) {
			used[sectors[e.Sector]] = true
		}
	}
	return atRisk
}

func leansOnSector(e *portfolio.Exposure) bool { return e.Rho > 0 || e.LGDStdDev > 0 && e.LGDRho > 0 }

// decimalScale returns the greatest power of ten that keeps total under 15
// digits. Decimal losses are then whole numbers of units, and add exactly: a
// loss of 0.1 + 0.2 does not exceed 0.3.
func decimalScale(total float64) float64 {
	scale := 1.0
	for scale < 1e22 && total*scale < 1e14 {
		scale *= 10
	}
	return scale
}
