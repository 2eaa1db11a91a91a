package splitting_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/splitting"
)

// peak is the highest point of a random walk.
func peak(z []float64) (top float64) {
	var walk float64
	for _, step := range z {
		walk += step
		top = max(top, walk)
	}
	return top
}

// The chance that a walk of 100 steps ever passes 45, and some walks that do.
func ExampleProbability() {
	r, err := splitting.Probability(context.Background(), sampling.Func(100, peak), 45, splitting.Settings{N: 50_000, Scenarios: 3})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(3e-6 < r.Estimate.Value && r.Estimate.Value < 1e-5)
	for _, z := range r.Scenarios {
		fmt.Println(peak(z) > 45)
	}
	// Output:
	// true
	// true
	// true
	// true
}

func ExampleRun() {
	s, err := splitting.Run(context.Background(), sampling.Func(100, peak), splitting.Settings{Level: 0.999999, N: 50_000})
	if err != nil {
		log.Fatal(err)
	}
	v, err := s.VaR(0.999999)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("VaR is %.0f tens\n", v.Value/10)
	// Output: VaR is 5 tens
}

// A queue starts with one job, and gains one half as often as it loses one. The chance
// that it reaches 26 before it is empty is 1/(2²⁶ - 1), or 1.49e-8.
func ExampleReach() {
	queue := splitting.Chain[int]{
		Start: 1,
		Step: func(q int, rng *rand.Rand) int {
			if rng.IntN(3) == 0 {
				return q + 1
			}
			return q - 1
		},
		Score: func(q int) float64 { return float64(q) },
		Stop:  func(q int) bool { return q == 0 },
	}
	r, err := splitting.Reach(context.Background(), queue, 25.5, splitting.Settings{N: 10_000_000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1e\n", r.Estimate.Value)
	// Output: 1.5e-08
}
