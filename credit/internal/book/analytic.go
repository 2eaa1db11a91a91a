package book

import (
	"github.com/tailrisk-go/tailrisk/credit/internal/basel"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// LargePool returns, for each level, the expected loss given one Gaussian factor
// at that quantile. It is the VaR of the book cut into infinitely many loans.
// Each exposure keeps its mean LGD and the variance of its systematic part.
func LargePool(p *portfolio.Portfolio, levels []float64) []float64 {
	z, totals := make([]float64, len(levels)), make([]numeric.Sum, len(levels))
	for k, level := range levels {
		z[k] = normal.Quantile(level)
	}
	t := timedOf(OneYear(p))
	for i, life := range t.Lives {
		e := &t.Exposures[i]
		rho := e.Rho
		if e.Loadings != nil {
			rho = max(p.Factors.Variance(e.Loadings), 0)
		}
		for k := range levels {
			totals[k] = totals[k].Plus(e.TotalEAD() * e.LGD * basel.StressedPD(partOfYear(e.PD, life), rho, z[k]))
		}
	}
	losses := make([]float64, len(levels))
	for k, total := range totals {
		losses[k] = total.Value()
	}
	return losses
}

// UntiedLoss returns the sum of EAD·PD·LGD over one year.
func UntiedLoss(p *portfolio.Portfolio) float64 {
	var total numeric.Sum
	t := timedOf(OneYear(p))
	for i, life := range t.Lives {
		e := &t.Exposures[i]
		total = total.Plus(e.TotalEAD() * partOfYear(e.PD, life) * e.LGD)
	}
	return total.Value()
}
