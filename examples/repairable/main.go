// Repairable estimates the chance that a station of pumps and generators, once a pump has failed,
// goes down before all is repaired. A flood, which stops every pump at once, is a common cause.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/splitting"
)

const (
	pumps, generators = 4, 3 // the station needs one of each

	// The rates, per hour. Each kind has one repairer.
	pumpFails, pumpRepaired           = 1e-4, 0.1
	generatorFails, generatorRepaired = 2e-5, 0.05
	floods                            = 1e-9
)

// A state counts what has failed.
type state struct{ pumps, generators int }

type transition struct {
	to   state
	rate float64
}

func transitions(s state) [5]transition {
	return [...]transition{
		{state{s.pumps + 1, s.generators}, float64(pumps-s.pumps) * pumpFails},
		{state{s.pumps - 1, s.generators}, float64(min(s.pumps, 1)) * pumpRepaired},
		{state{pumps, s.generators}, floods},
		{state{s.pumps, s.generators + 1}, float64(generators-s.generators) * generatorFails},
		{state{s.pumps, s.generators - 1}, float64(min(s.generators, 1)) * generatorRepaired},
	}
}

// step takes one transition, in proportion to the rates.
func step(s state, rng *rand.Rand) state {
	all, total := transitions(s), 0.0
	for _, t := range all {
		total += t.rate
	}
	u := rng.Float64() * total
	for _, t := range all {
		u -= t.rate
		if u < 0 {
			return t.to
		}
	}
	return s
}

func outage(ctx context.Context) (splitting.ChainResult, error) {
	return splitting.Reach(ctx, splitting.Chain[state]{
		Start: state{pumps: 1},
		Step:  step,
		// The score is 1 when the station is down.
		Score: func(s state) float64 { return max(float64(s.pumps)/pumps, float64(s.generators)/generators) },
		Stop:  func(s state) bool { return s == state{} },
	}, 0.99, splitting.Settings{})
}

func main() {
	r, err := outage(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("P(outage) = %v, from %d steps among %d states\n", r.Estimate, r.Steps, r.States)
}
