package paired

import (
	"math"
	"math/rand/v2"
	"testing"
)

// A law with moves must be that of the draws written out in full.
func TestMovesAreTheirDraws(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 40 {
		size, round := math.Pow(10, 3*rng.Float64()-2), func(x float64) float64 { return x }
		if trial%2 == 1 {
			round = func(x float64) float64 { return math.Round(4*x) / 4 }
		}
		before, after := make([]Section, 4), make([]Section, 4)
		var moves []Move
		for j := range before {
			before[j].Size, after[j].Size = 500, 500
			for range 500 {
				loss, weight, p, more := round(rng.ExpFloat64()), 2*rng.Float64(), rng.Float64(), round(size*rng.Float64())
				before[j].Loss, before[j].Weight = append(before[j].Loss, loss), append(before[j].Weight, weight)
				after[j].Loss, after[j].Weight = append(after[j].Loss, loss, loss+more), append(after[j].Weight, weight*(1-p), weight*p)
				moves = append(moves, Move{j, loss, loss + more, weight * p})
			}
		}
		moved, full := New(before).Moved(moves, 0.1, new(Moves)), New(after)
		for _, mass := range []float64{0.01, 0.07, 0.1, 0.5} {
			got, q := moved.excess(mass)
			want, wantQ := full.excess(mass)
			if gap := got.Plus(-1, want); q != wantQ || !(math.Abs(gap.Value)+gap.StdErr() < 1e-12) {
				t.Fatalf("trial %d at %v: the quantile is %v and the excess %v, want %v and %v", trial, mass, q, got, wantQ, want)
			}
		}
	}
}
