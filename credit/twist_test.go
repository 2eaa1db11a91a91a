package credit_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/stat"
)

func loans(n int, loss, pd, rho float64) []credit.Exposure {
	return slices.Repeat([]credit.Exposure{{EAD: loss, PD: pd, LGD: 1, Rho: rho}}, n)
}

func bookOf(groups ...[]credit.Exposure) *credit.Portfolio {
	return &credit.Portfolio{Exposures: slices.Concat(groups...)}
}

// randomLoans have lognormal whole losses and PDs.
func randomLoans(rng *rand.Rand, n int, spread, pd, rho float64) (out []credit.Exposure) {
	for range n {
		out = append(out, loans(1, math.Ceil(3*math.Exp(spread*rng.NormFloat64())), min(pd*math.Exp(rng.NormFloat64()), 0.9), rho)...)
	}
	return out
}

// batchAt evaluates n scenarios with every input at z.
func batchAt(t *testing.T, m sampling.Model, z float64, n int, targets ...float64) *sampling.Batch {
	t.Helper()
	spec, err := sampling.SpecOf(m)
	must(t, err)
	evaluate, err := spec.NewEvaluator()
	must(t, err)
	b := &sampling.Batch{
		Z: slices.Repeat([][]float64{slices.Repeat([]float64{z}, spec.Dim)}, n), Rand: rand.New(rand.NewPCG(1, 2)),
		Targets: targets, Loss: make([]float64, n), LogRatio: make([]float64, n),
	}
	must(t, evaluate(t.Context(), b))
	return b
}

// Whatever the targets, the weighted draws have the true law: in the body, and
// tightly beyond each target.
func TestTwistIsUnbiased(t *testing.T) {
	const n = 4000
	rng := rand.New(rand.NewPCG(5, 6))
	for range 12 {
		p := bookOf(randomLoans(rng, 5+rng.IntN(200), 1.5*rng.Float64(), math.Pow(10, -1-2*rng.Float64()), 0), loans(rng.IntN(3), 500, 1e-7, 0))
		c := convolved(t, p, 0.99, 1-math.Pow(10, -3-5*rng.Float64()))
		law, targets := lossLaw(p), []float64{c.Levels[0].VaR, c.Levels[1].VaR}
		b := batchAt(t, c.model, 0, n, targets...)
		for _, x := range append(targets, 0, 1) {
			var want float64
			for _, mass := range law[int(x):] {
				want += mass
			}
			terms := make([]float64, n)
			for i, loss := range b.Loss {
				if loss >= x {
					terms[i] = math.Exp(b.LogRatio[i])
				}
			}
			mean, sd := stat.MeanStdDev(terms, nil)
			if err := trial.Agrees(mean, sd/math.Sqrt(n), want, 0.1*want); err != nil {
				t.Errorf("%d loans aimed at %v: P(L >= %v): %v", len(p.Exposures), targets, x, err)
			}
		}
	}
}

func TestOnlyNoisyBooksAreTwisted(t *testing.T) {
	for name, want := range map[string]bool{"sectors": false, "bank": false, "lumpy": true, "uncorrelated": true} {
		c := namedCase(t, name)
		bent := func(targets ...float64) bool {
			return slices.ContainsFunc(batchAt(t, c.model, 0, 8, targets...).LogRatio, func(r float64) bool { return r != 0 })
		}
		if got := bent(c.at(0.999).VaR); got != want || bent() {
			t.Errorf("%s: twisted is %v with a target, want %v; and %v without", name, got, want, bent())
		}
	}
}

// The true law's share of the mixture bounds the ratio, at any target and scale.
func TestTwistTakesExtremes(t *testing.T) {
	for _, p := range []*credit.Portfolio{
		bookOf(loans(1, 1, 0.5, 0)),
		bookOf(loans(40, 1, 1-1e-12, 0.3), loans(1, 1e15, 1e-300, 0.3), loans(1, 7, 1, 0)),
		bookOf(loans(2, 1e300, 0.01, 1), loans(50, 1e-10, 0.01, 0.1), loans(50, 1e-300, 0.01, 0)),
		bookOf(loans(1, 1e6, 0.1, 0.2), loans(1500, 1, 0.6, 0.01)),
	} {
		m := modelOf(t, p)
		for _, z := range []float64{-30, 0, 30} {
			for _, targets := range [][]float64{{-1}, {0}, {1e-300}, {1, 2, 3, 39, 45, 1e6, 1e6 + 1400}, {1e300}, {math.Inf(-1), math.Inf(1)}} {
				for _, r := range batchAt(t, m, z, 20, targets...).LogRatio {
					if !(-800 < r && r <= math.Log(10)+1e-9) {
						t.Fatalf("%d loans at z = %v aimed at %v: log ratio %v", len(p.Exposures), z, targets, r)
					}
				}
			}
		}
	}
}

