package path

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
)

func build(t testing.TB, p Process) *Transform {
	t.Helper()
	tr, err := New(p)
	if err != nil {
		t.Fatal(err)
	}
	return tr
}

// loadings returns the matrix of the linear map, a row for each value.
func loadings(tr *Transform) [][]float64 {
	rows, w := make([][]float64, tr.Len()), make([]float64, tr.Len())
	for k := range tr.Dim() {
		z := make([]float64, tr.Dim())
		z[k] = 1
		tr.Values(w, z)
		for i, v := range w {
			rows[i] = append(rows[i], v)
		}
	}
	return rows
}

// checkCovariance compares the covariance of motion i at s and motion j at t.
func checkCovariance(t *testing.T, p Process, times []float64, want func(i int, s float64, j int, t float64) float64) {
	t.Helper()
	rows := loadings(build(t, p))
	n := len(rows) / len(times)
	for a := range rows {
		for b := range a + 1 {
			i, s, j, u := a%n, times[a/n], b%n, times[b/n]
			got, scale := floats.Dot(rows[a], rows[b]), math.Sqrt(want(i, s, i, s)*want(j, u, j, u))
			if !(math.Abs(got-want(i, s, j, u)) <= 1e-11*scale) {
				t.Fatalf("%.3v: motion %d at %v and %d at %v have covariance %v, want %v", p, i, s, j, u, got, want(i, s, j, u))
			}
		}
	}
}

var uneven = []float64{0.001, 0.25, 0.26, 1, 1.000001, 3, 30}

func TestBrownianCovariance(t *testing.T) {
	for _, p := range []Brownian{
		{}, {N: 3}, {N: 5, Rho: 0.3}, {N: 5, Rho: 1}, {N: 5, Rho: -0.25}, {N: 2, Rho: -1},
		{Corr: [][]float64{{1, 0.5, -0.2}, {0.5, 1, 0.1}, {-0.2, 0.1, 1}}},
		{N: 3, Corr: [][]float64{{1, -1, 0.3}, {-1, 1, -0.3}, {0.3, -0.3, 1}}},
	} {
		p.Times = uneven
		checkCovariance(t, p, uneven, func(i int, s float64, j int, u float64) float64 {
			switch {
			case i == j:
				return min(s, u)
			case p.Corr != nil:
				return p.Corr[i][j] * min(s, u)
			}
			return p.Rho * min(s, u)
		})
	}
}

func checkFractional(t *testing.T, p Fractional) {
	t.Helper()
	H, h := p.H, p.H+0.5
	// The constant in another of its forms.
	c := math.Sqrt(math.Gamma(2*H+1)*math.Sin(math.Pi*min(H, 1-H))) / math.Gamma(h)
	checkCovariance(t, p, p.Times, func(i int, s float64, j int, u float64) float64 {
		switch {
		case i+j == 0:
			return min(s, u)
		case i+j == 2:
			return (math.Pow(s, 2*H) + math.Pow(u, 2*H) - math.Pow(math.Abs(s-u), 2*H)) / 2
		case i == 1:
			s, u = u, s
		}
		return p.Rho * c * (math.Pow(u, h) - math.Pow(max(u-s, 0), h)) / h
	})
}

func TestFractionalCovariance(t *testing.T) {
	for _, H := range []float64{1e-6, 0.15, 0.5 - 1e-5, 0.5 - 1e-7, 0.5, 0.5 + 1e-9, 0.5 + 1e-6, 0.75, 0.99, 1 - 1e-12} {
		for _, rho := range []float64{-1, -0.3, 0, 1 - 1e-13, 1} {
			for _, times := range [][]float64{{2}, {0.001, 0.25, 0.26, 1, 3, 30}, Grid(1, 40)} {
				checkFractional(t, Fractional{times, H, rho})
			}
		}
	}
	checkFractional(t, Fractional{Grid(1, 250), 0.5 + 1e-6, 1})
}

func TestFractionalOnRandomGrids(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 100 {
		times, unit := make([]float64, 1+rng.IntN(20)), math.Pow(10, 40*rng.Float64()-20)
		for k := range times {
			times[k] = unit * (0.01 + rng.Float64())
		}
		checkFractional(t, Fractional{floats.CumSum(times, times), rng.Float64(), 2*rng.Float64() - 1})
	}
}

// What the driver since time 0 leaves of Bᴴ's variance is the integral over its
// past. That checks the constant C against the definition.
func TestFractionalLeavesThePast(t *testing.T) {
	const H = 0.6
	last := loadings(build(t, Fractional{Grid(1, 200), H, 1}))[399]
	got := floats.Dot(last[200:], last[200:])
	past := quad.Fixed(func(x float64) float64 {
		s := math.Exp(x)
		return s * math.Pow(math.Pow(s, H-0.5)*math.Expm1((H-0.5)*math.Log1p(1/s)), 2)
	}, -40, 40, 400, nil, 0)
	if want := past / (past + 1/(2*H)); !(math.Abs(got/want-1) <= 0.005) {
		t.Errorf("variance left = %v, want %v", got, want)
	}
}

func TestSingularTakesFewerInputs(t *testing.T) {
	for _, c := range []struct {
		p   Process
		dim int
	}{
		{Fractional{Grid(1, 100), 0.5, -1}, 100},
		{Fractional{uneven, 0.5, 1}, len(uneven)},
		{Fractional{Grid(1, 100), 0.5, 0.9}, 200},
		{&Fractional{Grid(1, 100), 0.1, 1}, 200},
		{Brownian{Times: Grid(1, 10), Corr: [][]float64{{1, 1}, {1, 1}}}, 10},
	} {
		if got := build(t, c.p).Dim(); got != c.dim {
			t.Errorf("%.3v takes %d inputs, want %d", c.p, got, c.dim)
		}
	}
}

