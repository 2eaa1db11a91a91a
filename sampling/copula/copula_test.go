package copula_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/sampling/copula"
)

func transform(t testing.TB, c copula.Copula, n int) *copula.Transform {
	t.Helper()
	tr, err := copula.New(c, n)
	if err != nil {
		t.Fatal(err)
	}
	return tr
}

func scores(tr *copula.Transform, n int, z ...float64) []float64 {
	s := make([]float64, n)
	tr.Scores(s, z)
	return s
}

func normals(rng *rand.Rand, n int, scale float64) []float64 {
	z := make([]float64, n)
	for i := range z {
		z[i] = scale * rng.NormFloat64()
	}
	return z
}

var cdf = distuv.UnitNormal.CDF

func claytonCDF(θ, u, v float64) float64 {
	u, v = min(u, v), max(u, v)
	return u * math.Pow(1+math.Pow(u/v, θ)-math.Pow(u, θ), -1/θ)
}

func gumbelCDF(θ, u, v float64) float64 {
	a, b := -math.Log(min(u, v)), -math.Log(max(u, v))
	return math.Exp(-a * math.Pow(1+math.Pow(b/a, θ), 1/θ))
}

var matrix = [][]float64{{1, 0.2, -0.6}, {0.2, 1, 0.3}, {-0.6, 0.3, 1}}

// The first and last of three scores are compared with the closed forms.
func TestLaw(t *testing.T) {
	const draws, a, b = 30_000, -0.5, -0.8
	u, v := cdf(a), cdf(b)
	type law struct {
		c          copula.Copula
		tau        float64
		a, b, both float64 // both is P(first ≤ a, last ≤ b)
	}
	elliptical := func(c copula.Copula, ρ float64) law {
		tau := 2 / math.Pi * math.Asin(ρ)
		return law{c, tau, 0, 0, (1 + tau) / 4}
	}
	laws := []law{
		{nil, 0, a, b, u * v},
		elliptical(copula.Gaussian{Rho: 0.5}, 0.5),
		elliptical(copula.Gaussian{Corr: matrix}, -0.6),
		elliptical(copula.StudentT{Nu: 4, Rho: -0.5}, -0.5),
		elliptical(copula.StudentT{Nu: 0.002, Corr: matrix}, -0.6),
		{copula.Survival{Of: copula.Clayton{Theta: 2}}, 0.5, a, b, u + v - 1 + claytonCDF(2, 1-u, 1-v)},
		{copula.Survival{Of: copula.Gumbel{Theta: 2}}, 0.5, a, b, u + v - 1 + gumbelCDF(2, 1-u, 1-v)},
	}
	for _, θ := range []float64{0.01, 2, 200} {
		laws = append(laws, law{copula.Clayton{Theta: θ}, θ / (θ + 2), a, b, claytonCDF(θ, u, v)})
	}
	for _, θ := range []float64{1 + 1e-12, 1.2, 3, 500} {
		laws = append(laws, law{copula.Gumbel{Theta: θ}, 1 - 1/θ, a, b, gumbelCDF(θ, u, v)})
	}
	for _, l := range laws {
		tr, rng := transform(t, l.c, 3), rand.New(rand.NewPCG(1, 2))
		rows := make([][]float64, draws)
		for i := range rows {
			rows[i] = scores(tr, 3, normals(rng, tr.Dim(), 1)...)
		}
		check := func(name string, p float64, n int, event func(i int) bool) {
			var hits float64
			for i := range n {
				if event(i) {
					hits++
				}
			}
			got := hits / float64(n)
			if z := (got - p) / math.Sqrt(p*(1-p)/float64(n)); !(math.Abs(z) <= 4) {
				t.Errorf("%#v: %s = %v, want %v: off by %.1f standard errors", l.c, name, got, p, z)
			}
		}
		for j := range 3 {
			for _, x := range []float64{-2, -0.3, 1, 2.3} {
				check(fmt.Sprintf("P(score %d ≤ %v)", j, x), cdf(x), draws, func(i int) bool { return rows[i][j] <= x })
			}
		}
		check("the joint CDF", l.both, draws, func(i int) bool { return rows[i][0] <= l.a && rows[i][2] <= l.b })
		check("(1 + tau)/2", (1+l.tau)/2, draws/2, func(i int) bool {
			r, s := rows[2*i], rows[2*i+1]
			return (r[0]-s[0])*(r[2]-s[2]) > 0
		})
	}
}

