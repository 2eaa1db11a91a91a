// Oprisk prints the 99.9% VaR and ES of a year's operational losses: a Poisson
// number of them, 100 on average, each lognormal(0, 2).
package main

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

func main() {
	year := condmc.Compound(condmc.Line{Frequency: 100, Severity: marginal.LogNormal{Mu: 0, Sigma: 2}})
	s, err := condmc.Run(context.Background(), year, condmc.Settings{Level: 0.999, N: 20_000})
	if err != nil {
		log.Fatal(err)
	}
	valueAtRisk, err1 := s.VaR(0.999)
	shortfall, err2 := s.ES(0.999)
	if err := errors.Join(err1, err2); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("99.9%% VaR %v\n99.9%% ES  %v\n", valueAtRisk, shortfall)
}
