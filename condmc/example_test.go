package condmc_test

import (
	"context"
	"fmt"
	"log"

	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

func Example() {
	sum := condmc.IID(10, marginal.LogNormal{Mu: 0, Sigma: 1})
	s, err := condmc.Run(context.Background(), sum, condmc.Settings{Level: 0.999, N: 20_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	v, err := s.VaR(0.999)
	if err != nil {
		log.Fatal(err)
	}
	far, err := s.TailProb(800)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("VaR %.0f, P(S > 800) = %.2e\n", v.Value, far.Value)
	// Output: VaR 59, P(S > 800) = 1.32e-10
}

// Under the survival Clayton copula, large losses come together.
func ExampleDependent() {
	law := marginal.LogNormal{Mu: 0, Sigma: 1}
	sum := condmc.Dependent(copula.Survival{Of: copula.Clayton{Theta: 2}}, law, law)
	s, err := condmc.Run(context.Background(), sum, condmc.Settings{N: 10_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	e, err := s.TailProb(15)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f\n", e.Value)
	// Output: 0.021
}

// Only a claim above the deductible is paid, so most years cost nothing.
func ExampleCompound() {
	year := condmc.Compound(condmc.Line{Frequency: 2, Severity: marginal.Exponential{Rate: 1}, Deductible: 3, Limit: 5})
	s, err := condmc.Run(context.Background(), year, condmc.Settings{Level: 0.99, N: 10_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	nothing, err := s.CDF(0)
	if err != nil {
		log.Fatal(err)
	}
	v, err := s.VaR(0.99)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("P(S = 0) = %.3f, VaR %.1f\n", nothing.Value, v.Value)
	// Output: P(S = 0) = 0.905, VaR 2.4
}

// Two exponential terms have the density x·e⁻ˣ.
func ExampleSample_Curve() {
	s, err := condmc.Run(context.Background(), condmc.IID(2, marginal.Exponential{Rate: 1}), condmc.Settings{N: 10_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	points, err := s.Curve([]float64{1, 2, 3})
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range points {
		fmt.Printf("%v: density %.2f, tail %.2f\n", p.X, p.Density.Value, p.TailProb.Value)
	}
	// Output:
	// 1: density 0.37, tail 0.74
	// 2: density 0.27, tail 0.41
	// 3: density 0.15, tail 0.20
}
