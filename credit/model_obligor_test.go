package credit_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"
)

var unit = distuv.UnitNormal

// givenFactor returns the probability of default at a factor of x.
func givenFactor(e credit.Exposure, x float64) float64 {
	return unit.CDF((unit.Quantile(e.PD) - math.Sqrt(e.Rho)*x) / math.Sqrt(1-e.Rho))
}

func TestFacilitiesDefaultTogether(t *testing.T) {
	p := bookOf(loans(1, 50, 0.02, 0.2), loans(1, 30, 0.02, 0.2))
	s := sampleOf(t, 0.99, p.Exposures...)
	agree(t, "VaR with empty obligors", s.VaR, 0.99, 50, 0)

	p.Exposures[0].Obligor, p.Exposures[1].Obligor = "A", "A"
	s = sampleOf(t, 0.99, p.Exposures...)
	agree(t, "VaR", s.VaR, 0.99, 80, 0)
	for i, got := range contributions(t, p, "id", 0.99, 5000, 1) {
		if want := p.Exposures[i].EAD; math.Abs(got.VaR.Value-want) > 1e-9 || math.Abs(got.ES.Value-want) > 1e-9 {
			t.Errorf("facility %d contributes %v to VaR and %v to ES, want %v", i, got.VaR.Value, got.ES.Value, want)
		}
	}
}

// One return puts the defaults in order of PD, whatever the copula.
func TestFacilitiesKeepTheirPDs(t *testing.T) {
	for _, c := range []struct{ rho, dof float64 }{{0, 0}, {0.3, 0}, {1, 0}, {0.3, 4}} {
		p := bookOf(loans(1, 2, 0.02, c.rho), loans(1, 4, 0.005, c.rho), loans(1, 1, 0.1, c.rho), loans(1, 8, 1, c.rho))
		for i := range p.Exposures {
			p.Exposures[i].Obligor = "A"
		}
		p.DoF = c.dof
		s, err := adaptive.Run(t.Context(), modelOf(t, p), adaptive.Settings{Level: 0.99, N: 20_000, Seed: 1})
		must(t, err)
		for x, want := range map[float64]float64{8: 0.1, 9: 0.02, 10.5: 0.02, 11: 0.005, 14.5: 0.005} {
			agree(t, "TailProb", s.TailProb, x, want, 0.1*want)
		}
	}
}

func poolOf(n int, loss, pd, rho float64) []credit.Exposure {
	return []credit.Exposure{{EAD: loss, PD: pd, LGD: 1, Rho: rho, Count: n}}
}

func TestPoolIsItsLoans(t *testing.T) {
	for name, exposures := range map[string][]credit.Exposure{"pool": poolOf(10_000, 1, 0.02, 0.04), "rows": loans(10_000, 1, 0.02, 0.04)} {
		e, err := sampleOf(t, 0.999, exposures...).VaR(0.999)
		must(t, err)
		if !(e.Lo <= 718 && 718 <= e.Hi && e.Hi-e.Lo <= 6) {
			t.Errorf("%s: VaR is %v, want a tight interval that holds 718", name, e)
		}
	}
}

// With no correlation only a twist reaches these tails.
func TestPoolsAreBinomial(t *testing.T) {
	for _, c := range []struct {
		n     int
		pd, x float64
	}{{5, 0.01, 3}, {9, 0.01, 4}, {300, 0.7, 245}, {2000, 1e-4, 5}, {5_000_000, 0.02, 101_500}} {
		want := mathext.RegIncBeta(c.x+1, float64(c.n)-c.x, c.pd)
		m := modelOf(t, bookOf(poolOf(c.n, 1, c.pd, 0)))
		s, err := sampling.Run(t.Context(), m, sampling.Settings{N: 10_000, Seed: 1, Proposal: &sampling.Proposal{Targets: []float64{c.x + 1}}})
		must(t, err)
		agree(t, "TailProb", s.TailProb, c.x, want, 0.05*want)
	}
}

// pooledCase has the truth of p with its pools spelled out, and the model of p.
func pooledCase(t *testing.T, p *credit.Portfolio, levels ...float64) exactCase {
	var rows credit.Portfolio
	for _, e := range p.Exposures {
		rows.Exposures = append(rows.Exposures, loans(max(e.Count, 1), e.EAD, e.PD, e.Rho)...)
	}
	c := convolved(t, &rows, levels...)
	c.model = modelOf(t, p)
	return c
}

