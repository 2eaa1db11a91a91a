//go:build go1.27

package noise_test

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestGenericMethodIsSteered(t *testing.T) {
	for _, n := range []int16{1000, 1024} {
		p, found := steered(t, func(r *rand.Rand) float64 { return float64(r.N(n)) })
		loss, err := p.Evaluate(t.Context(), [][]float64{{-6}, {0.001}, {6}})
		if err != nil || found.Opaque || !slices.Equal(loss, []float64{0, float64(n / 2), float64(n - 1)}) {
			t.Errorf("of %d: %v, %v, from %+v", n, loss, err, found)
		}
	}
}
