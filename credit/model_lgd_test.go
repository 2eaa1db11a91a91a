package credit_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

func betaOf(e credit.Exposure) distuv.Beta {
	n := e.LGD*(1-e.LGD)/(e.LGDStdDev*e.LGDStdDev) - 1
	return distuv.Beta{Alpha: e.LGD * n, Beta: (1 - e.LGD) * n}
}

// gridLaw returns the law of a one-factor Gaussian book with random LGDs and whole
// EADs, with each loss rounded to 1/cells: by convolution given the factor, and
// the trapezoid rule over it.
func gridLaw(p *credit.Portfolio, cells int) (law []float64) {
	scores := make([][]float64, len(p.Exposures)) // of the upper edge of each cell
	for i, e := range p.Exposures {
		for n, k := e.EAD*float64(cells), 0.0; k <= n; k++ {
			scores[i] = append(scores[i], unit.Quantile(betaOf(e).CDF((k+0.5)/n)))
		}
	}
	const step = 0.25
	for x := -8.0; x <= 7; x += step {
		given := []float64{1}
		for i, e := range p.Exposures {
			pd, below := givenFactor(e, x), 0.0
			next := make([]float64, len(given)+len(scores[i])-1)
			floats.AddScaled(next[:len(given)], 1-pd, given)
			for k, score := range scores[i] {
				cdf := unit.CDF((score + math.Sqrt(e.LGDRho)*x) / math.Sqrt(1-e.LGDRho))
				floats.AddScaled(next[k:][:len(given)], pd*(cdf-below), given)
				below = cdf
			}
			given = next
		}
		law = append(law, make([]float64, len(given)-len(law))...)
		floats.AddScaled(law, step*unit.Prob(x), given)
	}
	return law
}

func randomLGDCase(t *testing.T, tie, level float64) exactCase {
	const cells = 100
	p := bookOf([]credit.Exposure{
		{EAD: 6, PD: 0.004, LGD: 0.4, Rho: 0.2, LGDStdDev: 0.25, LGDRho: tie},
		{EAD: 3, PD: 0.02, LGD: 0.6, Rho: 0.3, LGDStdDev: 0.2, LGDRho: tie},
		{EAD: 2, PD: 0.05, LGD: 0.3, Rho: 0.1, LGDStdDev: 0.3, LGDRho: tie / 2},
		{EAD: 1, PD: 0.1, LGD: 0.5, LGDStdDev: 0.1, LGDRho: tie},
		{EAD: 1, PD: 1, LGD: 0.5, LGDStdDev: 0.2, LGDRho: tie},
	})
	p.UnconditionalLGD = true
	law, c := gridLaw(p, cells), exactCase{model: modelOf(t, p)}
	v, above := len(law)-1, 0.0
	for ; above+law[v] <= 1-level; v-- {
		above += law[v]
	}
	var excess, square float64
	for l, mass := range law {
		over := float64(max(l-v, 0)) / cells
		c.ExpectedLoss, excess, square = c.ExpectedLoss+mass*float64(l)/cells, excess+mass*over, square+mass*over*over
	}
	c.Levels = []exactLevel{{
		Level: level, VaR: (float64(v) + 0.5 - (1-level-above)/law[v]) / cells,
		ES: float64(v)/cells + excess/(1-level), CrudeSD: math.Sqrt(square-excess*excess) / (1 - level),
	}}
	return c
}

func specOf(t *testing.T, m sampling.Model) sampling.Spec {
	spec, err := sampling.SpecOf(m)
	must(t, err)
	return spec
}

func TestRandomLGDAgreesWithQuadrature(t *testing.T) {
	const n, level = 20_000, 0.999
	for _, tie := range []float64{0, 0.5} {
		c := randomLGDCase(t, tie, level)
		s, err := adaptive.Run(t.Context(), c.model, adaptive.Settings{Level: level, N: n, Seed: 1})
		must(t, err)
		want := c.at(level)
		agree(t, fmt.Sprint("tie ", tie, ": VaR"), s.VaR, level, want.VaR, 0.01*want.VaR)
		agree(t, fmt.Sprint("tie ", tie, ": ES"), s.ES, level, want.ES, 0.005*want.ES)
		if spec := specOf(t, c.model); math.Abs(*spec.Mean-c.ExpectedLoss) > 1e-5 || *spec.Max != 13 {
			t.Errorf("tie %v: the mean is %v and the greatest loss %v, want %v and 13", tie, *spec.Mean, *spec.Max, c.ExpectedLoss)
		}
	}
}

func TestIntervalsHoldWithRandomLGD(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	var all []*trial.Tally
	for _, tie := range []float64{0, 0.5} {
		t.Run(fmt.Sprint(tie), func(t *testing.T) {
			tallies, _ := score(t, randomLGDCase(t, tie, 0.999), 0.999)
			all = append(all, tallies...)
		})
	}
	must(t, trial.Hold(all...))
}

