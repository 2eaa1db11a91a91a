package tune_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling"
)

func ExampleLearn() {
	spec, err := sampling.SpecOf(sampling.Func(1, func(z []float64) float64 { return max(z[0], -z[0]-1) }))
	if err != nil {
		log.Fatal(err)
	}
	task := tune.Task{Pilot: &pilot.Pilot{Spec: spec, Workers: 1}, Goal: tune.NewGoal(nil, []float64{2.7}), N: 10_000}
	r, err := tune.Learn(context.Background(), task)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("regions about %.0f\n", r.Centres)
	// Output: regions about [[3] [-4]]
}
