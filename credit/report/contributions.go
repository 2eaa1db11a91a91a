package report

import (
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// An Allocation says how the risk is shared out among the Contributions of each level.
type Allocation struct {
	By            string `json:"by,omitempty"`              // the column that makes the parts
	AllocatedByES bool   `json:"allocated_by_es,omitempty"` // capital follows the share of ES, and not of VaR
}

// A Contribution is the share of the risk that falls to one part of the
// portfolio, by Euler's allocation: see sampling.Contribution. Over all parts,
// each figure adds up to the report's.
//
// Its estimates carry only warnings of their own. Those of the total apply too.
type Contribution struct {
	Name         string      `json:"name"`
	Exposure     float64     `json:"exposure"`
	ExpectedLoss float64     `json:"expected_loss"` // computed, not simulated
	ES           ci.Estimate `json:"es"`
	VaR          ci.Estimate `json:"var"`
	EC           ci.Estimate `json:"ec"`             // the share of VaR less the expected loss, unless AllocatedByES
	Pool         int         `json:"pool,omitempty"` // its loans, if the part is one pool
}

// A Breakdown holds the contributions by one column, by falling share of ES.
type Breakdown struct {
	By            string         `json:"by"`
	Contributions []Contribution `json:"contributions"`
}

// BreakdownsAt returns all those of one of the report's levels, be they one or several.
func (r *Report) BreakdownsAt(l LevelReport) []Breakdown {
	if l.Breakdowns == nil && len(l.Contributions) > 0 {
		return []Breakdown{{r.By, l.Contributions}}
	}
	return l.Breakdowns
}

func (r *Report) contributionTables(level levelFormat) (tables []Table) {
	for _, l := range r.Levels {
		for _, b := range r.BreakdownsAt(l) {
			tables = append(tables, b.table(l.Measures, level))
		}
	}
	return tables
}

// table gives the largest contributions to the total.
func (b Breakdown) table(total Measures, level levelFormat) Table {
	const most = 10
	t := Table{Title: fmt.Sprintf("Contributions by %s at %s", b.By, level(total.Level)), Header: []string{"Of ES", "ES", "VaR", "EC"}}
	if len(b.Contributions) > most {
		t.Title += fmt.Sprintf(": the largest %d of %s", most, text.Count(len(b.Contributions), "part"))
	}
	for _, c := range b.Contributions[:min(most, len(b.Contributions))] {
		var share Cell
		if total.ES.Value > 0 {
			share.Value = fmt.Sprintf("%.1f%%", 100*c.ES.Value/total.ES.Value)
		}
		name := c.Name
		if c.Pool > 0 {
			name += " (pool of " + text.GroupThousands(fmt.Sprint(c.Pool)) + ")"
		}
		t.add(name, share, CellOf(c.ES), CellOf(c.VaR), CellOf(c.EC))
	}
	if t.doubted() {
		t.Note = "* seldom seen in the tail"
	}
	return t
}

func (r *Report) contributionCSV() (rows []csvRow) {
	for _, l := range r.Levels {
		for _, b := range r.BreakdownsAt(l) {
			for _, c := range b.Contributions {
				row := Measures{l.Level, c.VaR, c.ES, c.EC}.csv("by "+b.By, c.Name, &c.Exposure, &c.ExpectedLoss)
				row.pool = c.Pool
				row.inherited = slices.Concat(l.ES.Warnings, l.VaR.Warnings)
				rows = append(rows, row)
			}
		}
	}
	return rows
}
