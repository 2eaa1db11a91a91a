package book

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/variate"
)

// migrating returns books of every kind of row whose ratings move, or that last for years.
func migrating() map[string]*portfolio.Portfolio {
	matrix := &portfolio.Transitions{Ratings: []string{"A", "B", "C"}, P: [][]float64{{0.85, 0.12, 0.03, 0}, {0.1, 0.75, 0.12, 0.03}, {0, 0.2, 0.65, 0.15}}}
	curves := &portfolio.Curves{Ratings: matrix.Ratings, Years: []float64{1, 4}, Rates: [][]float64{{0.03, 0.04}, {0.06, 0.07}, {0.15, 0.13}}}
	rated := func(dof float64, years int, valued, ownPDs bool) *portfolio.Portfolio {
		p := portfolioOf("all at once", dof, dof != 0)
		if p.Transitions, p.Years = matrix, years; valued {
			p.Curves = curves
		}
		if years > 1 {
			p.Persistence = 0.6
		}
		for i := range p.Exposures {
			e := &p.Exposures[i]
			if e.Rating, e.Coupon, e.Maturity = matrix.Ratings[i/8%3], 0.05, 0.4+0.7*float64(i%8); !ownPDs && e.PD < 1 {
				e.PD = 0
			}
			if i%9 == 4 && valued {
				e.EAD = -e.EAD
			}
		}
		return p.Resolved()
	}
	constant := portfolioOf("all at once", 0, false)
	constant.Years, constant.Persistence = 3, -0.3
	stressed := rated(0, 2, true, false)
	stressed.Given, stressed.SeparateLGDs = map[string]float64{"b": -1.5}, false
	return map[string]*portfolio.Portfolio{
		"bonds": rated(0, 0, true, false), "bonds with own PDs": rated(5, 1, true, true), "years": rated(0, 3, false, false),
		"bonds over years": rated(5, 3, true, false), "stressed years": stressed, "constant PDs": constant,
	}
}

func TestEarlierYearsAreShorterHorizons(t *testing.T) {
	for name, p := range migrating() {
		if p.Years < 2 {
			continue
		}
		b, exact := build(t, p)
		rng, s, d, inputs := rand.New(rand.NewPCG(1, 2)), b.NewScenarios(), b.NewDrawer(), numeric.Matrix(kernel.Width, b.Dim)
		drawn, means := make([][]float64, p.Years-1), make([][]float64, p.Years-1)
		for range 400 {
			for i := range inputs {
				standard(inputs[i], rng)
				s.Salts.Set(i, rng.Uint64())
			}
			s.Set(inputs)
			for k, to := range [][][]float64{drawn, means} {
				if d.Earlier = make([][kernel.Width]float64, p.Years-1); k == 0 {
					d.Draw(s, nil, nil)
				} else {
					d.Moments(s, new(Moments))
				}
				for year := range to {
					to[year] = append(to[year], floats.ScaleTo(make([]float64, kernel.Width), 1/b.PerUnit, d.Earlier[year][:])...)
				}
			}
		}
		for year, want := range exact.Earlier {
			shorter := *p
			shorter.Years = year + 1
			if _, own := build(t, &shorter); math.Abs(own.ExpectedLoss/want-1) > 1e-6 {
				t.Errorf("%s: year %d expects %v, but that horizon %v", name, year+1, want, own.ExpectedLoss)
			}
			agree(t, name, drawn[year], want)
			agree(t, name, means[year], want)
		}
	}
}

// A twist gives the defaults. If it gives them with their own probabilities, nothing may change.
func TestGivenDefaultsKeepTheLaw(t *testing.T) {
	eachBook(t, func(t *testing.T, p *portfolio.Portfolio) {
		b, _ := build(t, p)
		rng, s, d, inputs := rand.New(rand.NewPCG(1, 2)), b.NewScenarios(), b.NewDrawer(), numeric.Matrix(kernel.Width, b.Dim)
		for i := range inputs {
			stressed(inputs[i], nil)
		}
		s.Set(inputs)
		var m Moments
		d.Moments(s, &m)
		chances, stride := d.Probabilities(s, nil)
		var losses []float64
		for range 60 {
			var given Outcomes
			for k, name := range b.Names() {
				var counts [kernel.Width]float64
				given.Defaults = append(given.Defaults, 0)
				for i := range kernel.Width {
					s.Salts.Set(i, rng.Uint64())
					counts[i] = variate.Binomial(rng, name.Count, float64(chances[k*stride]))
					given.Defaults[k] |= uint64(min(counts[i], 1)) << i
				}
				if name.Pooled {
					given.Counts = append(given.Counts, counts)
				}
			}
			d.Coupling = nil
			total := d.Draw(s, &given, nil)
			losses, d.Coupling = append(losses, total[:]...), new(Coupling)
			d.Coupling.Note(d, s, &given)
			if coupled := d.Draw(s, nil, nil); !floats.EqualApprox(coupled[:], total[:], 1e-9) {
				t.Fatal("a book that is coupled to itself loses otherwise")
			}
		}
		agree(t, "mean", losses, m.Mean[0])
		if sd := stat.StdDev(losses, nil); m.ExactSD && math.Abs(sd/m.SD[0]-1) > 0.06 {
			t.Errorf("the deviation is %v, want %v", sd, m.SD[0])
		}
	})
}
