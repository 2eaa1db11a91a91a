package report

import (
	"maps"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// A Stress says which factors the report's figures are conditional on.
type Stress struct {
	Given map[string]float64 `json:"given,omitempty"` // the factors that are held fixed
	Base  *Base              `json:"base,omitempty"`  // the figures without that
}

// A Base holds the figures of a stressed portfolio with no factor given. They come from
// a second run, with the same settings.
type Base struct {
	ExpectedLoss float64     `json:"expected_loss"` // computed, not simulated
	Levels       []BaseLevel `json:"levels"`        // those of the report
}

// A BaseLevel holds the base's figures at one level.
type BaseLevel struct {
	Measures
	// StressedCapital is the stressed VaR less the base's expected loss, which is all
	// that has been provided for.
	StressedCapital ci.Estimate `json:"stressed_capital"`
}

// hasBase reports whether there is a base at each of the report's levels.
func (r *Report) hasBase() bool { return r.Base != nil && len(r.Base.Levels) == len(r.Levels) }

func (r *Report) givenNames() []string { return slices.Sorted(maps.Keys(r.Given)) }

func (r *Report) stressTables(level levelFormat) []Table {
	if !r.hasBase() {
		return nil
	}
	t := Table{
		Title:  "Base and stress, with " + r.intervalName() + "s",
		Header: []string{"Base", "Stress"},
		Note: "Only the base's expected loss has been provided for, so capital must cover the stressed VaR less that. " +
			"Further down, economic capital is VaR less the stressed expected loss.",
	}
	t.add("Expected loss", Cell{Value: text.Exact(r.Base.ExpectedLoss), Interval: "exact"}, Cell{Value: text.Exact(r.ExpectedLoss), Interval: "exact"})
	for k, l := range r.Levels {
		base, at := r.Base.Levels[k], " at "+level(l.Level)
		t.add("VaR"+at, CellOf(base.VaR), CellOf(l.VaR))
		t.addStep("Capital: VaR less the base's exp. loss", CellOf(base.EC), CellOf(base.StressedCapital))
		t.addStep("VaR less its own expected loss", CellOf(base.EC), CellOf(l.EC))
		t.add("ES"+at, CellOf(base.ES), CellOf(l.ES))
	}
	return []Table{t}
}

func (r *Report) stressCSV() (rows []csvRow) {
	for _, name := range r.givenNames() {
		rows = append(rows, csvRow{table: "given", name: name, value: exactly(r.Given[name])})
	}
	if r.Base == nil {
		return rows
	}
	for _, l := range r.Base.Levels {
		rows = append(rows,
			l.csv("base", "portfolio", &r.Exposure, &r.Base.ExpectedLoss),
			csvRow{level: l.Level, table: "base", name: "stressed capital", ec: &l.StressedCapital})
	}
	return rows
}
