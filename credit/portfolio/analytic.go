package portfolio

import (
	"math"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// stressedPD returns the probability of default given that the one factor lies
// z deviations on the adverse side,
//
//	Φ((Φ⁻¹(pd) + sqrt(ρ)·z) / sqrt(1 - ρ)),
//
// as in Vasicek (2002), "The distribution of loan portfolio value".
func stressedPD(pd, rho, z float64) float64 {
	if pd == 0 || pd == 1 {
		return pd
	}
	own := max(math.Sqrt(max(1-rho, 0)), math.SmallestNonzeroFloat64)
	return normal.CDF((normal.Quantile(pd) + math.Sqrt(rho)*z) / own)
}

// LargePool returns, for each level, the expected loss given one Gaussian factor
// at that quantile. It is the VaR of the book cut into infinitely many loans.
// Each exposure keeps its mean LGD and the variance of its systematic part.
func (p *Portfolio) LargePool(levels []float64) []float64 {
	z, totals := make([]float64, len(levels)), make([]numeric.Sum, len(levels))
	for k, level := range levels {
		z[k] = normal.Quantile(level)
	}
	t := p.OneYear().Timed()
	for i, life := range t.Lives {
		e := &t.Exposures[i]
		rho := e.Rho
		if e.Loadings != nil {
			rho = max(p.Factors.Variance(e.Loadings), 0)
		}
		for k := range levels {
			totals[k] = totals[k].Plus(RowExposure(e) * e.LGD * stressedPD(PartOfYear(e.PD, life), rho, z[k]))
		}
	}
	losses := make([]float64, len(levels))
	for k, total := range totals {
		losses[k] = total.Value()
	}
	return losses
}

// AddOnMeaning says what, in this portfolio, lies between VaR and the large pool.
func (p *Portfolio) AddOnMeaning() string {
	var several, random, tied bool
	for i := range p.Exposures {
		e := &p.Exposures[i]
		several = several || p.FactorCount() > 1 && (e.Loadings != nil || e.Sector != p.Exposures[0].Sector)
		random = random || e.LGDStdDev > 0
		tied = tied || e.LGDStdDev > 0 && e.LGDRho > 0
	}
	text := "The add-on is VaR less the large-pool VaR, which is that of infinitely many small loans with one Gaussian factor and fixed LGDs. It measures name concentration."
	if several {
		text += " Here it is net of the diversification between factors, so it can be negative."
	}
	if p.DoF != 0 {
		text += " It also holds the clustering that the t copula adds."
	}
	if p.Valued() || p.Years > 0 {
		text += " It also holds all that the large pool's one year of defaults leaves out."
	}
	if tied {
		text += " It also holds the rise of LGDs in a downturn."
	} else if random {
		text += " It also holds the spread of the LGDs."
	}
	return text
}

// UntiedLoss returns the sum of EAD·PD·LGD over one year.
func (p *Portfolio) UntiedLoss() float64 {
	var total numeric.Sum
	t := p.OneYear().Timed()
	for i, life := range t.Lives {
		e := &t.Exposures[i]
		total = total.Plus(RowExposure(e) * PartOfYear(e.PD, life) * e.LGD)
	}
	return total.Value()
}

// Defaults returns what the model takes where no exposure says otherwise, as sentences.
func (p *Portfolio) Defaults() (sentences []string) {
	var joined, random, classed bool
	for i := range p.Exposures {
		e := &p.Exposures[i]
		joined, random, classed = joined || e.Obligor != "", random || e.LGDStdDev > 0, classed || e.AssetClass != ""
	}
	var clauses []string
	if !joined {
		clauses = append(clauses, "each loan has an obligor of its own")
	}
	if !random {
		clauses = append(clauses, "each LGD is fixed")
	}
	if !classed {
		clauses = append(clauses, "the Basel asset class is corporate")
	}
	if clauses != nil {
		sentences = append(sentences, "As no row says otherwise, "+strings.Join(clauses, "; ")+".")
	}
	if note := p.BaselMaturity(); note != "" {
		sentences = append(sentences, "The Basel capital is "+note+".")
	}
	return append(sentences, p.CurveAssumptions()...)
}

// TiesLGDs reports whether some random LGD is tied to the factors.
func (p *Portfolio) TiesLGDs() bool {
	return slices.ContainsFunc(p.Exposures, func(e Exposure) bool { return e.LGDStdDev > 0 && e.LGDRho > 0 })
}

// HasRandomFacilities reports whether some row with an obligor has a random LGD.
func (p *Portfolio) HasRandomFacilities() bool {
	return slices.ContainsFunc(p.Exposures, func(e Exposure) bool { return e.LGDStdDev > 0 && e.Obligor != "" })
}
