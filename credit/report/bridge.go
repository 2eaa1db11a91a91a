package report

import "github.com/tailrisk-go/tailrisk/ci"

// Basel holds the figures of the Basel IRB formula.
type Basel struct {
	// BaselCapital is at 99.9% and net of expected loss: compare it with EC. It is never
	// conditional on given factors.
	BaselCapital float64 `json:"basel_capital"`
	// BaselMaturity says which maturity that takes, if some loans have none.
	BaselMaturity string `json:"basel_maturity,omitempty"`
}

// A BridgeStep is one difference between the Basel formula and the model, and what
// it adds to capital. The steps are taken in this order:
//
//	maturity            one year for every loan
//	PD floor            each PD as it is, if some are below 0.05%
//	correlations        the portfolio's own, still on one factor
//	confidence level    the level of the report, if it is not 99.9%
//	diversification     between the factors, still among infinitely many loans
//	name concentration  the loans as they are, with fixed LGDs
//	LGD                 random and tied
//	copula              Student's t
//	migration           changes of value, in one year
//	horizon             the portfolio's Years
//
// The warnings of a step are its own, and are not among the report's.
type BridgeStep struct {
	Name string      `json:"name"`
	EC   ci.Estimate `json:"ec"`
}
