package models_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// An insurer's four lines share claims inflation, and each has a frequency of its own.
// Given those, a line's total is compound Poisson, whose moments are known.
func ExampleConditional() {
	const lines = 4
	line := func(z []float64, j int) (claims, size float64) {
		return 5000 * math.Exp(0.2*z[1+j]), float64(1+j) * math.Exp(0.05*z[0])
	}
	plain := sampling.Spec{Dim: 1 + lines, OwnsNoise: true}
	plain.Losses = func(out, z []float64, rng *rand.Rand) error {
		for j := range lines {
			claims, size := line(z, j)
			count := distuv.Poisson{Lambda: claims, Src: rng}.Rand()
			out[0] += distuv.Gamma{Alpha: count, Beta: 1 / size, Src: rng}.Rand() // exponential claims
		}
		return nil
	}
	conditional := plain
	conditional.Conditional.Moments = func(z []float64) (mean, variance float64) {
		for j := range lines {
			claims, size := line(z, j)
			mean += claims * size
			variance += claims * 2 * size * size
		}
		return mean, variance
	}

	var stdErrs []float64
	for _, spec := range []sampling.Spec{plain, conditional} {
		s, err := adaptive.Run(context.Background(), sampling.New(spec), adaptive.Settings{Level: 0.99, N: 20_000})
		if err != nil {
			log.Fatal(err)
		}
		v, err := s.VaR(0.99)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("VaR is %.0f thousand\n", v.Value/1000)
		stdErrs = append(stdErrs, v.StdErr)
	}
	fmt.Println("the moments tighten it:", stdErrs[1] < stdErrs[0])
	// Output:
	// VaR is 67 thousand
	// VaR is 67 thousand
	// the moments tighten it: true
}
