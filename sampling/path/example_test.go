package path_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/path"
)

// The chance that a Brownian motion is above 2 at the end of some month.
func Example() {
	motion, err := path.New(path.Brownian{Times: path.Grid(1, 12)})
	if err != nil {
		log.Fatal(err)
	}
	model := sampling.Func(motion.Dim(), func(z []float64) float64 {
		var w [12]float64 // stays on the stack
		motion.Values(w[:], z)
		return slices.Max(w[:])
	})
	s, err := sampling.Run(context.Background(), model, sampling.Settings{N: 100_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	p, err := s.TailProb(2)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", p.Value)
	// Output: 0.03
}

func ExampleBrownian() {
	pair, err := path.New(path.Brownian{Times: []float64{1, 5}, N: 2, Rho: 0.6})
	if err != nil {
		log.Fatal(err)
	}
	z := []float64{1, 0, 0, -1}
	w := make([]float64, pair.Len())
	pair.Values(w, z)
	fmt.Printf("at time 1: %.3f\nat time 5: %.3f\n", w[:2], w[2:])
	// Output:
	// at time 1: [0.949 0.316]
	// at time 5: [0.316 -1.581]
}

// A rough volatility that rises as the price's driver falls.
func ExampleFractional() {
	times := path.Grid(1, 2)
	rough, err := path.New(path.Fractional{Times: times, H: 0.1, Rho: -0.9})
	if err != nil {
		log.Fatal(err)
	}
	w := make([]float64, rough.Len())
	rough.Values(w, []float64{-2, 0, 0, 0})
	for k, t := range times {
		fmt.Printf("t = %.1f: driver %.2f, volatility %.2f\n", t, w[2*k], 0.2*math.Exp(w[2*k+1]))
	}
	// Output:
	// t = 0.5: driver -1.41, volatility 0.54
	// t = 1.0: driver -1.41, volatility 0.34
}
