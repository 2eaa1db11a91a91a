package problems

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"gonum.org/v1/gonum/floats"
)

// Hidden returns problems in which most of the figure comes from a mode that no
// slope leads to, among the inputs or in the model's own noise.
func Hidden() []Problem {
	q := normal.Tail
	jump := func(size, chance float64) func([]float64, *rand.Rand) float64 {
		return func(z []float64, rng *rand.Rand) float64 { return Linear(z) + size*step(rng.Float64() < chance) }
	}
	return []Problem{
		{Name: "pumps", Dim: 44, Threshold: 4.5, Truth: jumpTail(4.5, 100, math.Pow(q(1.5), 4)),
			Loss: func(z []float64) float64 { return Linear(z[:40]) + 100*step(floats.Min(z[40:]) > 1.5) }},
		{Name: "few pumps", Dim: 5, Threshold: 4.5, Truth: jumpTail(4.5, 100, math.Pow(q(2), 3)),
			Loss: func(z []float64) float64 { return Linear(z[:2]) + 100*step(floats.Min(z[2:]) > 2) }},
		{Name: "valve", Dim: 30, Threshold: 5, Truth: jumpTail(5, 3.5, q(3.5)),
			Loss: func(z []float64) float64 { return Linear(z[:15]) + 3.5*step(Linear(z[15:]) > 3.5) }},
		{Name: "shock", Dim: 10, Threshold: 4.5, Truth: jumpTail(4.5, 3.5, 1e-4), Noisy: jump(3.5, 1e-4)},
		{Name: "jump", Dim: 1, Level: 0.999, Truth: jumpShortfall(1e-3, 10, 1e-4), Noisy: jump(10, 1e-4)},
		{Name: "rarer jump", Dim: 1, Level: 0.9999, Truth: jumpShortfall(1e-4, 10, 2e-5), Noisy: jump(10, 2e-5)},
	}
}

// TwoSided returns the problem of ES of max(y, slope·(-y - start)), for y the
// scaled sum of the inputs. What is tuned for y alone misses the second side.
func TwoSided(dim int, slope, start, level float64) Problem {
	alpha := 1 - level
	v := solve(func(x float64) float64 { return normal.Tail(x) + normal.Tail(start+x/slope) }, alpha, 0, 40)
	return Problem{Name: "two-sided", Dim: dim, Level: level, Truth: v + (excess(v)+slope*excess(start+v/slope))/alpha,
		Loss: func(z []float64) float64 { y := Linear(z); return max(y, slope*(-y-start)) }}
}

// Scattered returns problems whose tails have hundreds of regions, or more.
func Scattered() []Problem {
	return []Problem{
		{Name: "maximum", Dim: 200, Threshold: 5, Truth: either(slices.Repeat([]float64{normal.Tail(5)}, 200)...), Loss: floats.Max},
		{Name: "switches", Dim: 100, Threshold: 7.5, Truth: atLeast(8, slices.Repeat([]float64{normal.Tail(2.326)}, 100)),
			Loss: func(z []float64) float64 { return float64(floats.Count(func(x float64) bool { return x > 2.326 }, z)) }},
		{Name: "fifth of thirty", Dim: 30, Threshold: 2.3, Truth: atLeast(5, slices.Repeat([]float64{normal.Tail(2.3)}, 30)),
			Loss: func(z []float64) float64 { return greatest(5, slices.Clone(z)) }},
		{Name: "product", Dim: 12, Threshold: 50, Truth: 2.294820e-5, Loss: floats.Prod},
		// The truth is from simulation, and good to 0.2%.
		{Name: "oscillator in noise", Dim: 200, Threshold: 1.8, Truth: 1.1161e-4, Loss: oscillator()},
	}
}

// greatest returns the kth greatest of x, which it reorders.
func greatest(k int, x []float64) float64 {
	slices.Sort(x)
	return x[len(x)-k]
}

// oscillator returns the peak response of a damped oscillator to white noise,
// after Au and Beck (2001).
func oscillator() func(z []float64) float64 {
	const omega, zeta, h = 7.85, 0.02, 0.05
	d, r := omega*math.Sqrt(1-zeta*zeta), math.Exp(-zeta*omega*h)
	a, b, c := 2*r*math.Cos(d*h), -r*r, math.Sqrt(2*math.Pi*h)*r*math.Sin(d*h)/d
	return func(z []float64) (peak float64) {
		var x, before float64
		for _, force := range z {
			x, before = a*x+b*before+c*force, x
			peak = max(peak, math.Abs(x))
		}
		return peak
	}
}
