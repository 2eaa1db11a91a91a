package book

import (
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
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
	used, atRisk := make([]bool, p.FactorCount()), false
	var most float64
	for _, m := range members {
		atRisk = markUsed(m, used) || atRisk
		var total numeric.Sum
		for i := range m.Exposures {
			total = total.Plus(portfolio.RowExposure(&m.Exposures[i]) * m.Exposures[i].LGD)
		}
		most = max(most, total.Value())
	}
	var err error
	f.perUnit = decimalScale(most)
	if f.Factors, err = newFactors(p, used); f.Copula != 0 && atRisk {
		f.Dim++
	}
	return f, err
}

// Widened returns the family with further inputs, if p leans on factors that it
// lacks. See [Factors.Embed].
func (f *Family) Widened(p *portfolio.Portfolio) (*Family, error) {
	used, wide := make([]bool, p.FactorCount()), *f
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
		if e.PD == 0 || e.EAD*e.LGD == 0 || e.PD == 1 && e.LGDStdDev == 0 {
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
