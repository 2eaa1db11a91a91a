package problems

import (
	"fmt"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/matrix"
	"gonum.org/v1/gonum/floats"
)

// Padded returns p with idle inputs after its own, dim in all.
func (p Problem) Padded(dim int) Problem {
	return Problem{
		Name: fmt.Sprintf("%s padded to %d", p.Name, dim), Dim: dim, Threshold: p.Threshold, Truth: p.Truth,
		Loss: func(z []float64) float64 { return p.Loss(z[:p.Dim]) },
	}
}

// Rotated returns p in a random subspace of dim inputs, so that no single
// input means anything.
func (p Problem) Rotated(dim int) Problem {
	rng, basis := rand.New(rand.NewPCG(uint64(dim), uint64(p.Dim))), matrix.New(p.Dim, dim)
	for i, b := range basis {
		for j := range b {
			b[j] = rng.NormFloat64()
		}
		for _, earlier := range basis[:i] {
			floats.AddScaled(b, -floats.Dot(b, earlier), earlier)
		}
		floats.Scale(1/floats.Norm(b, 2), b)
	}
	return Problem{
		Name: fmt.Sprintf("%s rotated in %d", p.Name, dim), Dim: dim, Threshold: p.Threshold, Truth: p.Truth,
		Loss: func(z []float64) float64 {
			x := make([]float64, len(basis))
			for i, b := range basis {
				x[i] = floats.Dot(b, z)
			}
			return p.Loss(x)
		},
	}
}
