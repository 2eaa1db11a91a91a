package table

import (
	"fmt"
	"slices"
	"strings"
)

// This file keeps the record of a reading: what was assumed, and what is refused.

// Assume records a decision, as a sentence.
func (t *Table) Assume(format string, args ...any) {
	t.assumptions = append(t.assumptions, fmt.Sprintf(format, args...))
}

// Refuse records an error that a setting settles. Reading goes on, to find the others.
func (t *Table) Refuse(err error) { t.refusals = append(t.refusals, err) }

// Refusals returns those so far.
func (t *Table) Refusals() []error { return t.refusals }

// Doubt refuses a reading that changes a figure, unless the user has accepted it by its
// name. The rest are clauses: what is found in which rows, how to correct the file, and
// what is done if the doubt is accepted.
func (t *Table) Doubt(name, problem, remedy, reading string) {
	if slices.Contains(t.settings.Accept, name) {
		t.Assume("In %s, %s. As accepted, %s.", t.Name, problem, reading)
	} else {
		t.Refuse(fmt.Errorf("%s: %s: %s; or, with Accept (-accept %s), %s", t.Name, problem, remedy, name, reading))
	}
}

// Ignore marks a column in which merged cells change nothing.
func (t *Table) Ignore(col int) { t.unused = append(t.unused, col) }

// PassOver ignores columns, and lists them among the assumptions.
func (t *Table) PassOver(cols ...int) {
	t.unused = append(t.unused, cols...)
	t.NoteWithoutRole(cols, "are passed over")
}

// NoteWithoutRole lists columns that have no role, and what becomes of them.
func (t *Table) NoteWithoutRole(cols []int, fate string) {
	var names []string
	for _, col := range cols {
		names = append(names, fmt.Sprintf("%.60q", t.ColumnName(col)))
	}
	if names != nil {
		t.Assume("These columns of %s have no role, and %s: %s.", t.Name, fate, strings.Join(names, ", "))
	}
}

// Finish adds what the table's form gives cause for, once all its rows have been read,
// and returns the assumptions.
func (t *Table) Finish() []string {
	t.stateFindings()
	t.doubtForm()
	return t.assumptions
}

// A RowList is a list of row numbers, for a message.
type RowList struct {
	Count int // of all that were added, of which only some are listed
	first []int
}

// Add lists a row, unless it was the last one added.
func (l *RowList) Add(number int) {
	const most = 50
	if len(l.first) > 0 && l.first[len(l.first)-1] == number {
		return
	}
	l.Count++
	if len(l.first) == most {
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
