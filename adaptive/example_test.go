package adaptive_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log"
	"math"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/floats"
)

// The sum of ten standard normals has an ES at 99.9% of 10.648.
func ExampleRun() {
	model := sampling.Func(10, floats.Sum)
	s, err := adaptive.Run(context.Background(), model, adaptive.Settings{Level: 0.999, N: 50_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	es, err := s.ES(0.999)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("ES %.2f, within 0.1%%: %v\n", es.Value, es.RelErr() < 0.001)
	// Output: ES 10.65, within 0.1%: true
}

// Either tail of a normal beyond 5 has probability 2.87e-7. Both are found.
func ExampleProbability() {
	model := sampling.Func(1, func(z []float64) float64 { return math.Abs(z[0]) })
	r, err := adaptive.Probability(context.Background(), model, 5, adaptive.Settings{N: 50_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1e\n", r.Estimate.Value)
	// Output: 5.7e-07
}

// Tune today, store the proposal, and reuse it tomorrow.
func ExampleTune() {
	ctx, model := context.Background(), sampling.Func(10, floats.Sum)
	tuning, err := adaptive.Tune(ctx, model, adaptive.Settings{Level: 0.99})
	if err != nil {
		log.Fatal(err)
	}
	stored, err := json.Marshal(tuning.Proposal)
	if err != nil {
		log.Fatal(err)
	}

	var proposal sampling.Proposal
	if err := json.Unmarshal(stored, &proposal); err != nil {
		log.Fatal(err)
	}
	s, err := sampling.Run(ctx, model, sampling.Settings{N: 20_000, Proposal: &proposal})
	if err != nil {
		log.Fatal(err)
	}
	es, err := s.ES(0.99)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", es.Value)
	// Output: 8.4
}
