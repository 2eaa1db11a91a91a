// Package lines holds an insurer's five lines, for tests and benchmarks to share.
package lines

import (
	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// Five returns the lines, in millions. They have some 2,200 claims a year.
func Five() []condmc.Line {
	storms, _ := condmc.EventTable("storm", []float64{0.5, 0.2, 0.08, 0.03, 0.01, 0.004, 0.001}, []float64{2, 6, 14, 30, 55, 90, 160})
	storms.Excess = condmc.Layer{Retention: 20, Limit: 100}
	return []condmc.Line{
		{Name: "motor", Frequency: 2000, Variance: 30_000, Severity: marginal.LogNormal{Mu: -4.4, Sigma: 1}, QuotaShare: 0.3},
		{Name: "property", Frequency: 150, Variance: 600, Severity: marginal.LogNormal{Mu: -2.2, Sigma: 1.4}, Limit: 150, Excess: condmc.Layer{Retention: 4, Limit: 60}},
		{Name: "liability", Frequency: 25, Severity: marginal.Pareto{Xm: 0.4, Alpha: 1.8}, Limit: 200, Excess: condmc.Layer{Retention: 5, Limit: 50}},
		{Name: "marine", Frequency: 12, Severity: marginal.Weibull{K: 0.6, Lambda: 0.6}, Deductible: 0.05, QuotaShare: 0.5},
		storms,
	}
}
