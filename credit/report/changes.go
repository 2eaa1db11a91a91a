package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/text"
)

// A Change holds the figures of a changed portfolio, less those of the report's own.
// Both come from the same scenarios, so most of their errors cancel.
type Change struct {
	Name         string     `json:"name"`
	Kind         string     `json:"kind,omitempty"` // WhatIf, Comparison or Deal; empty for a step
	Exposure     float64    `json:"exposure"`
	ExpectedLoss float64    `json:"expected_loss"` // computed, not simulated
	Levels       []Measures `json:"levels"`

	// Steps add up to a comparison. They are new, repaid, exposure, rating, LGD and
	// correlation, each taken on top of those before it. Maturity, coupon and values
	// come before rating, if they changed.
	Steps []Change `json:"steps,omitempty"`
}

// The kinds of [Change].
const (
	WhatIf     = "what-if"
	Comparison = "comparison"
	Deal       = "deal"
)

func (r *Report) changeTables(level levelFormat) (tables []Table) {
	for k, l := range r.Levels {
		at := " at " + level(l.Level)
		tables = slices.Concat(tables,
			r.changeTable(k, WhatIf, "What-ifs"+at),
			r.changeTable(k, Comparison, "Comparison"+at),
			r.changeTable(k, Deal, "Deals, each alone,"+at))
	}
	return tables
}

// changeTable gives the changes of one kind at the kth level, if there are any. Of many
// deals it gives those that add most capital.
func (r *Report) changeTable(k int, kind, title string) []Table {
	const mostDeals = 20
	changes := slices.DeleteFunc(slices.Clone(r.Changes), func(c Change) bool { return c.Kind != kind || k >= len(c.Levels) })
	if len(changes) == 0 {
		return nil
	}
	t := Table{
		Title:  title + ": the change in each figure",
		Header: []string{"Exposure", "Exp. loss", "ES", "VaR", "EC"},
	}
	if kind == Deal && len(changes) > mostDeals {
		t.Title += fmt.Sprintf(", for the largest %d of %s", mostDeals, text.Count(len(changes), "deal"))
		slices.SortStableFunc(changes, func(c, d Change) int { return cmp.Compare(d.Levels[k].EC.Value, c.Levels[k].EC.Value) })
		changes = changes[:mostDeals]
	}
	cells := func(c Change) []Cell { return c.Levels[k].cellsAfter(exact(c.Exposure), exact(c.ExpectedLoss)) }
	for _, c := range changes {
		t.add(c.Name, cells(c)...)
		for _, step := range c.Steps {
			t.addStep(step.Name, cells(step)...)
		}
	}
	return []Table{t}
}

func (r *Report) changeCSV() (rows []csvRow) {
	add := func(table string, c Change) {
		for _, l := range c.Levels {
			rows = append(rows, l.csv(table, c.Name, &c.Exposure, &c.ExpectedLoss))
		}
	}
	for _, c := range r.Changes {
		add(c.Kind, c)
		for _, step := range c.Steps {
			add("step", step)
		}
	}
	return rows
}
