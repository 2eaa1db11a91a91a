package table

import (
	"slices"
	"strings"
)

// findings are the rows in which reading met something worth telling.
type findings struct {
	upTo                        int // the last row that Rows has looked at
	repeats, swallowing, beyond RowList
	zeroFormulas, signs, dashes RowList
	dittos                      RowList
}

// inspect looks at a row, the first time that it comes by.
func (t *Table) inspect(row Row, repeat bool) {
	if row.Number <= t.found.upTo {
		return
	}
	t.found.upTo = row.Number
	switch {
	case repeat:
		t.found.repeats.Add(row.Number)
	case row.types != nil && len(row.Cells) > t.named:
		t.found.beyond.Add(row.Number)
	case row.quoted && t.swallows(row):
		t.found.swallowing.Add(row.Number)
	}
	if slices.ContainsFunc(row.Cells, isDitto) {
		t.found.dittos.Add(row.Number)
	}
}

// swallows reports whether a row of text spans several lines that could each be
// a row. Two stray quotes, such as ditto marks, make one cell of all between them.
func (t *Table) swallows(row Row) bool {
	if !slices.ContainsFunc(row.Cells, func(cell string) bool { return strings.ContainsAny(cell, "\r\n") }) {
		return false
	}
	whole := 0
	for line := range strings.FieldsFuncSeq(row.text, func(r rune) bool { return r == '\r' || r == '\n' }) {
		if strings.Count(line, string(t.separator)) >= max(t.named-1, 1) {
			whole++
		}
	}
	return whole > 1
}

// stateFindings adds them to the assumptions.
func (t *Table) stateFindings() {
	add := func(rows RowList, format string) {
		if rows.Count > 0 {
			t.Assume(format, rows, t.Name)
		}
	}
	add(t.found.repeats, "The header is repeated in %v of %s, and is passed over there.")
	add(t.found.beyond, "The cells to the right of the header, in %v of %s, are not read.")
	add(t.found.signs, "Numbers whose format writes a sign such as %% after them, in %v of %s, are read as they are shown.")
	add(t.found.dashes, "A dash for an amount, in %v of %s, is an accountant's 0.")
}
