package markov_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/splitting"
	"github.com/tailrisk-go/tailrisk/splitting/markov"
)

// A gambler who starts with 1 and bets 1 at even odds reaches 10 once in ten times.
func ExampleChain() {
	gambler := markov.Chain[int]{
		Start: 1,
		Step:  func(wealth int, rng *rand.Rand) int { return wealth + 2*rng.IntN(2) - 1 },
		Score: func(wealth int) float64 { return float64(wealth) },
		Stop:  func(wealth int) bool { return wealth == 0 },
	}
	r, err := splitting.Reach(context.Background(), gambler, 9, splitting.Settings{N: 1_000_000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", r.Estimate.Value)
	// Output: 0.10
}