// Each has 12 values.
var processes = []Process{
	Brownian{Times: Grid(2, 4), N: 3, Rho: 0.4},
	Brownian{Times: Grid(2, 6), Corr: [][]float64{{1, -0.7}, {-0.7, 1}}},
	Fractional{Grid(2, 6), 0.2, -0.5},
}

func TestValuesAreLinearAndSumIncrements(t *testing.T) {
	for _, p := range processes {
		tr := build(t, p)
		rows := loadings(tr)
		var wg sync.WaitGroup
		for seed := range uint64(4) {
			wg.Add(1)
			go func() {
				defer wg.Done()
				rng := rand.New(rand.NewPCG(seed, 1))
				var z, w, dw [12]float64
				for i := range z {
					z[i], w[i], dw[i] = rng.NormFloat64(), 7, 7
				}
				tr.Values(w[:], z[:])
				tr.Increments(dw[:], z[:])
				sums := make([]float64, tr.motions)
				for i, row := range rows {
					sums[i%tr.motions] += dw[i]
					if want := floats.Dot(row, z[:]); !(math.Abs(w[i]-want)+math.Abs(sums[i%tr.motions]-want) <= 1e-13) {
						t.Errorf("%v: value %d is %v and the increments sum to %v, want %v", p, i, w[i], sums[i%tr.motions], want)
					}
				}
			}()
		}
		wg.Wait()
	}
}

func TestScratchStaysOnTheStack(t *testing.T) {
	for _, p := range processes {
		tr := build(t, p)
		if n := testing.AllocsPerRun(10, func() {
			var z, w [12]float64
			tr.Values(w[:], z[:])
			tr.Increments(w[:], z[:])
		}); n != 0 {
			t.Errorf("%v: %v allocations, want none", p, n)
		}
	}
}

func TestWrongLengthsGiveNaN(t *testing.T) {
	for _, tr := range []*Transform{{}, build(t, processes[0]), build(t, processes[2])} {
		for _, n := range [][2]int{{11, 12}, {13, 12}, {12, 11}, {12, 13}, {0, 0}} {
			for _, fill := range []func(w, z []float64){tr.Values, tr.Increments} {
				w := make([]float64, n[0])
				fill(w, make([]float64, n[1]))
				if floats.Count(math.IsNaN, w) != len(w) {
					t.Errorf("%d values from %d inputs are %v, want NaN", n[0], n[1], w)
				}
			}
		}
	}
}

func TestErrors(t *testing.T) {
	nan, one := math.NaN(), []float64{1}
	for _, c := range []struct {
		p    Process
		want string
	}{
		{nil, "the process is nil"},
		{(*Brownian)(nil), "the process is nil"},
		{(*Fractional)(nil), "the process is nil"},
		{Brownian{Times: Grid(1, -1)}, "Brownian.Times is empty"},
		{Brownian{Times: Grid(-1, 2)}, "Brownian.Times[0] is -0.5"},
		{Brownian{Times: []float64{0, 1}}, "Brownian.Times[0] is 0"},
		{Brownian{Times: []float64{1, 1}}, "Brownian.Times[1] is 1"},
		{Brownian{Times: []float64{1, math.Inf(1)}}, "Brownian.Times[1] is +Inf"},
		{Brownian{Times: one, N: -1}, "Brownian.N is -1"},
		{Brownian{Times: one, N: math.MaxInt}, fmt.Sprint("Brownian.N is ", math.MaxInt)},
		{Brownian{Times: one, Rho: 0.5}, "Brownian.Rho is 0.5 and N is 0"},
		{Brownian{Times: one, N: 3, Rho: -0.6}, "Brownian.Rho is -0.6, want a number from -0.5"},
		{Brownian{Times: one, N: 3, Rho: nan}, "Brownian.Rho is NaN"},
		{Brownian{Times: one, Rho: 0.5, Corr: [][]float64{one}}, "Brownian.Rho is 0.5 and Corr is set"},
		{Brownian{Times: one, N: 2, Corr: [][]float64{one}}, "Brownian.Corr has 1 rows"},
		{Brownian{Times: one, Corr: [][]float64{{1, 2}, {2, 1}}}, "Brownian.Corr: correlation [0][1] is 2"},
		{Fractional{Times: []float64{nan}, H: 0.3}, "Fractional.Times[0] is NaN"},
		{Fractional{Times: Grid(1, 10_000), H: 0.3}, "Fractional.Times has 10000 times"},
		{Fractional{Times: one}, "Fractional.H is 0"},
		{Fractional{Times: one, H: 1}, "Fractional.H is 1"},
		{Fractional{Times: one, H: 0.3, Rho: nan}, "Fractional.Rho is NaN"},
	} {
		if _, err := New(c.p); err == nil || !strings.HasPrefix(err.Error(), "path: "+c.want) {
			t.Errorf("error is %v, want path: %s", err, c.want)
		}
	}
}

func BenchmarkIncrements(b *testing.B) {
	for name, p := range map[string]Process{
		"brownian125x50": Brownian{Times: Grid(1, 50), N: 125, Rho: 0.1},
		"fractional100":  Fractional{Grid(1, 100), 0.15, -0.3},
	} {
		b.Run(name, func(b *testing.B) {
			tr := build(b, p)
			w, z := make([]float64, tr.Len()), slices.Repeat([]float64{0.5}, tr.Dim())
			for b.Loop() {
				tr.Increments(w, z)
			}
		})
	}
}
