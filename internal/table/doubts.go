package table

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/tailrisk-go/tailrisk/internal/text"
)

// The names of the doubts about a table's form.
const (
	HiddenRows  = "hidden-rows"  // by hand or by a filter
	MergedCells = "merged-cells" // across rows
	Formulas    = "formulas"     // whose saved values may be wrong
	Quotes      = "quotes"       // that may be ditto marks
	ShortHeader = "short-header" // by one cell
)

// DoubtNames lists the names that this package gives to [Table.Doubt].
var DoubtNames = []string{HiddenRows, MergedCells, Formulas, Quotes, ShortHeader}

const recalculate = "force a recalculation (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save the workbook"

// doubtForm doubts what reading has met in the table's form.
func (t *Table) doubtForm() {
	if rows := t.found.zeroFormulas; rows.Count > 0 {
		problem := fmt.Sprintf("a formula's saved value is 0 in %v, as it is if it was never calculated", rows)
		t.Doubt(Formulas, problem, recalculate, "that value is read as 0")
	}
	if rows := t.found.swallowing; rows.Count > 0 {
		problem := fmt.Sprintf("a quote in %v runs on into row %d or beyond, over what look like whole rows", rows, rows.first[0]+1)
		t.Doubt(Quotes, problem, "remove the quote if it is a ditto or an inch mark", "those lines are read as one cell")
	}
	if rows := t.found.dittos; rows.Count > 0 {
		t.Doubt(Quotes, fmt.Sprintf("a ditto mark stands for a value in %v", rows), "write the value out", "the mark is read as text")
	}
	if t.sheet != nil {
		t.doubtSheet()
	}
}

// A merge is a range of cells that spans several rows.
type merge struct {
	ref              string
	col, first, last int // counted from 1
}

// mergesOf returns those of the ranges, such as B2:B5, that span rows.
func mergesOf(refs []string) (merges []merge) {
	for _, ref := range refs {
		from, to, _ := strings.Cut(ref, ":")
		col, first, _ := excelize.CellNameToCoordinates(from)
		_, last, _ := excelize.CellNameToCoordinates(to)
		if first < last {
			merges = append(merges, merge{ref, col, first, last})
		}
	}
	return merges
}

// doubtSheet doubts the hidden rows and merged cells below the header. Those of a
// title, or beside the table, change nothing.
func (t *Table) doubtSheet() {
	s, header := t.sheet, t.Header
	var hidden RowList
	for _, row := range s.hidden {
		if row > header.Number {
			hidden.Add(row)
		}
	}
	if hidden.Count > 0 {
		problem := fmt.Sprintf("the sheet hides %v, by hand or by a filter", hidden)
		t.Doubt(HiddenRows, problem, "show the rows that belong and delete the others", "hidden rows are read like the others")
	}
	for _, m := range s.merges {
		next, _ := slices.BinarySearch(s.filled, m.first+1)
		spansRows := next < len(s.filled) && s.filled[next] <= m.last
		if spansRows && m.first > header.Number && m.col <= len(header.Cells) && !slices.Contains(t.unused, m.col-1) {
			problem := fmt.Sprintf("the cells %.30s are merged, and only row %d has their value", text.Visible(m.ref), m.first)
			t.Doubt(MergedCells, problem, "unmerge them and fill in each row", "the other rows of merged cells are read as empty")
			return
		}
	}
}

// trustsZero reports whether a formula's 0 in column c has been calculated. A program that
// cannot calculate saves 0 for every formula, so any other value speaks for it. A column
// that is needed must have such a value itself: formulas may have been added later.
func (s *sheet) trustsZero(c Column) bool {
	return s.calculated[c.Index] || c.AllowEmpty && len(s.calculated) > 0
}
