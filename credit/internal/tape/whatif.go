package tape

import (
	"io"
	"math"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

// editLayout needs a where too: a missing one must not pass for one that picks every row.
var editLayout = table.Layout{{"scenario", "name", "what_if"}, {"where", "condition", "conditions"}, {"column", "field"}, {"action"}, {"value"}}

const maxEdits = 10_000

var whatIfsKind = kind{name: "what-ifs", flag: "what-if", content: "what-ifs, for WhatIfs (-what-if)", settings: []string{"Date"}, enough: len(editLayout) - 1}

// ReadWhatIfs is credit.ReadWhatIfs.
func ReadWhatIfs(r io.Reader, s portfolio.ReadSettings) (*portfolio.WhatIfs, error) {
	w, provenance, err := readBeside(&whatIfsKind, r, s, editLayout.Score, readWhatIfs)
	if err != nil {
		return nil, err
	}
	w.Provenance = provenance
	return w, nil
}

func readWhatIfs(t *source) (*portfolio.WhatIfs, error) {
	cols, err := t.Columns(editLayout)
	if err != nil {
		return nil, err
	}
	scenario, where, column, action, value := cols[0], cols[1], cols[2], cols[3], cols[4]
	rows, err := t.Collect(maxEdits)
	if err != nil {
		return nil, err
	}
	numbers := t.Numbers(t.Rows, []table.Column{{Index: value, Kind: table.Amount}})
	w := new(portfolio.WhatIfs)
	spelling := map[string]string{}
	for _, row := range rows {
		e := portfolio.Edit{Scenario: row.Cell(scenario), Where: row.Cell(where), Column: row.Cell(column), Action: strings.ToLower(table.Narrow(row.Cell(action))), Text: row.Cell(value)}
		if e.Scenario == "" {
			return nil, t.Errorf(row, scenario, "the cell is empty: give every row the name of its scenario")
		}
		if err := e.Check(); err != nil {
			return nil, t.RowErrorf(row, "%v", err)
		}
		if e.Value, err = editValue(t, numbers, &row, value, e); err != nil {
			return nil, err
		}
		key := looseScenario(e.Scenario)
		if first, seen := spelling[key]; seen && first != e.Scenario {
			return nil, t.Errorf(row, scenario, "%.60q differs from %.60q only in its letter case, width, spacing or last stop: spell them alike to join them, or rename one", e.Scenario, first)
		}
		spelling[key] = e.Scenario
		w.Edits = append(w.Edits, e)
	}
	return w, nil
}

// looseScenario returns a name without what two spellings of it may differ in. Signs
// stay, since "rates +1" is not "rates -1".
func looseScenario(name string) string {
	words := strings.Fields(strings.ToLower(table.Narrow(name)))
	return strings.TrimRight(strings.Join(words, " "), ".,;:")
}

// editValue returns the number of an edit, or NaN if it sets text. A maturity comes out in years.
func editValue(t *source, numbers *table.Numbers, row *table.Row, col int, e portfolio.Edit) (float64, error) {
	r, _, known := playedRole(e.Column)
	h := headingOf(e.Column)
	c := table.Column{Index: col, Kind: table.Fraction}
	switch {
	case e.Action == "drop":
		return 0, nil
	case e.Action == "times":
	case !known || r.holds(fraction): // a header of the tape's own has its unit too
		c.Kind, _ = h.kind()
	case r.holds(money) || r == countRole:
		c.Kind = table.Amount
	}
	if e.Action == "set" && e.Text != "" && (!known || r.holdsText()) {
		if v, err := numbers.Peek(row, c); err == nil {
			return v, nil
		}
		return math.NaN(), nil
	}
	isMaturity := known && r == maturityRole && e.Action != "times"
	if isMaturity && e.Action == "set" && table.IsDate(e.Text) {
		if t.s.Date == "" {
			return 0, t.Errorf(*row, col, needsDate)
		}
		return t.yearsTo(t.Calendar(slices.Values([]table.Row{*row}), col), row, col)
	}
	if number, inYear := cutPeriod(e.Text); isMaturity && inYear > 0 {
		if v, ok := table.Number(number, table.Fraction); ok {
			return v / inYear, nil
		}
	}
	v, err := numbers.At(row, c)
	switch {
	case err != nil:
		return 0, err
	case e.Action == "times" && row.ShowsUnit(c.Index) && (v < 0 || strings.HasPrefix(table.Narrow(e.Text), "+")):
		return 0, t.Errorf(*row, c.Index, "%.60q is a change, but times wants a factor: write %.12g", e.Text, 1+v)
	case isMaturity && h.unit == "" && slices.Contains(looseNames, h.name) && v != 0 && math.Mod(v, 6) == 0:
		return 0, t.Errorf(*row, c.Index, "%.60q can be months or years: write %[1]sM or %[1]sY", e.Text)
	case isMaturity:
		return v / h.inYear(), nil
	}
	return v, nil
}
