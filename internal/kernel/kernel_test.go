package kernel

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"
)

var exhaustive = flag.Bool("exhaustive", false, "check Phi at every float32 from 2⁻²⁰ to 16 in size")

var inf = float32(math.Inf(1))

// uniforms returns n values in [lo, hi), the same on every architecture.
func uniforms(rng *rand.Rand, n int, lo, hi float32) []float32 {
	x := make([]float32, n)
	for i := range x {
		x[i] = lo + float32((hi-lo)*rng.Float32())
	}
	return x
}

func TestAffineAndAddScaled(t *testing.T) {
	const n, s, x, y = 40, 1.25, -0.7, 2.1
	rng := rand.New(rand.NewPCG(1, 2))
	a, b, c := uniforms(rng, n, -4, 4), uniforms(rng, n, -1, 1), uniforms(rng, n, -1, 1)
	got := uniforms(rng, n, -1, 1)
	Affine(got, a, b, s, x)
	AddScaled(got, c, y)
	for i := range got {
		want := float64(a[i])*s + float64(b[i])*x + float64(c[i])*y
		if !(math.Abs(float64(got[i])-want) <= 1e-6) {
			t.Errorf("t[%d] = %v, want %v", i, got[i], want)
		}
	}
}

func TestPhiAccuracy(t *testing.T) {
	stride := uint32(211)
	if *exhaustive {
		stride = 1
	}
	var far, left, right float64
	for b := math.Float32bits(0x1p-20); b <= math.Float32bits(16); b += stride * Lanes / 2 {
		var xs [Lanes]float32
		for j := range uint32(Lanes / 2) {
			x := math.Float32frombits(b + j*stride)
			xs[2*j], xs[2*j+1] = x, -x
		}
		ps := xs
		Phi(ps[:])
		for j, x := range xs {
			got, want := float64(ps[j]), math.Erfc(-float64(x)/math.Sqrt2)/2
			valid := got == 0 || 0x1p-126 <= got && got <= 1
			if !valid || x < -12.95 && got != 0 || x >= 5.5 && got != 1 {
				t.Fatalf("Phi(%v) = %v", x, got)
			}
			switch err := math.Abs(got - want); {
			case x >= 0:
				right = max(right, err)
			case x >= -6:
				left = max(left, err/want)
			case x >= -12.94:
				far = max(far, err/want)
			}
		}
	}
	t.Logf("relative error %.3g below -6, %.3g on [-6, 0]; absolute error %.3g above 0", far, left, right)
	if !(far < 1e-6 && left < 2e-7 && right < 7e-8) {
		t.Error("want below 1e-6, 2e-7 and 7e-8")
	}
}

// extremes holds arguments of Phi with their exact results.
var extremes = [2 * Lanes][2]float32{
	{-inf, 0}, {-math.MaxFloat32, 0}, {-1e30, 0}, {-2 * phiRound, 0}, {-phiRound, 0}, {-13, 0},
	{inf, 1}, {math.MaxFloat32, 1}, {1e30, 1}, {1024, 1}, {5.5, 1},
	{0, 0.5}, {1e-30, 0.5}, {-1e-44, 0.5},
	{float32(math.NaN()), 0}, {-float32(math.NaN()), 0},
}

func TestPhiExtremes(t *testing.T) {
	var got [len(extremes)]float32
	for i, e := range extremes {
		got[i] = e[0]
	}
	Phi(got[:])
	for i, e := range extremes {
		if got[i] != e[1] {
			t.Errorf("Phi(%v) = %v, want %v", e[0], got[i], e[1])
		}
	}
}

func TestWrongLengthsPanic(t *testing.T) {
	f := func(n int) []float32 { return make([]float32, n) }
	for name, call := range map[string]func(){
		"Affine a":  func() { Affine(f(16), f(8), f(16), 1, 1) },
		"Affine b":  func() { Affine(f(16), f(16), f(8), 1, 1) },
		"AddScaled": func() { AddScaled(f(16), f(8), 1) },
		"Phi":       func() { Phi(f(9)) },
		"Map":       func() { new(Curve).Map(f(16), f(8)) },
		"Moments":   func() { new(Moments).Add(f(72), new(Row), new(Row), new(Weight)) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			call()
		})
	}
}
