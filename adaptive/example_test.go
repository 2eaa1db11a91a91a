package adaptive_test

import (
	"context"
	"fmt"
	"log"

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
