package shape

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestShapeOfParetoTails(t *testing.T) {
	const n = 100_000
	rng := rand.New(rand.NewPCG(1, 2))
	values, weights := make([]float64, n), make([]float64, n)
	for _, xi := range []float64{0.3, 0.67, 1.25, 3} {
		for _, rate := range []float64{1, 0.5} { // 0.5 oversamples the tail
			for i := range values {
				e := rng.ExpFloat64() / rate
				values[i], weights[i] = 1000+5*math.Exp(xi*e), math.Exp((rate-1)*e)/rate
			}
			// The fit has about 700 effective points, and a grid of half that error.
			if got, se := float64(Fit(values, weights)), (1+xi)/math.Sqrt(700); math.Abs(got-xi) > 4*se {
				t.Errorf("ξ = %v, rate %v: got %v", xi, rate, got)
			}
		}
	}
	for name, draw := range map[string]func() float64{
		"normal":      rng.NormFloat64,
		"exponential": rng.ExpFloat64,
		"few atoms":   func() float64 { return math.Pow(10, math.Floor(rng.ExpFloat64())) },
	} {
		for i := range values {
			values[i], weights[i] = draw(), 1
		}
		if got := float64(Fit(values, weights)); got > 0.2 {
			t.Errorf("%s: ξ = %v", name, got)
		}
	}
}

func TestClustersAreNoPowerLaw(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	values, weights := make([]float64, 40_000), make([]float64, 40_000)
	for i := range values {
		values[i], weights[i] = rng.NormFloat64(), 1
		if i%200 == 0 {
			values[i] += 1e6
		}
	}
	if xi := Fit(values, weights); xi.Warnings(false, false) != nil {
		t.Errorf("two normal clusters have the shape %v, want a light tail", xi)
	}
}
