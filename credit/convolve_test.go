package credit_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/credit"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"
)

// lossLaw returns the probability of each loss of a Gaussian book with one
// factor and whole losses: by convolution given the factor, and the trapezoid
// rule over it.
func lossLaw(p *credit.Portfolio) []float64 {
	if !slices.ContainsFunc(p.Exposures, func(e credit.Exposure) bool { return e.Rho > 0 }) {
		return lawGiven(p, 0)
	}
	const step = 1.0 / 16
	var law []float64
	for x := -9.0; x <= 7; x += step {
		given := lawGiven(p, x)
		law = append(law, make([]float64, max(len(given)-len(law), 0))...)
		floats.AddScaled(law[:len(given)], step*math.Exp(-x*x/2)/math.Sqrt(2*math.Pi), given)
	}
	return law
}

func lawGiven(p *credit.Portfolio, x float64) []float64 {
	law := []float64{1}
	for _, e := range p.Exposures {
		pd := math.Erfc((math.Sqrt(e.Rho)*x-mathext.NormalQuantile(e.PD))/math.Sqrt(2*(1-e.Rho))) / 2
		loss := int(math.Round(e.EAD * e.LGD))
		law = append(law, make([]float64, loss)...)
		for l := len(law) - 1; l >= loss; l-- {
			law[l] = (1-pd)*law[l] + pd*law[l-loss]
		}
		floats.Scale(1-pd, law[:loss])
		for law[len(law)-1] < 1e-40 {
			law = law[:len(law)-1]
		}
	}
	return law
}

// convolved returns the case of a book that suits lossLaw.
func convolved(t *testing.T, p *credit.Portfolio, levels ...float64) exactCase {
	law, c := lossLaw(p), exactCase{model: modelOf(t, p)}
	for l, mass := range law {
		c.ExpectedLoss += float64(l) * mass
	}
	for _, level := range levels {
		v := len(law) - 1
		for above := 0.0; v > 0 && above+law[v] <= 1-level; v-- {
			above += law[v]
		}
		var excess, square float64
		for over, mass := range law[v:] {
			excess, square = excess+float64(over)*mass, square+float64(over*over)*mass
		}
		c.Levels = append(c.Levels, exactLevel{
			Level: level, VaR: float64(v), ES: float64(v) + excess/(1-level), EC: float64(v) - c.ExpectedLoss,
			CrudeSD: math.Sqrt(square-excess*excess) / (1 - level),
		})
	}
	return c
}