func TestNarrowLGDIsFixed(t *testing.T) {
	p := bookOf(loans(20, 3, 0.02, 0.2), loans(40, 1, 0.05, 0.1))
	c := convolved(t, p, 0.999)
	for _, sd := range []float64{1e-3, 1e-200} {
		for i := range p.Exposures {
			e := &p.Exposures[i]
			e.EAD, e.LGD, e.LGDStdDev, e.LGDRho = e.EAD*e.LGD*2, 0.5, sd, 0.01*float64(i%2)
		}
		s, err := adaptive.Run(t.Context(), modelOf(t, p), adaptive.Settings{N: 10_000, Seed: 1})
		must(t, err)
		agree(t, fmt.Sprint("deviation ", sd, ": ES"), s.ES, 0.999, c.at(0.999).ES, 0.1)
	}
}

// A uniform share is Φ(S), or P(S' < S) for one more normal. With a PD of one half
// its mean in default is then an orthant probability, under either copula.
func TestTiedMeanInClosedForm(t *testing.T) {
	for _, dof := range []float64{0, 1, 5} {
		for _, rho := range []float64{0.2, 0.9, 0.9999, 1} {
			e := credit.Exposure{EAD: 1, PD: 0.5, LGD: 0.5, Rho: rho, LGDStdDev: math.Sqrt(1.0 / 12), LGDRho: rho}
			got := *specOf(t, modelOf(t, &credit.Portfolio{Exposures: []credit.Exposure{e}, DoF: dof, UnconditionalLGD: true})).Mean
			if want := 0.25 + math.Asin(rho/math.Sqrt2)/(2*math.Pi); math.Abs(got-want) > 1e-7 {
				t.Errorf("DoF %v, rho %v: the mean is %v, want %v", dof, rho, got, want)
			}
		}
	}
}

func TestTiedMeanIsThatOfTheDraws(t *testing.T) {
	factors := &credit.Factors{Names: []string{"a", "b"}, Corr: [][]float64{{1, 0.5}, {0.5, 1}}}
	for _, dof := range []float64{0, 3} {
		for _, sd := range []float64{0.25, 0.44} {
			e := credit.Exposure{EAD: 1, PD: 0.05, LGD: 0.3, Loadings: []float64{0.6, -0.2}, LGDStdDev: sd, LGDRho: 0.6, Count: 20}
			m := modelOf(t, &credit.Portfolio{Exposures: []credit.Exposure{e}, Factors: factors, DoF: dof, UnconditionalLGD: true})
			s, err := sampling.Run(t.Context(), m, sampling.Settings{N: 40_000, Seed: 1})
			must(t, err)
			var losses []float64
			for loss := range s.Draws() {
				losses = append(losses, loss)
			}
			mean, spread := stat.MeanStdDev(losses, nil)
			if err := trial.Agrees(mean, spread/math.Sqrt(float64(len(losses))), *specOf(t, m).Mean, 0.01); err != nil {
				t.Errorf("DoF %v, deviation %v: %v", dof, sd, err)
			}
		}
	}
}

// Over a hundred default in this tail, so the pool draws their shares at once.
func TestPoolWithRandomLGDIsItsLoans(t *testing.T) {
	for _, tie := range []float64{0, 0.1} {
		e := credit.Exposure{EAD: 1, PD: 0.2, LGD: 0.3, Rho: 0.005, LGDStdDev: 0.25, LGDRho: tie}
		rows, err := sampleOf(t, 0.999, slices.Repeat([]credit.Exposure{e}, 400)...).ES(0.999)
		must(t, err)
		e.Count = 400
		pool, err := sampleOf(t, 0.999, e).ES(0.999)
		must(t, err)
		if err := trial.Agrees(pool.Value, math.Hypot(pool.StdErr, rows.StdErr), rows.Value, 0.003*rows.Value); err != nil {
			t.Errorf("tie %v: %v", tie, err)
		}
	}
}

func TestEveryKindOfRowTakesExtremes(t *testing.T) {
	p := mixedBook()
	p.Exposures = append(p.Exposures, credit.Exposure{EAD: 1e-6, PD: 1e-300, LGD: 1e-9, Rho: 1, LGDStdDev: 1e-5, LGDRho: 1, Count: 1e9, Labels: []string{""}})
	m := modelOf(t, p)
	most := *specOf(t, m).Max
	for _, z := range []float64{-40, 0, 40} {
		for _, targets := range [][]float64{nil, {-1}, {20, 80}, {math.Inf(1)}} {
			b := batchAt(t, m, z, 20, targets...)
			for i, r := range b.LogRatio {
				if !(-800 < r && r <= math.Log(10)+1e-9 && 0 <= b.Loss[i] && b.Loss[i] <= most) {
					t.Fatalf("at z = %v aimed at %v: loss %v of at most %v, log ratio %v", z, targets, b.Loss[i], most, r)
				}
			}
		}
	}
}