func pooledBooks() map[string]*credit.Portfolio {
	return map[string]*credit.Portfolio{
		"rho 0.002":       bookOf(poolOf(1000, 1, 0.02, 0.002)),
		"pools and names": bookOf(poolOf(300, 1, 0.02, 0.02), poolOf(40, 5, 0.01, 0.05), poolOf(3, 60, 1e-4, 0.1), loans(50, 2, 0.01, 0.1)),
	}
}

func TestPoolsAgreeWithConvolution(t *testing.T) {
	const n, level = 10_000, 0.999
	for name, p := range pooledBooks() {
		c := pooledCase(t, p, level)
		s, err := adaptive.Run(t.Context(), c.model, adaptive.Settings{Level: level, N: n, Seed: 1})
		must(t, err)
		agree(t, name+": ES", s.ES, level, c.at(level).ES, c.at(level).CrudeSD/math.Sqrt(100*n))
	}
}

func TestIntervalsHoldOnPools(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	var all []*trial.Tally
	books := pooledBooks()
	books["10,000 loans"] = bookOf(poolOf(10_000, 1, 0.02, 0.04))
	for name, p := range books {
		t.Run(name, func(t *testing.T) {
			tallies, _ := score(t, pooledCase(t, p, 0.999), 0.999)
			all = append(all, tallies...)
		})
	}
	must(t, trial.Hold(all...))
}

// BenchmarkFeatures draws scenarios of 2,000 rows, or one pool, at a factor of -3.
func BenchmarkFeatures(b *testing.B) {
	each := func(change func(i int, e *credit.Exposure)) *credit.Portfolio {
		p := bookOf(slices.Repeat([]credit.Exposure{{EAD: 1, PD: 0.01, LGD: 0.4, Rho: 0.15}}, 2000))
		for i := range p.Exposures {
			change(i, &p.Exposures[i])
		}
		return p
	}
	plain := each(func(int, *credit.Exposure) {})
	for _, c := range []struct {
		name  string
		p     *credit.Portfolio
		parts bool
	}{
		{"plain", plain, false},
		{"parts", plain, true},
		{"facilities", each(func(i int, e *credit.Exposure) { e.Obligor, e.PD = string(rune('A'+i/2)), e.PD/float64(1+i%2) }), false},
		{"random LGD", each(func(_ int, e *credit.Exposure) { e.LGDStdDev = 0.2 }), false},
		{"tied LGD", each(func(_ int, e *credit.Exposure) { e.LGDStdDev, e.LGDRho = 0.2, 0.3 }), false},
		{"a law a row", each(func(i int, e *credit.Exposure) { e.LGDStdDev = 0.2 + 1e-5*float64(i) }), false},
		{"a tied law a row", each(func(i int, e *credit.Exposure) { e.LGDStdDev, e.LGDRho = 0.2+1e-5*float64(i), 0.3 }), false},
		{"pool of 1e4", bookOf(poolOf(1e4, 1, 0.01, 0.15)), false},
		{"pool of 1e7", bookOf(poolOf(1e7, 1, 0.01, 0.15)), false},
		{"tied pool", bookOf([]credit.Exposure{{EAD: 1, PD: 0.01, LGD: 0.4, Rho: 0.15, Count: 1e7, LGDStdDev: 0.2, LGDRho: 0.3}}), false},
	} {
		b.Run(c.name, func(b *testing.B) {
			const n = 64
			m, err := c.p.ModelBy("sector")
			must(b, err)
			spec, err := sampling.SpecOf(m)
			must(b, err)
			evaluate, err := spec.NewEvaluator()
			must(b, err)
			batch := &sampling.Batch{Z: slices.Repeat([][]float64{{-3}}, n), Rand: rand.New(rand.NewPCG(1, 2)), Loss: make([]float64, n), LogRatio: make([]float64, n)}
			if c.parts {
				batch.Parts = numeric.Matrix(n, len(spec.Parts))
			}
			for b.Loop() {
				must(b, evaluate(b.Context(), batch))
			}
			b.ReportMetric(float64(b.Elapsed())/float64(n*b.N), "ns/scenario")
		})
	}
}
