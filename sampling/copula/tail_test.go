package copula_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/sampling/copula"
)

// These tests find far tail probabilities without simulation. A score is
// monotone in each input, so one input is solved for and the rest integrated.

// expect returns the part of E f(Z) that comes from lo < Z < hi.
func expect(lo, hi float64, f func(z float64) float64) float64 {
	return quad.Fixed(func(z float64) float64 { return distuv.UnitNormal.Prob(z) * f(z) }, lo, hi, 72, quad.Legendre{}, 0)
}

// beyond returns the chance over input k, with the others held, that all n
// scores lie further from 0 than x.
func beyond(tr *copula.Transform, n int, x float64, k int, z ...float64) float64 {
	side, s := math.Copysign(1, x), make([]float64, n)
	lo, hi := -9.0, 38.0
	for range 34 {
		mid := (lo + hi) / 2
		z[k] = side * mid
		tr.Scores(s, z)
		if min(side*s[0], side*s[n-1]) > side*x {
			hi = mid
		} else {
			lo = mid
		}
	}
	return cdf(-(lo + hi) / 2)
}

func near(t *testing.T, name string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got/want-1) <= tolerance) {
		t.Errorf("%s = %.9g, want %.9g", name, got, want)
	}
}

// Two scores are both low when the higher of their own inputs is low enough,
// and that has density 2φΦ. Likewise the lower has density 2φ(1 - Φ).

func TestClaytonLowerCorner(t *testing.T) {
	for _, c := range []struct{ θ, x, want float64 }{
		{200, distuv.UnitNormal.Quantile(0.01), 0.0099654026},
		{200, -30, claytonCDF(200, cdf(-30), cdf(-30))},
		{2, -30, claytonCDF(2, cdf(-30), cdf(-30))},
	} {
		tr := transform(t, copula.Clayton{Theta: c.θ}, 2)
		got := expect(-7, 7, func(m float64) float64 { return 2 * cdf(m) * beyond(tr, 2, c.x, 0, 0, m, m) })
		near(t, "P(both low)", got, c.want, 1e-7)
	}
}

func TestGumbelUpperCorner(t *testing.T) {
	for _, c := range []struct{ θ, x, want float64 }{
		{2, -distuv.UnitNormal.Quantile(1e-9), 5.8578644e-10},
		{1.01, 30, (2 - math.Pow(2, 1/1.01)) * cdf(-30)},
		{5, 30, (2 - math.Pow(2, 1.0/5)) * cdf(-30)},
		{1 + 0x1p-45, 30, 2 * math.Ln2 * 0x1p-45 * cdf(-30)},
	} {
		tr := transform(t, copula.Gumbel{Theta: c.θ}, 2)
		got := expect(-7, 7, func(m float64) float64 {
			f := func(w float64) float64 { return beyond(tr, 2, c.x, 0, 0, w, m, m) }
			return 2 * cdf(-m) * expect(-7, 13, f)
		})
		near(t, "P(both high)", got, c.want, 1e-6)
	}
}

func TestMarginsAtThirty(t *testing.T) {
	want := cdf(-30)

	tr := transform(t, copula.Clayton{Theta: 2}, 1)
	got := expect(-7, 8, func(v float64) float64 { return beyond(tr, 1, 30, 1, v, 0) })
	near(t, "Clayton's upper tail", got, want, 1e-6)

	tr = transform(t, copula.Gumbel{Theta: 2}, 1)
	got = expect(-8, 1, func(p float64) float64 {
		return expect(-27, -15, func(w float64) float64 { return beyond(tr, 1, -30, 2, p, w, 0) })
	})
	near(t, "Gumbel's lower tail", got, want, 1e-6)

	for _, ν := range []float64{0.5, 1, 4, 30} {
		tr = transform(t, copula.StudentT{Nu: ν}, 1)
		got = expect(0, 12, func(x float64) float64 { return beyond(tr, 1, 30, 0, 0, x) })
		near(t, "Student's upper tail", got, want, 1e-4)
	}
}

// Far out, P(one high | the other high) is 2 T_{ν+1}(-sqrt((ν+1)(1-ρ)/(1+ρ))).
func TestStudentTailDependence(t *testing.T) {
	const ν, ρ = 4, 0.5
	tr := transform(t, copula.StudentT{Nu: ν, Rho: ρ}, 2)
	// The lower X is sqrt((1+ρ)/2) a - sqrt((1-ρ)/2) |b|, and must be positive.
	slope := math.Sqrt((1 - ρ) / (1 + ρ))
	got := 2 * expect(0, 7, func(b float64) float64 {
		return expect(slope*b, 10, func(a float64) float64 { return beyond(tr, 2, 12, 0, 0, a, b) })
	})
	λ := 2 * distuv.StudentsT{Sigma: 1, Nu: ν + 1}.CDF(-math.Sqrt(ν+1)*slope)
	near(t, "P(both high)", got, λ*cdf(-12), 1e-6)
}
