package special

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// The far tails are compared with high-precision values through the laws of
// package marginal.

func near(got, want, tol float64) bool {
	return got == want || math.Abs(got-want) <= tol*math.Abs(want)
}

func logUniform(rng *rand.Rand, lo, hi float64) float64 {
	return lo * math.Pow(hi/lo, rng.Float64())
}

// score draws half of its values from the body and half from the far tails.
func score(rng *rand.Rand) float64 {
	if rng.IntN(2) == 0 {
		return rng.NormFloat64()
	}
	return 74*rng.Float64() - 37
}

func TestAgreesWithGonumInTheBody(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		a, b, z := logUniform(rng, 0.05, 100), logUniform(rng, 0.5, 100), 1.5*rng.NormFloat64()
		if x := GammaFromNormal(a, z); !near(mathext.GammaIncRegComp(a, x), normal.Tail(z), 1e-11) {
			t.Fatalf("GammaFromNormal(%v, %v) = %v has the wrong tail", a, z, x)
		}
		if x := NewBeta(a, b).Quantile(normal.LogTails(z)); x < 0.999 && !near(mathext.RegIncBeta(a, b, x), normal.CDF(z), 1e-11) {
			t.Fatalf("Beta(%v, %v) at z = %v is %v, which has the wrong CDF", a, b, z, x)
		}
		if x := NewStudent(b).FromNormal(z); !near(distuv.StudentsT{Sigma: 1, Nu: b}.Survival(x), normal.Tail(z), 1e-9) {
			t.Fatalf("NewStudent(%v).FromNormal(%v) = %v has the wrong tail", b, z, x)
		}
	}
}

func TestGammaRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 20000 {
		a, z := logUniform(rng, 1e-12, 1e10), score(rng)
		u := LogGammaFromNormal(a, z)
		if got := normal.Score(NewGamma(a).LogTails(math.Exp(u), u)); !(math.Abs(got-z) <= 1e-12+1e-14*math.Sqrt(a)) {
			t.Fatalf("shape %v: z = %v gives log x = %v, and back %v", a, z, u, got)
		}
	}
}

func TestStudentRoundTrip(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	for i := range 20000 {
		nu, z := logUniform(rng, 0.05, 1e4), score(rng)
		switch i % 10 {
		case 0:
			nu = logUniform(rng, 1e4, 1e100)
		case 1:
			z *= logUniform(rng, 1e-100, 1)
		}
		x := NewStudent(nu).FromNormal(z)
		if math.IsInf(x, 0) && NewStudent(nu).ToNormal(math.MaxFloat64) < math.Abs(z) {
			continue
		}
		if got := NewStudent(nu).ToNormal(x); !near(got, z, 1e-12) {
			t.Fatalf("nu %v: z = %v gives %v, and back %v", nu, z, x, got)
		}
	}
}

func TestEndsAndBadInput(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	for i, c := range [][2]float64{
		{GammaFromNormal(2, -inf), 0}, {GammaFromNormal(2, inf), inf},
		{NewStudent(3).FromNormal(0), 0}, {NewStudent(3).FromNormal(-inf), -inf},
		{NewStudent(3).ToNormal(0), 0}, {NewStudent(3).ToNormal(inf), inf},
	} {
		if c[0] != c[1] {
			t.Errorf("case %d: got %v, want %v", i, c[0], c[1])
		}
	}
	for i, f := range []func(a, x float64) float64{
		GammaFromNormal,
		func(nu, z float64) float64 { return NewStudent(nu).FromNormal(z) },
		func(nu, t float64) float64 { return NewStudent(nu).ToNormal(t) },
	} {
		for _, c := range [][2]float64{{0, 1}, {-1, 1}, {inf, 1}, {nan, 1}, {2, nan}} {
			if got := f(c[0], c[1]); !math.IsNaN(got) {
				t.Errorf("function %d at %v = %v, want NaN", i, c, got)
			}
		}
	}
}

func Example() {
	// The chi-square with one degree of freedom, at probability 1e-9.
	fmt.Printf("%.6g\n", 2*GammaFromNormal(0.5, normal.Quantile(1e-9)))
	fmt.Printf("%.4g\n", NewStudent(200).FromNormal(normal.Quantile(3e-14)))
	// Output:
	// 1.5708e-18
	// -8.081
}

func Benchmark(b *testing.B) {
	rng := rand.New(rand.NewPCG(7, 8))
	var zs [1024]float64
	for i := range zs {
		zs[i] = rng.NormFloat64()
	}
	run := func(name string, a float64, f func(z float64) float64) {
		b.Run(fmt.Sprintf("%s/%v", name, a), func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				f(zs[i%len(zs)])
			}
		})
	}
	for _, a := range []float64{0.05, 2.5, 1e6} {
		run("GammaFromNormal", a, func(z float64) float64 { return GammaFromNormal(a, z) })
	}
	for _, nu := range []float64{4, 200} {
		run("Student.ToNormal", nu, NewStudent(nu).ToNormal)
		run("Student.FromNormal", nu, NewStudent(nu).FromNormal)
	}
}
