package ci

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestVarianceIsUnbiasedForUnequalSections(t *testing.T) {
	const runs = 20_000
	sizes, totals := []float64{1, 4, 20, 75}, make([]float64, 4)
	rng := rand.New(rand.NewPCG(1, 2))
	var m1, m2 float64
	for range runs {
		for i, n := range sizes {
			totals[i] = 3*n + math.Sqrt(n)*rng.NormFloat64()
		}
		se := Average(totals, sizes).StdErr()
		m1, m2 = m1+se*se/runs, m2+se*se*se*se/runs
	}
	if z := (m1 - 0.01) / math.Sqrt((m2-m1*m1)/runs); !(math.Abs(z) <= 4) {
		t.Errorf("mean variance = %v, want 0.01: off by %.1f standard errors", m1, z)
	}
}

func TestTinyValuesKeepTheirError(t *testing.T) {
	if se := Average([]float64{1e-200, 3e-200}, nil).StdErr(); math.Abs(se/1e-200-1) > 1e-12 {
		t.Errorf("standard error = %v, want 1e-200", se)
	}
}
