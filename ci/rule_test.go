package ci

import (
	"math"
	"math/rand/v2"
	"testing"
)

// sections returns two figures with the means 3 and 0, whose errors have the
// correlation 0.8, from 32 sections.
func sections(rng *rand.Rand) (f, control Figure) {
	a, b := make([]float64, 32), make([]float64, 32)
	for i := range a {
		b[i] = rng.NormFloat64()
		a[i] = 3 + 0.8*b[i] + 0.6*rng.NormFloat64()
	}
	return Average(a, nil), Average(b, nil)
}

func TestFiguresCarryTheirCovariance(t *testing.T) {
	const runs = 4000
	rule := Student(0.95, 31)
	for _, c := range []struct {
		name     string
		variance float64 // of one section
		of       func(f, g Figure) Estimate
	}{
		{"sum", 3.6, func(f, g Figure) Estimate { f = f.Plus(1, g); return rule.Symmetric(f.Value, f.StdErr()) }},
		{"controlled", 0.36 * 30 / 29, func(f, g Figure) Estimate { f, _ = f.Controlled(g); return rule.Symmetric(f.Value, f.StdErr()) }},
		{"difference", 0.4, func(f, g Figure) Estimate {
			return Difference(rule.Symmetric(f.Value, f.StdErr()), rule.Symmetric(g.Value, g.StdErr()), f.Correlation(g))
		}},
	} {
		rng := rand.New(rand.NewPCG(1, 2))
		var reported, covered float64
		for range runs {
			e := c.of(sections(rng))
			reported += 32 * e.StdErr * e.StdErr / runs
			if e.Lo <= 3 && 3 <= e.Hi {
				covered++
			}
		}
		if se := c.variance * math.Sqrt(2.0/30/runs); math.Abs(reported-c.variance) > 4*se {
			t.Errorf("%s: variance = %v, want %v", c.name, reported, c.variance)
		}
		if math.Abs(covered-0.95*runs) > 4*math.Sqrt(0.95*0.05*runs) {
			t.Errorf("%s: %v of %d intervals hold, want 95%%", c.name, covered, runs)
		}
	}
}
