package problems

import (
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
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
	basis := orthonormal(p.Dim, dim, rand.New(rand.NewPCG(uint64(dim), uint64(p.Dim))))
	return Problem{
		Name: fmt.Sprintf("%s rotated in %d", p.Name, dim), Dim: dim, Threshold: p.Threshold, Truth: p.Truth,
		Loss: func(z []float64) float64 { return p.Loss(project(basis, z)) },
	}
}

// orthonormal returns n random orthonormal vectors.
func orthonormal(n, dim int, rng *rand.Rand) [][]float64 {
	basis := numeric.Matrix(n, dim)
	for i, b := range basis {
		for j := range b {
			b[j] = rng.NormFloat64()
		}
		for _, earlier := range basis[:i] {
			floats.AddScaled(b, -floats.Dot(b, earlier), earlier)
		}
		floats.Scale(1/floats.Norm(b, 2), b)
	}
	return basis
}

// project returns the coordinates of z along each vector of the basis.
func project(basis [][]float64, z []float64) []float64 {
	x := make([]float64, len(basis))
	for i, b := range basis {
		x[i] = floats.Dot(b, z)
	}
	return x
}
