package credit_test

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/tailrisk-go/tailrisk/credit"
)

// lossLaw returns the probability of each loss of a Gaussian book with whole losses,
// and one factor or independent ones: by convolution given each factor, and the
// trapezoid rule over it.
func lossLaw(p *credit.Portfolio) []float64 {
	if p.Factors != nil && len(p.Factors.Names) > 1 {
		law := []float64{1}
		for _, name := range p.Factors.Names {
			own := lossLaw(bookOf(slices.DeleteFunc(slices.Clone(p.Exposures), func(e credit.Exposure) bool { return e.Sector != name })))
			sum := make([]float64, len(law)+len(own)-1)
			for loss, mass := range own {
				floats.AddScaled(sum[loss:][:len(law)], mass, law)
			}
			law = sum
		}
		return law
	}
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

func pdGiven(e credit.Exposure, x float64) float64 {
	return math.Erfc((math.Sqrt(e.Rho)*x-mathext.NormalQuantile(e.PD))/math.Sqrt(2*(1-e.Rho))) / 2
}

func lawGiven(p *credit.Portfolio, x float64) []float64 {
	var obligors [][]credit.Exposure
	named := map[string]int{}
	for _, e := range p.Exposures {
		if k, ok := named[e.Obligor]; ok && e.Obligor != "" {
			obligors[k] = append(obligors[k], e)
			continue
		}
		named[e.Obligor] = len(obligors)
		obligors = append(obligors, slices.Repeat([][]credit.Exposure{{e}}, max(e.Count, 1))...)
	}
	law, next := []float64{1}, []float64(nil)
	for _, rows := range obligors {
		slices.SortFunc(rows, func(e, f credit.Exposure) int { return cmp.Compare(f.PD, e.PD) })
		next = next[:0]
		loss, reached := 0, 1.0 // the chance of losing at least that
		for _, e := range append(rows, credit.Exposure{}) {
			next = append(next, make([]float64, loss+len(law)-len(next))...)
			floats.AddScaled(next[loss:], reached-pdGiven(e, x), law)
			loss, reached = loss+int(math.Round(e.EAD*e.LGD)), pdGiven(e, x)
		}
		for law, next = next, law; law[len(law)-1] < 1e-40; {
			law = law[:len(law)-1]
		}
	}
	return law
}

// convolved returns the case of a book that suits lossLaw.
func convolved(t *testing.T, p *credit.Portfolio, levels ...float64) exactCase {
	c := figuresOf(lossLaw(p), levels...)
	c.model, c.portfolio = modelOf(t, p), p
	return c
}

func figuresOf(law []float64, levels ...float64) (c exactCase) {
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
