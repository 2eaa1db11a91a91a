package report

import (
	"fmt"
)

// A Horizon is the portfolio's. The report's ExpectedLoss and Levels are those of its last year.
type Horizon struct {
	Years        int     `json:"years,omitempty"`
	Persistence  float64 `json:"persistence,omitempty"`
	EarlierYears []Year  `json:"earlier_years,omitempty"`
}

// A Year holds the figures of the loss by the end of a year before the horizon.
type Year struct {
	Year         int        `json:"year"`
	ExpectedLoss float64    `json:"expected_loss"` // computed, not simulated
	Levels       []Measures `json:"levels"`
}

func (r *Report) yearTables(level levelFormat) (tables []Table) {
	if r.EarlierYears == nil {
		return nil
	}
	for k, l := range r.Levels {
		t := Table{Title: "The loss by the end of each year, at " + level(l.Level), Header: []string{"Exp. loss", "ES", "VaR", "EC"}}
		for _, y := range r.EarlierYears {
			t.add(fmt.Sprint("Year ", y.Year), y.Levels[k].cellsAfter(exact(y.ExpectedLoss))...)
		}
		t.add(fmt.Sprint("Year ", r.Years), l.cellsAfter(exact(r.ExpectedLoss))...)
		tables = append(tables, t)
	}
	return tables
}

func (r *Report) yearCSV() (rows []csvRow) {
	for _, y := range r.EarlierYears {
		for _, l := range y.Levels {
			rows = append(rows, l.csv("year", fmt.Sprint(y.Year), nil, &y.ExpectedLoss))
		}
	}
	return rows
}
