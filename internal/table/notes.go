package table

import (
	"fmt"
	"slices"
	"strings"
)

// A RowList is a list of row numbers, for a message.
type RowList struct {
	Count int
	first []int
}

// Add lists a row, unless it was the last one added.
func (l *RowList) Add(number int) {
	const most = 50
	if len(l.first) > 0 && l.first[len(l.first)-1] == number {
		return
	}
	if l.Count++; len(l.first) == most {
		l.first = l.first[: most-1 : most-1] // so that the list ends with the last
	}
	l.first = append(l.first, number)
}

// String returns "row 3" or "rows 3, 7".
func (l RowList) String() string {
	text := strings.ReplaceAll(strings.Trim(fmt.Sprint(l.first), "[]"), " ", ", ")
	switch {
	case l.Count == 1:
		return "row " + text
	case l.Count > len(l.first):
		at := strings.LastIndex(text, ", ")
		return fmt.Sprintf("rows %s and %d more, up to %s", text[:at], l.Count-len(l.first)+1, text[at+2:])
	}
	return "rows " + text
}

// oddities are the rows in which reading met something worth telling.
type oddities struct {
	upTo                        int // the last row that Rows has looked at
	repeats, swallowing, beyond RowList
	zeroFormulas, signs, dashes RowList
	dittos                      RowList
}

// note looks at a row, the first time that it comes by.
func (t *Table) note(row Row, repeat bool) {
	if row.Number <= t.odd.upTo {
		return
	}
	switch t.odd.upTo = row.Number; {
	case repeat:
		t.odd.repeats.Add(row.Number)
	case row.types != nil && len(row.Cells) > t.named:
		t.odd.beyond.Add(row.Number)
	case row.quoted && t.swallows(row):
		t.odd.swallowing.Add(row.Number)
	}
	if slices.ContainsFunc(row.Cells, isDitto) {
		t.odd.dittos.Add(row.Number)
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

// Assumptions returns what reading has decided so far, as sentences.
func (t *Table) Assumptions() []string {
	assumptions := slices.Clone(t.assumptions)
	add := func(rows RowList, format string) {
		if rows.Count > 0 {
			assumptions = append(assumptions, fmt.Sprintf(format, rows, t.Name))
		}
	}
	add(t.odd.repeats, "The header is repeated in %v of %s, and is passed over there.")
	add(t.odd.beyond, "The cells to the right of the header, in %v of %s, are not read.")
	add(t.odd.signs, "Numbers whose format writes a sign such as %% after them, in %v of %s, are read as they are shown.")
	add(t.odd.dashes, "A dash for an amount, in %v of %s, is an accountant's 0.")
	return assumptions
}
