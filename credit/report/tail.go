package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// A Tail says how likely a loss above some amount is, and how it comes about.
type Tail struct {
	Loss        float64     `json:"loss"`
	Probability ci.Estimate `json:"probability"` // of losing more

	// Factors has the mean of each factor in use, given that, in standard deviations.
	// Over several years it is that of the factor's average.
	Factors []FactorMean `json:"factors"`
	// Shock is the geometric mean of what the t copula multiplies every return by.
	Shock ci.Estimate `json:"shock,omitzero"`
	// Defaulters are the ten likeliest to default, given that, among the fifty
	// obligors that have most to lose. They need the portfolio, so a stored run alone has none.
	Defaulters []Defaulter `json:"defaulters"`
}

// A FactorMean is that of one factor in a [Tail].
type FactorMean struct {
	Name string      `json:"name"`
	Mean ci.Estimate `json:"mean"`
}

// A Defaulter is an obligor in a [Tail].
type Defaulter struct {
	Name        string      `json:"name"`
	Exposure    float64     `json:"exposure"`
	Probability ci.Estimate `json:"probability"`
}

func (r *Report) tailTables(levelFormat) []Table {
	if r.Loss == nil {
		return nil
	}
	chance := Table{Title: "Losing more than " + text.Exact(r.Loss.Loss)}
	chance.add("Probability", CellOf(r.Loss.Probability))

	defaulters := Table{Title: "The likeliest large defaulters then", Header: []string{"Exposure", "Probability"}}
	for _, d := range r.Loss.Defaulters {
		defaulters.add(d.Name, exact(d.Exposure), CellOf(d.Probability))
	}
	return slices.DeleteFunc([]Table{chance, r.Loss.factorTable(), defaulters}, func(t Table) bool { return t.Rows == nil })
}

// factorTable gives the factors that move farthest, and the common shock.
func (tail *Tail) factorTable() Table {
	const mostFactors = 20
	t := Table{Title: "The mean of each factor then, in standard deviations"}
	factors := slices.Clone(tail.Factors)
	slices.SortStableFunc(factors, func(f, g FactorMean) int { return cmp.Compare(math.Abs(g.Mean.Value), math.Abs(f.Mean.Value)) })
	if len(factors) > mostFactors {
		t.Title += fmt.Sprintf(": the farthest %d of %d", mostFactors, len(factors))
		factors = factors[:mostFactors]
	}
	for _, f := range factors {
		t.add(f.Name, CellOf(f.Mean))
	}
	if tail.Shock.Value != 0 {
		t.add("common shock, as a multiple", CellOf(tail.Shock))
	}
	return t
}

func (r *Report) tailCSV() (rows []csvRow) {
	t := r.Loss
	if t == nil {
		return nil
	}
	rows = append(rows, csvRow{table: "loss", name: "chance of more than " + numberCell(t.Loss), value: &t.Probability})
	for _, f := range t.Factors {
		rows = append(rows, csvRow{table: "factor", name: f.Name, value: &f.Mean})
	}
	if t.Shock.Value != 0 {
		rows = append(rows, csvRow{table: "loss", name: "common shock", value: &t.Shock})
	}
	for _, d := range t.Defaulters {
		rows = append(rows, csvRow{table: "defaulter", name: d.Name, exposure: &d.Exposure, value: &d.Probability})
	}
	return rows
}
