package surrogate

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/gp"
	"github.com/tailrisk-go/tailrisk/internal/trial"
)

// Whatever the stand-in says, each candidate must get its own weight on average.
func TestScreenIsUnbiasedForEveryCandidate(t *testing.T) {
	process, err := gp.Fit([][]float64{{-2}, {0}, {1}, {3}}, []float64{-1, 0.5, -0.3, 2}, 0, gp.NewShape(1), 10)
	if err != nil {
		t.Fatal(err)
	}
	const candidates, repeats = 12, 20_000
	rng := rand.New(rand.NewPCG(1, 2))
	for n := 1; n <= 5; n += 2 {
		s := screen{standIn: &standIn{space: space{inputs: 1}, process: process}, edges: []float64{0}, byLoss: n == 3, least: 1,
			importance: func(loss float64) float64 { return 1 + 3*loss }}
		var sums, squares [candidates]float64
		for range repeats {
			z, logRatio := make([][]float64, candidates), make([]float64, candidates)
			for i := range z {
				z[i], logRatio[i] = []float64{float64(i)/3 - 1}, -0.2*float64(i)
			}
			for _, i := range s.pick(z, logRatio, n, rng) {
				share := math.Exp(logRatio[i]+0.2*float64(i)) * candidates / float64(n)
				sums[i], squares[i] = sums[i]+share/repeats, squares[i]+share*share/repeats
			}
		}
		for i, mean := range sums {
			if err := trial.Agrees(mean, math.Sqrt(max(squares[i]-mean*mean, 0)/repeats)+1e-9, 1, 0.2); err != nil {
				t.Errorf("with %d picks, candidate %d: %v", n, i, err)
			}
		}
	}
}
