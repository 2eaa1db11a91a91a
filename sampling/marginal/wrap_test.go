package marginal

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestWrapAgreesWithOwnLaws(t *testing.T) {
	for _, c := range []struct {
		dist  Distribution
		own   Law
		reach float64
	}{
		{distuv.Exponential{Rate: 2}, Exponential{2}, 30},
		{distuv.Gamma{Alpha: 0.1, Beta: 1}, Gamma{0.1, 1}, 9}, // gonum's quantile is 0 at p = 0.01
		{distuv.ChiSquared{K: 5}, Gamma{2.5, 0.5}, 30},        // and NaN at 1e-18
		{distuv.StudentsT{Mu: 1, Sigma: 2, Nu: 200}, StudentT{1, 2, 200}, 30},
		{distuv.StudentsT{Sigma: 1, Nu: 1.2}, StudentT{0, 1, 1.2}, 9},
		{distuv.Pareto{Xm: 1, Alpha: 1.5}, Pareto{1, 1.5}, 20},
		{distuv.Pareto{Xm: 1, Alpha: 0.8}, Pareto{1, 0.8}, 20},
		{distuv.LogNormal{Mu: 10, Sigma: 0.5}, LogNormal{10, 0.5}, 4},
		{distuv.Beta{Alpha: 2, Beta: 5}, Beta{2, 5}, 6},
	} {
		law := Wrap(c.dist)
		if err := law.Check(); err != nil {
			t.Fatal(err)
		}
		for _, z := range []float64{-c.reach, -2.3, -0.4, 0.3, 2, c.reach} {
			x := c.own.FromNormal(z)
			for name, pair := range map[string][2]float64{
				"FromNormal": {law.FromNormal(z), x}, "TailProb": {law.TailProb(x), c.own.TailProb(x)},
				"Density": {law.Density(x), c.own.Density(x)}, "Excess": {law.Excess(x), c.own.Excess(x)},
			} {
				if !near(pair[0], pair[1], 1e-8) {
					t.Errorf("%#v: %s at z = %v is %v, want %v", c.dist, name, z, pair[0], pair[1])
				}
			}
		}
		for _, lo := range []float64{-inf, c.own.Quantile(0.1)} {
			hi := c.own.Quantile(0.8)
			if got, want := (Truncated{law, lo, hi}).Mean(), (Truncated{c.own, lo, hi}).Mean(); !near(got, want, 1e-8) {
				t.Errorf("%#v: mean from %v to %v is %v, want %v", c.dist, lo, hi, got, want)
			}
		}
	}
}

func TestWrapLimits(t *testing.T) {
	coarse := Wrap(distuv.UnitNormal)
	if x := coarse.FromNormal(20); !(8 < x && x < 8.6) {
		t.Errorf("FromNormal(20) = %v, want it to stop near 8.3, where Survival becomes 0", x)
	}
	if got := coarse.Excess(7.5); !math.IsNaN(got) {
		t.Errorf("Excess on a Survival with two digits = %v, want NaN", got)
	}
	// gonum gives the Cauchy law a mean of 0.
	if got := Wrap(distuv.StudentsT{Sigma: 1, Nu: 1}).Excess(1); !math.IsNaN(got) {
		t.Errorf("Excess of the Cauchy law = %v, want NaN", got)
	}
}
