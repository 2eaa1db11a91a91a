// Package normals fills slices with independent standard normals.
package normals

import "math/rand/v2"

// A Source must be seeded before use, and belongs to one goroutine.
type Source struct{ rng *rand.Rand }

// Seed starts s from rng, which s may go on using.
func (s *Source) Seed(rng *rand.Rand) { s.rng = rng }

// Fill sets each z[i] to a fresh normal.
func (s *Source) Fill(z []float64) {
	for i := range z {
		z[i] = s.rng.NormFloat64()
	}
}
