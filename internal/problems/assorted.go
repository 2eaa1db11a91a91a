package problems

import (
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// Assorted returns problems of many shapes: rotated, padded with idle inputs,
// with many regions, and with jumps. Their truths are closed forms or
// one-dimensional integrals.
func Assorted() []Problem {
	q := normal.Tail
	of := func(name string, dim int, threshold, truth float64, loss func(z []float64) float64) Problem {
		return Problem{Name: name, Dim: dim, Threshold: threshold, Truth: truth, Loss: loss}
	}
	return []Problem{
		of("six faces", 3, 4.2, either(2*q(4.2), 2*q(4.2), 2*q(4.2)), func(z []float64) float64 {
			return max(math.Abs(z[0]), math.Abs(z[1]), math.Abs(z[2]))
		}).Rotated(15),
		of("unequal five", 5, 1, either(q(4), q(4.3), q(4.6), q(5), q(5.5)), func(z []float64) float64 {
			return max(z[0]/4, z[1]/4.3, z[2]/4.6, z[3]/5, z[4]/5.5)
		}).Rotated(40),
		of("hidden cliff", 2, 5, either(q(5), q(4.2)), func(z []float64) float64 { return z[0] + 100*step(z[1] > 4.2) }).Rotated(25),
		of("two cliffs", 2, 0.5, either(q(4), q(4.4)), func(z []float64) float64 { return step(z[0] > 4) + step(z[1] < -4.4) }).Padded(60),
		of("corner", 3, 2, math.Pow(q(2), 3), floats.Min).Rotated(12),
		of("two corners", 2, 3, 2*q(3)*q(3), func(z []float64) float64 { return max(min(z[0], z[1]), min(-z[0], -z[1])) }).Padded(8),
		of("saddle", 2, 12, 2*over(func(z float64) float64 { return step(z > 0) * q(12/math.Abs(z)) }), func(z []float64) float64 { return z[0] * z[1] }).Rotated(6),
		of("hollow parabola", 2, 6, over(func(z float64) float64 { return q(6 - 0.3*z*z) }), func(z []float64) float64 { return z[0] + 0.3*z[1]*z[1] }).Rotated(20),
		of("far ball", 2, -0.25, over(func(z float64) float64 {
			half := math.Sqrt(max(0.25-z*z, 0))
			return q(4.5-half) - q(4.5+half)
		}), func(z []float64) float64 { return -(z[0]-4.5)*(z[0]-4.5) - z[1]*z[1] }).Rotated(4),
		of("stripes", 1, 0.5, q(4)-q(4.25)+q(4.5)-q(4.75)+q(5), func(z []float64) float64 {
			return step(z[0] > 5 || z[0] > 4 && math.Mod(z[0], 0.5) < 0.25)
		}).Padded(3),
		of("count of forty", 40, 9.5, distuv.Binomial{N: 40, P: q(1.5)}.Survival(9.5), func(z []float64) (count float64) {
			for _, x := range z {
				count += step(x > 1.5)
			}
			return count
		}),
		of("second of six", 6, 3, distuv.Binomial{N: 6, P: q(3)}.Survival(1.5), func(z []float64) float64 {
			return slices.Sorted(slices.Values(z))[4]
		}),
		of("plane or shell", 9, 1, either(q(4), distuv.ChiSquared{K: 8}.Survival(36)), func(z []float64) float64 {
			return max(z[0]/4, floats.Dot(z[1:], z[1:])/36)
		}),
		of("steps of a sum", 200, 8, q(4.5), func(z []float64) float64 { return math.Floor(2 * Linear(z)) }),
	}
}
