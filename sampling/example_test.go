package sampling_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tailrisk-go/tailrisk/sampling"
)

// P(z > 6) is 9.87e-10, which crude sampling would never see.
func ExampleShift() {
	model := sampling.Func(1, func(z []float64) float64 { return z[0] })
	s, err := sampling.Run(context.Background(), model, sampling.Settings{N: 50_000, Proposal: sampling.Shift([]float64{6})})
	if err != nil {
		log.Fatal(err)
	}
	p, err := s.TailProb(6)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1e\n", p.Value)
	// Output: 9.9e-10
}
