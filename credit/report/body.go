package report

import (
	"github.com/tailrisk-go/tailrisk/ci"
)

// A Body describes the body of the loss. The quantiles are those at 50%, 75%, 90%, 95%
// and 99% that the run can vouch for.
type Body struct {
	StdDev    ci.Estimate `json:"std_dev,omitzero"`
	Quantiles []Point     `json:"quantiles,omitempty"`
}

// A Point is one estimate of a curve.
type Point struct {
	At       float64     `json:"at"`
	Estimate ci.Estimate `json:"estimate"`
}

func (r *Report) bodyTables(level levelFormat) []Table {
	if r.StdDev.Confidence == 0 {
		return nil
	}
	t := Table{Title: "The body of the loss"}
	t.add("Standard deviation", CellOf(r.StdDev))
	for _, q := range r.Quantiles {
		t.add("Quantile "+level(q.At), CellOf(q.Estimate))
	}
	return []Table{t}
}

func (r *Report) bodyCSV() (rows []csvRow) {
	if r.StdDev.Confidence != 0 {
		rows = append(rows, csvRow{table: "total", name: "standard deviation", value: &r.StdDev})
	}
	for _, q := range r.Quantiles {
		rows = append(rows, csvRow{level: q.At, table: "quantile", name: "portfolio", vaR: &q.Estimate})
	}
	return rows
}