// The map is linear, so its columns give the covariance exactly.
func TestGaussianCorrelation(t *testing.T) {
	singular := [][]float64{{1, 1, -0.5}, {1, 1, -0.5}, {-0.5, -0.5, 1}}
	for _, c := range []struct {
		copula.Gaussian
		n, dim int
	}{
		{copula.Gaussian{}, 3, 3},
		{copula.Gaussian{Rho: 0.3}, 1, 1},
		{copula.Gaussian{Rho: 0.3}, 50, 50},
		{copula.Gaussian{Rho: 1}, 4, 4},
		{copula.Gaussian{Rho: -1}, 2, 2},
		{copula.Gaussian{Rho: -0.1}, 11, 11},
		{copula.Gaussian{Corr: matrix}, 3, 3},
		{copula.Gaussian{Corr: singular}, 3, 2},
	} {
		tr := transform(t, c.Gaussian, c.n)
		if tr.Dim() != c.dim {
			t.Fatalf("%+v: Dim = %d, want %d", c, tr.Dim(), c.dim)
		}
		var columns [][]float64
		for k := range c.dim {
			z := make([]float64, c.dim)
			z[k] = 1
			columns = append(columns, scores(tr, c.n, z...))
		}
		for i := range c.n {
			for j := range c.n {
				got, want := 0.0, c.Rho
				for _, column := range columns {
					got += column[i] * column[j]
				}
				if c.Corr != nil {
					want = c.Corr[i][j]
				} else if i == j {
					want = 1
				}
				if !(math.Abs(got-want) <= 1e-13) {
					t.Errorf("%+v: covariance [%d][%d] = %v, want %v", c, i, j, got, want)
				}
			}
		}
	}
}

func TestLimits(t *testing.T) {
	own := []float64{-30, -3, 0.1, 8.5, 30}
	for _, c := range []struct {
		c         copula.Copula
		z         []float64
		want      []float64
		tolerance float64
	}{
		{copula.Gumbel{Theta: 1}, append([]float64{30, -30}, own...), own, 1e-12},
		{copula.Gumbel{Theta: 1 + 1e-12}, append([]float64{1, -1}, own...), own, 1e-9},
		{copula.Clayton{Theta: 1e-8}, append([]float64{0}, own...), own, 1e-4},
		{copula.Clayton{Theta: 1e8}, append([]float64{-30}, own...), slices.Repeat([]float64{-30}, 5), 1e-6},
		{copula.Gumbel{Theta: 1e8}, append([]float64{1, 2}, own...), nil, 1e-5},
		{copula.StudentT{Nu: 1e8, Rho: 1}, append([]float64{0, 30}, own[1:]...), slices.Repeat([]float64{30}, 5), 1e-3},
	} {
		got := scores(transform(t, c.c, 5), 5, c.z...)
		if c.want == nil { // comonotone
			c.want = slices.Repeat(got[:1], 5)
		}
		if !(floats.Distance(got, c.want, 1) <= c.tolerance) {
			t.Errorf("%#v: scores = %v, want %v", c.c, got, c.want)
		}
	}
}

// Along each input, out to ±40, a score is finite, has no jump, and moves the
// way that the documentation says.
func TestScoresAreContinuousAndMonotone(t *testing.T) {
	copulas := []copula.Copula{copula.Gumbel{Theta: 1 + 1e-9}}
	for _, x := range []float64{1e-8, 0.05, 2, 200, 1e8} {
		copulas = append(copulas, copula.Clayton{Theta: x}, copula.Gumbel{Theta: max(x, 1+x/2)}, copula.StudentT{Nu: x})
	}
	rng := rand.New(rand.NewPCG(3, 4))
	for _, c := range copulas {
		tr := transform(t, c, 1)
		_, student := c.(copula.StudentT)
		for _, scale := range []float64{1, 10} {
			for k := range tr.Dim() {
				z := normals(rng, tr.Dim(), scale)
				if student {
					z[1] = math.Abs(z[1])
				}
				at := func(x float64) float64 { z[k] = x; return scores(tr, 1, z...)[0] }
				const step = 0.25
				for x := -40.01; x < 40; x += step {
					lo, hi := x, x+step
					atLo, atHi := at(lo), at(hi)
					if rise := atHi - atLo; !(rise >= -1e-9) || math.IsInf(rise, 0) {
						t.Fatalf("%#v: the score goes from %v to %v on the way to %v", c, atLo, atHi, z)
					}
					if student && k == 1 && lo < 0 && hi > 0 {
						continue // a tiny W makes this too steep to resolve
					}
					// Following the steeper half leads to any jump.
					for atHi-atLo > 1e-2 && hi-lo > 1e-12 {
						if mid, atMid := (lo+hi)/2, at((lo+hi)/2); atMid-atLo > atHi-atMid {
							hi, atHi = mid, atMid
						} else {
							lo, atLo = mid, atMid
						}
					}
					if !(atHi-atLo <= 1e-2) {
						t.Fatalf("%#v: the score jumps from %v to %v at %v", c, atLo, atHi, z)
					}
				}
			}
		}
	}
}

