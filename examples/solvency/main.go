// Solvency runs an insurer's internal model of five lines, in millions. It prints the
// Solvency II capital, which is VaR at 99.5% less the mean, gross and net of
// reinsurance, and each line's share of the net figures.
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

func newModel() sampling.Model {
	storm := must(condmc.EventTable("storm",
		[]float64{0.5, 0.2, 0.08, 0.03, 0.01, 0.004, 0.001}, // a year
		[]float64{2, 6, 14, 30, 55, 90, 160}))
	storm.Excess = condmc.Layer{Retention: 20, Limit: 100, AnnualLimit: 200}
	fires := must(marginal.NewSpliced(marginal.LogNormal{Mu: -2.2, Sigma: 1.4},
		marginal.GeneralizedPareto{Mu: 2, Sigma: 1.6, Xi: 0.45}, 2, 0))

	return must(condmc.Book{
		Lines: []condmc.Line{
			{Name: "motor", Frequency: 2000, Variance: 30_000, Severity: marginal.LogNormal{Mu: -4.4, Sigma: 1},
				QuotaShare: 0.3},
			{Name: "property", Frequency: 150, Variance: 600, Severity: fires, Limit: 150,
				Excess: condmc.Layer{Retention: 4, Limit: 60, AnnualLimit: 120}},
			{Name: "liability", Frequency: 25, Severity: marginal.Pareto{Xm: 0.4, Alpha: 1.8}, Limit: 200,
				Excess: condmc.Layer{Retention: 5, Limit: 50}},
			{Name: "marine", Frequency: 12, Severity: marginal.Weibull{K: 0.6, Lambda: 0.6}, Deductible: 0.05,
				QuotaShare: 0.5},
			storm,
		},
		Copula:   copula.StudentT{Nu: 5, Rho: 0.25},
		StopLoss: condmc.Layer{Retention: 140, Limit: 10},
	}.Model())
}

func main() {
	const level = 0.995
	ctx := context.Background()
	s := must(adaptive.Run(ctx, newModel(), adaptive.Settings{Level: level}))

	for _, name := range []string{"gross", "ceded", "net"} {
		output := must(s.Output(name))
		fmt.Printf("%-6s VaR %-26v capital %v\n", name, must(output.VaR(level)), must(output.EC(level)))
	}
	fmt.Println("reinsurance changes capital by", must(must(s.Change("gross", "net")).EC(level)))
	for _, line := range must(must(s.Output("net")).Contributions(ctx, level)) {
		fmt.Printf("%-10s share of net VaR %-24v of net ES %v\n", line.Name, line.VaR, line.ES)
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
