// Oprisk prints the 99.9% VaR and ES of a year's operational losses in three cells,
// and allocates them to the cells.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

var year = condmc.Compound(
	condmc.Line{Name: "processing", Frequency: 100, Severity: marginal.LogNormal{Mu: 0, Sigma: 2}},
	condmc.Line{Name: "fraud", Frequency: 400, Variance: 2000, Severity: marginal.LogNormal{Mu: -1, Sigma: 1.8}},
	condmc.Line{Name: "conduct", Frequency: 2, Severity: marginal.LogNormal{Mu: 3, Sigma: 1.7}},
)

func main() {
	const level = 0.999
	ctx := context.Background()
	s := must(condmc.Run(ctx, year, condmc.Settings{Level: level, N: 20_000}))
	fmt.Printf("99.9%% VaR %v\n99.9%% ES  %v\n", must(s.VaR(level)), must(s.ES(level)))

	drawn := must(adaptive.Run(ctx, must(year.Model()), adaptive.Settings{Level: level}))
	for _, cell := range must(drawn.Contributions(ctx, level)) {
		fmt.Printf("%-11s share of VaR %-22v of ES %v\n", cell.Name, cell.VaR, cell.ES)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
