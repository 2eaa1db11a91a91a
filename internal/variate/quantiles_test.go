package variate

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mathext"
)

// The tolerance is the sum of both functions' errors.
func TestQuantilesAgreeWithWichura(t *testing.T) {
	ps := []float64{0, 0x1p-70, 1e-9, 0.5 - 0x1p-54, 0.5 + 1e-9}
	// A Taylor polynomial is at its worst at the ends of its piece.
	for p := leastTabled / 2; p <= 0.5; p = math.Float64frombits(math.Float64bits(p) + 1<<(52-pieceBits)) {
		ps = append(ps, math.Nextafter(p, 0), p)
	}
	rng := rand.New(rand.NewPCG(12, 13))
	for range 50_000 {
		ps = append(ps, math.Exp2(-1-9*rng.Float64()))
	}
	for _, p := range ps {
		ps = append(ps, 1-p)
	}
	z := slices.Clone(ps)
	NormalQuantiles(z)
	for i, p := range ps {
		if want := mathext.NormalQuantile(p); z[i] != want && !(math.Abs(z[i]/want-1) < 1.5e-15) {
			t.Fatalf("quantile of %v = %v, want %v", p, z[i], want)
		}
	}
}