var everyKind = []copula.Copula{
	copula.Gaussian{Rho: 0.5},
	copula.StudentT{Nu: 4, Rho: 0.5},
	copula.Clayton{Theta: 2},
	copula.Gumbel{Theta: 2},
	copula.Survival{Of: copula.Clayton{Theta: 2}},
}

func TestScoresOnlyWriteScores(t *testing.T) {
	for _, c := range append([]copula.Copula{nil, copula.StudentT{Nu: 3, Corr: matrix}}, everyKind...) {
		tr := transform(t, c, 3)
		z, s := normals(rand.New(rand.NewPCG(5, 6)), tr.Dim(), 1), make([]float64, 3)
		before := slices.Clone(z)
		if allocs := testing.AllocsPerRun(10, func() { tr.Scores(s, z) }); allocs > 0 || !slices.Equal(z, before) {
			t.Errorf("%#v: %v allocations, and z went from %v to %v", c, allocs, before, z)
		}
		for _, got := range [][]float64{scores(tr, 3, z[1:]...), scores(tr, 2, z...), scores(tr, 4, z...)} {
			if slices.ContainsFunc(got, func(x float64) bool { return !math.IsNaN(x) }) {
				t.Errorf("%#v: slices of the wrong length gave %v, want NaN", c, got)
			}
		}
	}
}

func TestBadInput(t *testing.T) {
	nan := math.NaN()
	for _, c := range []struct {
		c    copula.Copula
		n    int
		want string
	}{
		{nil, 0, "n is 0"},
		{(*copula.Clayton)(nil), 2, "nil *copula.Clayton"},
		{copula.Gumbel{Theta: 0.9}, 2, "Gumbel.Theta is 0.9, want at least 1"},
		{copula.Gumbel{Theta: nan}, 2, "Gumbel.Theta is NaN"},
		{copula.Gumbel{Theta: math.Inf(1)}, 2, "Gumbel.Theta is +Inf"},
		{copula.Clayton{}, 2, "Clayton.Theta is 0"},
		{copula.Clayton{Theta: -0.5}, 2, "Clayton.Theta is -0.5"},
		{copula.Clayton{Theta: 1e-300}, 2, "Clayton.Theta is 1e-300"},
		{copula.StudentT{Rho: 0.5}, 2, "StudentT.Nu is 0"},
		{copula.StudentT{Nu: math.Inf(1)}, 2, "StudentT.Nu is +Inf"},
		{copula.StudentT{Nu: 4, Rho: 50}, 2, "StudentT.Rho is 50"},
		{copula.Gaussian{Rho: nan}, 2, "Gaussian.Rho is NaN"},
		{copula.Gaussian{Rho: -0.6}, 3, "Gaussian.Rho is -0.6, want a number from -0.5 to 1"},
		{copula.Gaussian{Rho: 0.5, Corr: matrix}, 3, "only one"},
		{copula.Gaussian{Corr: matrix}, 4, "Gaussian.Corr has 3 rows, want one for each of 4"},
		{copula.Gaussian{Corr: [][]float64{}}, 2, "Gaussian.Corr has 0 rows"},
		{copula.Gaussian{Corr: [][]float64{{1, 0.5}, {0.4, 1}}}, 2, "Gaussian.Corr: correlation [1][0]"},
		{copula.Gaussian{Corr: [][]float64{{1, 0.9, -0.9}, {0.9, 1, 0.9}, {-0.9, 0.9, 1}}}, 3, "not positive semidefinite"},
		{copula.Survival{}, 2, "Survival.Of is nil"},
		{copula.Survival{Of: copula.Gumbel{}}, 2, "Survival.Of: Gumbel.Theta is 0"},
	} {
		_, err := copula.New(c.c, c.n)
		if err == nil || !strings.HasPrefix(err.Error(), "copula: ") || !strings.Contains(err.Error(), c.want) {
			t.Errorf("New(%#v, %d): error = %v, want one with %q", c.c, c.n, err, c.want)
		}
	}
}

func BenchmarkTenScores(b *testing.B) {
	for _, c := range everyKind {
		b.Run(strings.TrimPrefix(fmt.Sprintf("%T", c), "copula."), func(b *testing.B) {
			const draws = 1024
			tr := transform(b, c, 10)
			dim := tr.Dim()
			z, s := normals(rand.New(rand.NewPCG(1, 2)), draws*dim, 1), make([]float64, 10)
			for i := 0; b.Loop(); i = (i + 1) % draws {
				tr.Scores(s, z[i*dim:][:dim])
			}
		})
	}
}
