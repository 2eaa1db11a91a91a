package marginal

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func upTo(n int) (values []float64) {
	for i := range n {
		values = append(values, float64(i+1))
	}
	return values
}

func TestEmpiricalVaRAndES(t *testing.T) {
	ten := func(w float64) []float64 { return slices.Repeat([]float64{w}, 10) }
	for i, c := range []struct {
		values, weights []float64
		p, v, es        float64
	}{
		{upTo(100), nil, 0.07, 7, 54},
		{upTo(100), nil, 0.070000000001, 8, 54},
		{upTo(10), nil, 0.9, 9, 10},
		{upTo(10), ten(0.1), 0.8, 8, 9.5},
		{upTo(10), ten(1e-320), 0.8, 8, 9.5},
		{upTo(10), ten(1e308), 0.8, 8, 9.5},
		{upTo(3), nil, 2. / 3, 2, 3},
		{[]float64{5, 2, 5, 9, 5}, nil, 0.5, 5, 6.6},
		{[]float64{0, 40, 100}, []float64{0.97, 0.025, 0.005}, 0.99, 40, 70},
		{[]float64{0, 40, 100}, []float64{0.97, 0.025, 0.005}, 0.97, 0, 50},
		{[]float64{-50, 3, 4, 900}, []float64{0, 1, 1, 0}, 0, 3, 3.5},
		{[]float64{-50, 3, 4, 900}, []float64{0, 1, 1, 0}, 0.99, 4, 4},
		{[]float64{0, 1e20}, []float64{1, 1e-18}, 0.99, 0, 10000},
	} {
		values, weights := slices.Clone(c.values), slices.Clone(c.weights)
		law, err := NewEmpirical(values, weights)
		if err != nil {
			t.Fatal(err)
		}
		v := law.Quantile(c.p)
		if es := v + law.Excess(v)/(1-c.p); v != c.v || !near(es, c.es, 1e-11) {
			t.Errorf("case %d: VaR %v and ES %v, want %v and %v", i, v, es, c.v, c.es)
		}
		if !slices.Equal(values, c.values) || !slices.Equal(weights, c.weights) {
			t.Errorf("case %d: the caller's slices changed", i)
		}
	}
}

func TestEmpiricalAgainstDirectSums(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	for trial := range 400 {
		values, weights := make([]float64, 30), make([]float64, 30)
		for i := range values {
			values[i], weights[i] = float64(rng.IntN(20)), math.Exp(float64(trial%2)*40*rng.NormFloat64())
		}
		whole, err := NewEmpirical(values, weights)
		if err != nil {
			t.Fatal(err)
		}
		law, lo, hi := Law(&whole), -inf, inf
		if trial%4 > 1 {
			lo, hi = values[0], values[0]+float64(1+rng.IntN(10))
			law = Truncated{Truncated{whole, lo, inf}, -inf, hi}
		}
		expect := func(g func(v float64) (float64, bool)) float64 {
			var sum, total float64
			for i, v := range values {
				if lo <= v && v <= hi {
					total += weights[i]
					if y, counts := g(v); counts {
						sum += weights[i] * y
					}
				}
			}
			return sum / total
		}
		if !HasAtoms(law) || !math.IsNaN(law.Density(values[0])) {
			t.Fatalf("trial %d: want atoms and no density", trial)
		}
		for x := -0.5; x <= 20; x += 0.5 {
			p, q := expect(func(v float64) (float64, bool) { return 1, v <= x }), expect(func(v float64) (float64, bool) { return 1, v > x })
			mass := expect(func(v float64) (float64, bool) { return 1, v == x })
			for name, c := range map[string][2]float64{
				"CDF": {law.CDF(x), p}, "TailProb": {law.TailProb(x), q},
				"Excess": {law.Excess(x), expect(func(v float64) (float64, bool) { return v - x, v > x })},
				"Mean":   {law.Mean(), expect(func(v float64) (float64, bool) { return v, true })},
			} {
				if !near(c[0], c[1], 1e-9) {
					t.Fatalf("trial %d: %s at %v is %v, want %v", trial, name, x, c[0], c[1])
				}
			}
			if mass > 1e-6*p && law.Quantile(p-mass/2) != x || mass > 1e-6*q && law.TailQuantile(q+mass/2) != x {
				t.Fatalf("trial %d: the middle of the atom at %v leads elsewhere", trial, x)
			}
		}
	}
	if law := (Truncated{Normal{0, 1}, 0, 1}); HasAtoms(law) || HasAtoms(nil) {
		t.Error("a law without atoms is said to have some")
	}
}

func TestNewEmpiricalRefuses(t *testing.T) {
	for message, c := range map[string][2][]float64{
		"values is empty":      {nil, nil},
		"weights has length 1": {{1, 2}, {1}},
		"values[1] is NaN":     {{1, nan}, nil},
		"values[0] is +Inf":    {{inf}, nil},
		"weights[1] is -1":     {{1, 2}, {1, -1}},
		"weights[0] is NaN":    {{1}, {nan}},
		"weights[0] is +Inf":   {{1}, {inf}},
		"weights are all 0":    {{1, 2}, {0, 0}},
	} {
		if _, err := NewEmpirical(c[0], c[1]); err == nil || !strings.Contains(err.Error(), message) {
			t.Errorf("got %v, want %q", err, message)
		}
	}
}
