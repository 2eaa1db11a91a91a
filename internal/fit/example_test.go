package fit_test

import (
	"fmt"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/fit"
)

func ExampleLearn() {
	// A quarter of the points lie about -6, and the rest about 6.
	rng := rand.New(rand.NewPCG(1, 2))
	var z [][]float64
	for range 250 {
		for _, centre := range []float64{-6, 6, 6, 6} {
			z = append(z, []float64{centre + rng.NormFloat64()/2})
		}
	}
	for _, law := range fit.Learn(fit.Unweighted(z), fit.Options{Splits: 1}) {
		fmt.Printf("share %.2f, mean %.0f\n", law.Share, law.Mean)
	}
	// Output:
	// share 0.25, mean [-6]
	// share 0.75, mean [6]
}
