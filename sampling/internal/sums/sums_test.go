package sums

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/internal/variate"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
)

func newSum(t testing.TB, terms ...Term) *Sum {
	t.Helper()
	s, err := New(terms)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestThetaMatchesClosedForms(t *testing.T) {
	for _, c := range []struct {
		term    Term
		x, want float64
	}{
		{Term{Kind: Normal, Mean: 1, SD: 2, Factor: -3, Count: 10}, 60, 90.0 / 360},
		{Term{Kind: Normal, SD: 1, Factor: 1e-200, Count: 1}, 5e-200, 5e200},
		{Term{Kind: Gamma, Shape: 3, Rate: 1, Factor: 1, Count: 10}, 44, 1 - 30.0/44},
		{Term{Kind: Gamma, Shape: 3, Rate: 1, Factor: 1, Count: 10}, 29, 0},
		{Term{Kind: Gamma, Shape: 1e-6, Rate: 2, Factor: 1, Count: 1}, 100, 2 - 1e-8},
		{Term{Kind: Exponential, Rate: 2, Factor: -1, Count: 4}, -0.1, 38},
		{Term{Kind: Poisson, Mean: 2, Factor: 5, Count: 3}, 90, math.Log(3) / 5},
		{Term{Kind: Poisson, Mean: 1e-9, Factor: 1, Count: 1}, 0, math.Log(1e9)},
		{Term{Kind: Bernoulli, P: 0.1, Factor: 1, Count: 10}, 9, math.Log(81)},
		{Term{Kind: Bernoulli, P: 0.1, Factor: 1, Count: 10}, 11, math.Log(19 * 9)}, // half a step short of 10
	} {
		if got := newSum(t, c.term).theta(c.x); !(math.Abs(got-c.want) <= 1e-12*c.want) {
			t.Errorf("%+v: Theta(%v) = %v, want %v", c.term, c.x, got, c.want)
		}
	}
}

func TestCountsHaveTheirLaws(t *testing.T) {
	rng, draws := rand.New(rand.NewPCG(1, 2)), make([]float64, 40_000)
	check := func(name string, mean, sd float64, draw func() float64, cdf func(k float64) float64) {
		for i := range draws {
			draws[i] = draw()
		}
		for _, z := range []float64{-2, -1, 0, 1, 2} {
			k, below, n := math.Floor(max(mean+z*sd, 0)), 0.0, float64(len(draws))
			for _, x := range draws {
				if x <= k {
					below++
				}
			}
			p := cdf(k)
			if err := trial.Agrees(below/n, math.Sqrt(p*(1-p)/n), p, 0.003); err != nil {
				t.Errorf("%s at %v: %v", name, k, err)
			}
		}
	}
	for _, mean := range []float64{0.3, 11, 12.5, 40, 5000} {
		check(fmt.Sprint("Poisson ", mean), mean, math.Sqrt(mean), func() float64 { return poisson(rng, mean) },
			func(k float64) float64 { return mathext.GammaIncRegComp(k+1, mean) })
	}
	for _, c := range [][2]float64{{4, 0.3}, {20, 0.1}, {30, 0.45}, {200, 0.9}, {1e5, 0.2}} {
		n, p := c[0], c[1]
		check(fmt.Sprint("binomial ", c), n*p, math.Sqrt(n*p*(1-p)), func() float64 { return variate.Binomial(rng, n, p) },
			func(k float64) float64 { return mathext.RegIncBeta(n-k, k+1, 1-p) })
	}
	normal := func(mean, sd float64) func(float64) float64 {
		return func(k float64) float64 { return math.Erfc((mean-k)/sd/math.Sqrt2) / 2 }
	}
	check("Poisson 1e14", 1e14, 1e7, func() float64 { return poisson(rng, 1e14) }, normal(1e14, 1e7))
	check("binomial 4e14", 2e14, 1e7, func() float64 { return variate.Binomial(rng, 4e14, 0.5) }, normal(2e14, 1e7))
}

func randomTerms(rng *rand.Rand, decades float64) []Term {
	terms := make([]Term, 1+rng.IntN(5))
	wide := func() float64 { return math.Pow(10, decades*(2*rng.Float64()-1)) }
	for i := range terms {
		terms[i] = Term{
			Kind: Normal + Kind(rng.IntN(5)), Mean: wide(), SD: wide(), Shape: wide(), Rate: wide(), P: 1 / (1 + wide()),
			Factor: math.Copysign(wide(), rng.Float64()-0.3), Count: float64(1 + rng.IntN(20)),
		}
	}
	return terms
}

// With an untwisted part the weights are bounded, so their means can be tested.
func TestWeightsUndoTheTwist(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	loss, w := make([]float64, 2000), make([]float64, 2000)
	for range 100 {
		terms := randomTerms(rng, 1)
		s := newSum(t, terms...)
		s.toward(append(s.quantiles(1e-4), -1e9)).fill(rng, loss, w)
		for i := range w {
			w[i] = math.Exp(w[i])
			loss[i] *= w[i]
		}
		for want, xs := range map[float64][]float64{1: w, s.mean(): loss} {
			mean, sd := stat.MeanStdDev(xs, nil)
			if err := trial.Agrees(mean, sd/math.Sqrt(2000), want, math.Inf(1)); err != nil {
				t.Errorf("%+v: %v", terms, err)
			}
		}
	}
}

func TestExtremesStayNumbers(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	loss, logRatio := make([]float64, 20), make([]float64, 20)
	for range 400 {
		terms := randomTerms(rng, 12)
		s := newSum(t, terms...)
		for _, targets := range [][]float64{s.quantiles(1e-100), {0}, {math.MaxFloat64}, {-math.MaxFloat64, 1e30}} {
			s.toward(targets).fill(rng, loss, logRatio)
			for i := range loss {
				if !numeric.Finite(loss[i]) || !numeric.Finite(logRatio[i]) || logRatio[i] > 30 {
					t.Fatalf("%+v toward %v: loss %v, log ratio %v", terms, targets, loss[i], logRatio[i])
				}
			}
		}
	}
}

func mixed(t testing.TB) *mixture {
	return newSum(t,
		Term{Kind: Normal, Mean: 1, SD: 2, Factor: 1, Count: 10},
		Term{Kind: Gamma, Shape: 3, Rate: 1, Factor: 1, Count: 10},
		Term{Kind: Poisson, Mean: 50, Factor: 0.1, Count: 1},
		Term{Kind: Bernoulli, P: 0.01, Factor: 0.5, Count: 5000},
	).toward([]float64{100, 120})
}

func TestDrawsDoNotAllocate(t *testing.T) {
	m, rng, loss, logRatio := mixed(t), rand.New(rand.NewPCG(7, 8)), make([]float64, 64), make([]float64, 64)
	if n := testing.AllocsPerRun(10, func() { m.fill(rng, loss, logRatio) }); n != 0 {
		t.Errorf("%v allocations a batch, want 0", n)
	}
}

func BenchmarkDraw(b *testing.B) {
	m, rng, loss, logRatio := mixed(b), rand.New(rand.NewPCG(7, 8)), make([]float64, 1), make([]float64, 1)
	for b.Loop() {
		m.fill(rng, loss, logRatio)
	}
}
