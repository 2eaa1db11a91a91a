// Tandem estimates the chance that the second of two queues in a row overflows before
// the system is empty again.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/splitting"
)

const (
	arrival, first, second = 1.0, 4.0, 2.0 // the rates of arrival and of service
	buffer                 = 30
)

// queues holds the number of jobs at each station.
type queues [2]int

// rates returns those of an arrival, and of a service at each station.
func rates(q queues) (in, through, out float64) {
	return arrival, first * float64(min(q[0], 1)), second * float64(min(q[1], 1))
}

func step(q queues, rng *rand.Rand) queues {
	switch in, through, out := rates(q); {
	case rng.Float64()*(in+through+out) < in:
		return queues{q[0] + 1, q[1]}
	case rng.Float64()*(through+out) < through:
		return queues{q[0] - 1, q[1] + 1}
	}
	return queues{q[0], q[1] - 1}
}

func overflow(ctx context.Context) (splitting.ChainResult, error) {
	return splitting.Reach(ctx, splitting.Chain[queues]{
		Start: queues{1, 0},
		Step:  step,
		// Jobs at the first station will come to the second, so they count toward
		// the score, though only the second's own can take it past the buffer.
		Score: func(q queues) float64 {
			if q[1] > buffer {
				return buffer + 1
			}
			return float64(min(q[0]+q[1], buffer))
		},
		Stop: func(q queues) bool { return q == queues{} },
	}, buffer, splitting.Settings{N: 10_000_000})
}

func main() {
	r, err := overflow(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("P(overflow) = %v, from %d steps over %d levels\n", r.Estimate, r.Steps, len(r.Ladder))
}
