package report

import (
	"math"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/basel"
)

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

func (r *Report) bridgeTables(level levelFormat) (tables []Table) {
	capital, name := exact(r.BaselCapital), "Basel IRB capital at "+level(basel.Level)
	if r.BaselMaturity != "" {
		maturity, _, _ := strings.Cut(r.BaselMaturity, ";")
		capital.Interval = maturity + " (-set maturity=YEARS)"
	}
	if r.Given != nil {
		name += ", of the base"
	}
	start := Row{Name: name, Cells: []Cell{capital}}

	for _, l := range r.Levels {
		if l.Bridge == nil {
			continue
		}
		t := Table{Title: "From Basel to economic capital at " + level(l.Level), Rows: []Row{start}}
		for _, step := range l.Bridge {
			switch {
			case step.EC.Lo != step.EC.Hi:
				t.addStep(step.Name, CellOf(step.EC))
			case math.Abs(step.EC.Value) > 1e-12*r.BaselCapital:
				t.addStep(step.Name, exact(step.EC.Value))
			}
		}
		if t.doubted() {
			t.Note = "* the interval may be too narrow for want of scenarios"
		}
		t.add("Economic capital", CellOf(l.EC))
		tables = append(tables, t)
	}
	if tables == nil {
		return []Table{{Rows: []Row{start}}}
	}
	return tables
}

func (r *Report) bridgeCSV() (rows []csvRow) {
	for _, l := range r.Levels {
		if l.Bridge != nil {
			rows = append(rows, csvRow{level: l.Level, table: "bridge", name: "Basel capital", ec: exactly(r.BaselCapital)})
		}
		for _, step := range l.Bridge {
			rows = append(rows, csvRow{level: l.Level, table: "bridge", name: step.Name, ec: &step.EC})
		}
	}
	return rows
}
