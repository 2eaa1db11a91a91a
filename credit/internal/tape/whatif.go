package tape

import (
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// editHeaders are the names of the columns of a file of what-ifs, in the order of Edit's fields.
var editHeaders = [][]string{{"scenario", "name", "what_if"}, {"where", "condition", "conditions"}, {"column", "field"}, {"action"}, {"value"}}

const mostEdits = 10_000

// ReadWhatIfs is credit.ReadWhatIfs.
func ReadWhatIfs(r io.Reader, s portfolio.ReadSettings) (*portfolio.WhatIfs, error) {
	if err := onlyFor(&s, "ReadWhatIfs", "Date"); err != nil {
		return nil, err
	}
	t, err := open(&s, r, whatIfsKind, func(row, _ table.Row) (n int) {
		for _, col := range editColumns(row) {
			n += min(col+1, 1)
		}
		return n
	}, len(editHeaders)-1)
	if err != nil {
		return nil, err
	}
	edits, err := readEdits(t, s.Date)
	if err := t.conclude(t.explain(err)); err != nil {
		return nil, err
	}
	return &portfolio.WhatIfs{Edits: edits, Provenance: t.provenance(s.Name)}, nil
}

func editColumns(header table.Row) (cols []int) {
	for _, names := range editHeaders {
		col := absent
		for _, name := range slices.Backward(names) {
			if k := slices.IndexFunc(header.Cells, func(cell string) bool { return table.Key(cell) == name }); k >= 0 {
				col = k
			}
		}
		cols = append(cols, col)
	}
	return cols
}

func readEdits(t *source, today string) (edits []portfolio.Edit, err error) {
	cols := editColumns(t.Header)
	// A missing where must not pass for one that picks every row.
	if k := slices.Index(cols, absent); k >= 0 {
		return nil, t.RowErrorf(t.Header, "no column is named %s; want a header with scenario, where, column, action and value, but found %.400s", editHeaders[k][0], text.QuoteSome(t.Header.Cells))
	}
	var idle []int
	for col, header := range t.Header.Cells {
		if k := slices.IndexFunc(cols, func(c int) bool { return table.Key(t.Header.Cell(c)) == table.Key(header) }); k >= 0 && cols[k] != col {
			return nil, t.Errorf(t.Header, col, "column %d is %q too: remove or rename one of them", cols[k]+1, header)
		} else if k < 0 && header != "" {
			idle = append(idle, col)
		}
	}
	t.passOver(idle)
	rows, err := t.Collect(mostEdits)
	if err != nil {
		return nil, err
	}
	valueColumn := func(row table.Row) table.Column {
		c, name := table.Column{Index: cols[4], Kind: table.Fraction}, row.Cell(cols[2])
		if r, _, ok := anyRoles().find(name); strings.EqualFold(row.Cell(cols[3]), "times") {
			return c
		} else if !ok || r >= pdRole { // a header of the tape's own has its unit too
			c.Kind, _ = headingOf(name).kind()
		} else if r.isMoney() || r == countRole {
			c.Kind = table.Amount
		}
		return c
	}
	numbers := t.Numbers(t.Rows, []table.Column{{Index: cols[4], Kind: table.Amount}})
	for _, row := range rows {
		e := portfolio.Edit{Scenario: row.Cell(cols[0]), Where: row.Cell(cols[1]), Column: row.Cell(cols[2]), Action: strings.ToLower(row.Cell(cols[3])), Text: row.Cell(cols[4])}
		if e.Scenario == "" {
			return nil, t.Errorf(row, cols[0], "the cell is empty: give every row the name of its scenario")
		}
		if err := e.Check(); err != nil {
			return nil, t.RowErrorf(row, "%v", err)
		}
		if r, _, ok := anyRoles().find(e.Column); e.Action == "set" && e.Text != "" && (!ok || r < eadRole) { // it may be text
			e.Value = math.NaN()
			if x, err := numbers.Peek(&row, valueColumn(row)); err == nil {
				e.Value = x
			}
		} else if e.Action != "drop" {
			if e.Value, err = editValue(t, numbers, &row, valueColumn(row), e, today); err != nil {
				return nil, err
			}
		}
		if k := slices.IndexFunc(edits, func(f portfolio.Edit) bool { return strings.EqualFold(f.Scenario, e.Scenario) }); k >= 0 && edits[k].Scenario != e.Scenario {
			return nil, t.Errorf(row, cols[0], "%.60q differs from %.60q only in its letter case: spell them alike to join them, or rename one", e.Scenario, edits[k].Scenario)
		}
		edits = append(edits, e)
	}
	return edits, nil
}

// editValue returns the number of an edit. A maturity comes out in years.
func editValue(t *source, numbers *table.Numbers, row *table.Row, c table.Column, e portfolio.Edit, today string) (float64, error) {
	r, _, known := anyRoles().find(e.Column)
	h, isMaturity := headingOf(e.Column), known && r == maturityRole && e.Action != "times"
	if isMaturity && e.Action == "set" && isDate(e.Text) {
		day, err := time.Parse(time.DateOnly, today)
		if err != nil {
			return 0, t.Errorf(*row, c.Index, "the maturity is a date: give the day from which it counts with Date (-date), as in 2026-12-31")
		}
		return (&calendar{today: day}).yearsTo(t, row, c.Index)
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
	case e.Action == "times" && row.ShowsUnit(c.Index) && (v < 0 || strings.HasPrefix(e.Text, "+")):
		return 0, t.Errorf(*row, c.Index, "%.60q is a change, but times wants a factor: write %.12g", e.Text, 1+v)
	case isMaturity && h.unit == "" && slices.Contains(looseNames, h.name) && v != 0 && math.Mod(v, 6) == 0:
		return 0, t.Errorf(*row, c.Index, "%.60q can be months or years: write %[1]sM or %[1]sY", e.Text)
	case isMaturity:
		return v / h.inYear(), nil
	}
	return v, nil
}

// RoleOf returns the name of the role that a header can play, or "".
func RoleOf(header string) string {
	if r, _, ok := anyRoles().find(header); ok {
		return r.String()
	}
	return ""
}
