package quantile

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

// The rows are an even grid over the top 2% of a normal law, weighted as a
// sample of n, so the only error is the bias of ν.
func TestNuBiasesAFarQuantile(t *testing.T) {
	const rows, p = 20_000, 0.999
	for n, want := range map[int]float64{1e4: 2.285, 1e6: 2.859, 1e8: 3.057} {
		k := min(rows, n/2)
		mass := 0.02 / float64(k)
		values := make([]float64, k)
		for i := range values {
			values[i] = -distuv.UnitNormal.Quantile((float64(i) + 0.5) * mass)
		}
		f := must(NewWith(values, times(k, mass*float64(n)), Settings{Weighting: FromTop, Count: n, Eta: 1e-9}))
		if got := must(f.Quantile(p)); math.Abs(got-want) > 0.001 {
			t.Errorf("n = %d: Quantile = %.4f, want %v", n, got, want)
		}
		if es := must(f.ES(p)); math.Abs(es-3.367090) > 0.001 {
			t.Errorf("n = %d: ES = %.4f, want 3.3671 whatever ν is", n, es)
		}
		if nu := must(f.nu.move(cutAt(p), lower)).tail / (1 - p); n == 1e4 && math.Abs(nu-11.1) > 0.05 {
			t.Errorf("ν = %.2fn, want 11.1n", nu)
		}
	}
}

// The best shift for a normal loss at 0.999 has v = 4.43422e-6 - 0.001².
func TestNuWithTheTrueVarianceNeeds800000Rows(t *testing.T) {
	s := Settings{Weighting: FromTop, Eta: 0.1, TailVariance: 3.43422e-6, Count: 790_000}
	_, err := NewWith(nil, nil, s)
	wantError(t, err, "more than 7915")
	s.Count = 800_000
	if _, err := NewWith(nil, nil, s); err != nil {
		t.Error(err)
	}
}

// Each quantile is that of (4.26), (4.28) or (4.29), with ν written out.
func TestNuIsThatOfTheorem42(t *testing.T) {
	const n, p, eta, v = 2000, 0.8, 0.3, 0.2
	m := func(v float64) float64 { return (1 + eta) * math.Sqrt(2*n*v*math.Log(math.Log(n*v))) }
	weights := make([]float64, n)
	for i := range weights {
		weights[i] = list(0.5, 1.5)[i%2] // of mean 1 and variance 1/4
	}
	for weighting, cdf := range map[Weighting]func(below float64) float64{
		FromTop:    func(below float64) float64 { return 1 - (n-below)/(n+m(v)/(1-p)) },
		FromBottom: func(below float64) float64 { return below / (n - m(v)/p) },
		Normalized: func(below float64) float64 { return below / n / ((n - m(v)/p) / (n + m(0.25))) },
	} {
		want := 0
		for below := 0.0; cdf(below) < p; want++ {
			below += weights[want]
		}
		f := must(NewWith(upTo(n), weights, Settings{Weighting: weighting, Eta: eta, TailVariance: v}))
		if got := must(f.Quantile(p)); got != float64(want) {
			t.Errorf("weighting %d: Quantile = %v, want %v", weighting, got, want)
		}
	}
}

// The law puts 0.7 on [0, 1] and 0.3 on [2, 3], so anything from 1 to 2 is a
// 0.7 quantile. It is drawn with 0.4 on the upper piece. Each sample grows.
func TestNuStopsTheOscillation(t *testing.T) {
	const p, paths = 0.7, 20
	for _, weighting := range weightings {
		r := rand.New(rand.NewPCG(5, uint64(weighting)))
		var steps, plainJumps, steadyMisses int
		for range paths {
			var values, weights []float64
			var wasHigh bool
			for n := 500; n <= 16_000; n *= 2 {
				for len(values) < n {
					x, w := r.Float64(), 0.7/0.6
					if r.Float64() < 0.4 {
						x, w = x+2, 0.3/0.4
					}
					values, weights = append(values, x), append(weights, w)
				}
				high := must(must(New(values, weights, weighting)).Quantile(p)) > 1.5
				plainJumps += count(n > 500 && high != wasHigh)
				wasHigh = high

				f := must(NewWith(values, weights, Settings{Weighting: weighting, Eta: 0.5, TailVariance: 1.0 / 3}))
				lo, hi := must(f.Quantile(p)), must(f.UpperQuantile(p))
				steadyMisses += count(lo > 1 || hi < 2)
				steps++
				if n == 16_000 && (lo < 0.9 || hi > 2.15) {
					t.Errorf("weighting %d: the quantiles are %v and %v, want them near 1 and 2", weighting, lo, hi)
				}
			}
		}
		// A random walk changes sign over a doubling with chance 1/4: 25 ± 4.3
		// times here. ν keeps it 2.7 standard errors or more from the far end.
		if plainJumps < 8 || steadyMisses > 3 {
			t.Errorf("weighting %d: in %d steps the plain quantile jumped %d times, and the steadied missed %d", weighting, steps, plainJumps, steadyMisses)
		}
	}
}
