package twist

import (
	"math"
	"math/rand/v2"
	"testing"
)

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// Twisted by θ, a Poisson count of mean λ is one of mean λ·exp(θ).
func TestDiscreteTwistsAPoissonCount(t *testing.T) {
	const lambda = 3
	mass := func(mean, k float64) float64 { return math.Pow(mean, k) * math.Exp(-mean) / math.Gamma(k+1) }
	var law Discrete
	for k := range 100 {
		law = append(law, Point{float64(k), mass(lambda, float64(k))})
	}
	for _, theta := range []float64{-4, -0.5, 0.1, 2} {
		c, mean := law.At(theta), lambda*math.Exp(theta)
		near(t, "K", c.K, mean-lambda, 1e-11)
		near(t, "the mean", c.Mean, mean, 1e-12)
		near(t, "the variance", c.Variance, mean, 1e-11)
		near(t, "the entropy", c.Entropy(), theta*mean-mean+lambda, 1e-10)
		near(t, "the probability of 5", c.Probability(law[5]), mass(mean, 5), 1e-11)
		near(t, "θ", Range{1e-9, 1e9, 1e-10}.Solve(mean, law.At).Theta, theta, 1e-9)
		c.Add(c)
		near(t, "K + mean + variance of two", c.K+c.Mean+c.Variance, 6*mean-2*lambda, 1e-11)
	}
	near(t, "K under a twist that would overflow", law.At(1000).K, 99_000+math.Log(law[99].P), 1e-12)
}

func TestSolveStopsShortOfAPole(t *testing.T) {
	for _, rate := range []float64{1e-200, 1, 1e200} {
		exponential := func(theta float64) Cumulants {
			if theta >= rate {
				return Cumulants{Theta: theta, K: math.Inf(1)}
			}
			return Cumulants{Theta: theta, K: -math.Log1p(-theta / rate), Mean: 1 / (rate - theta)}
		}
		for _, x := range []float64{0.01, 5, 1e9} {
			near(t, "θ", Range{Most: math.Inf(1)}.Solve(x/rate, exponential).Theta, rate*(1-1/x), 1e-14)
		}
	}
	if got := (Range{Least: 1, Most: 2}).Greatest(func(float64) bool { return false }); got != 0 {
		t.Errorf("with no θ that will do, got %v, want 0", got)
	}
}

// A twist adds θ to the log odds.
func TestBernoulliAndFactorShiftTheOdds(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		p, theta := math.Pow(rng.Float64(), 4), 8*rng.Float64()
		odds := p / (1 - p) * math.Exp(theta)
		wantQ, wantK := odds/(1+odds), math.Log1p(odds)+math.Log1p(-p)

		likelier, other, k := Bernoulli(p, theta)
		near(t, "the rarer probability", other, min(odds, 1)/(1+odds), 1e-12)
		near(t, "K", k+theta*likelier, wantK, 1e-10)

		f := NewFactor(theta/4, 4)
		near(t, "a factor's probability", f.Probability(p), wantQ, 1e-12)
		near(t, "a factor's K", f.K(p), wantK, 1e-10)
		near(t, "a factor's MGF", f.MGF(p), math.Exp(wantK), 1e-12)
		if !f.Occurs(p, wantQ*(1-1e-9)) || f.Occurs(p, wantQ*(1+1e-9)) {
			t.Errorf("for p = %v and θ = %v, the loss does not occur just below %v", p, theta, wantQ)
		}
	}
	_, other, k := Bernoulli(1e-20, 100)
	near(t, "the chance of no loss under a strong twist", other, 1e20*math.Exp(-100), 1e-12)
	near(t, "its K", k, math.Log(1e-20), 1e-12)
}

// Summed over the points, a mixture's probability times its ratio is the true probability.
func TestMixtureUndoesItsTwists(t *testing.T) {
	law := Discrete{{-1, 0.5}, {0, 0.3}, {2, 0.1999}, {7, 0.0001}}
	for _, point := range law {
		var m Mixture
		drawn := 0.0
		for theta, share := range map[float64]float64{0: 0.125, -1: 0.375, 3: 0.5} {
			c := law.At(theta)
			m.Add(share, c.LogRatio(point.X))
			drawn += share * c.Probability(point)
		}
		near(t, "the weighted probability", drawn*math.Exp(m.LogRatio()), point.P, 1e-12)
	}

	var far Mixture
	far.Add(0.5, 0)
	far.Add(0, -5000)
	far.Add(0.25, -2000)
	far.Add(0.25, -2000)
	near(t, "a log ratio past the range of exp", far.LogRatio(), -2000+math.Ln2, 1e-15)
}