// An evaluator's earlier batches leave no trace in the next, and none allocates.
func TestTwistDependsOnTheBatchAlone(t *testing.T) {
	const n = 64
	m := namedCase(t, "lumpy").model
	spec, err := sampling.SpecOf(m)
	must(t, err)
	evaluate, err := spec.NewEvaluator()
	must(t, err)
	b := &sampling.Batch{Z: numeric.Matrix(n, spec.Dim), Rand: rand.New(rand.NewPCG(3, 4)), Targets: []float64{5, 900, 2000}, Loss: make([]float64, n), LogRatio: make([]float64, n)}
	if allocs := testing.AllocsPerRun(5, func() { must(t, evaluate(t.Context(), b)) }); allocs > 1 {
		t.Errorf("a batch of %d allocates %v times", n, allocs)
	}
	want := batchAt(t, m, 0, n, 381)
	b.Rand, b.Targets = rand.New(rand.NewPCG(1, 2)), want.Targets
	must(t, evaluate(t.Context(), b))
	if !slices.Equal(b.Loss, want.Loss) || !slices.Equal(b.LogRatio, want.LogRatio) {
		t.Error("a used evaluator gives other draws than a new one")
	}
}

// awkwardBooks have tails that are reached in several ways, or hang on atoms.
func awkwardBooks() map[string]*credit.Portfolio {
	rng := rand.New(rand.NewPCG(7, 8))
	return map[string]*credit.Portfolio{
		"huge and rare":  bookOf(loans(3, 2000, 2e-5, 0.2), loans(300, 1, 0.02, 0.1)),
		"100 and 130":    bookOf(loans(4, 100, 1e-3, 0.05), loans(3, 130, 4e-4, 0.05), loans(200, 1, 0.03, 0.05)),
		"ten loans":      bookOf(randomLoans(rng, 10, 1.5, 0.01, 0.15)),
		"rho 0.01":       bookOf(randomLoans(rng, 400, 1, 0.01, 0.01)),
		"like loans":     bookOf(loans(500, 1, 2e-4, 0)),
		"a common giant": bookOf(loans(1, 1e5, 0.02, 0), loans(1, 6e4, 1e-6, 0), randomLoans(rng, 100, 1, 0.01, 0)),
		"many rare":      bookOf(loans(100, 60, 1e-6, 0), loans(400, 1, 0.05, 0)),
		"distressed":     bookOf(randomLoans(rng, 80, 0.7, 0.4, 0.03)),
		"tight, a giant": bookOf(loans(1, 900, 1e-4, 0), loans(400, 1, 0.005, 0.5)),
	}
}

func TestIntervalsHoldOnAwkwardBooks(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	var all []*trial.Tally
	books, levels := awkwardBooks(), []float64{0.999, 0.999999}
	for _, name := range slices.Sorted(maps.Keys(books)) {
		t.Run(name, func(t *testing.T) {
			all = append(all, scoreEach(t, convolved(t, books[name], levels...), 50, levels...)...)
		})
	}
	must(t, trial.Hold(all...))
}

func BenchmarkTwist(b *testing.B) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, c := range []struct {
		n      int
		target float64
	}{{30, 40}, {2000, 350}} {
		b.Run(fmt.Sprint(c.n, " loans"), func(b *testing.B) {
			m, err := bookOf(randomLoans(rng, c.n, 1, 0.01, 0)).Model()
			if err != nil {
				b.Fatal(err)
			}
			const n = 10_000
			for b.Loop() {
				if _, err := sampling.Run(b.Context(), m, sampling.Settings{N: n, Workers: 1, Proposal: &sampling.Proposal{Targets: []float64{c.target}}}); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.Elapsed())/float64(n*b.N), "ns/scenario")
		})
	}
}
