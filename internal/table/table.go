// Package table reads tables as people save them. It finds the encoding, the
// separator, the header and the decimal mark, and refuses what could be read in
// two ways. It knows nothing of what the columns mean.
//
// Errors name the file, row and column; the caller adds its package's name.
package table

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
)

// A Row is a row with at least one cell that is not empty.
type Row struct {
	Number int      // from 1, as a spreadsheet shows it
	Cells  []string // without surrounding space, or empty cells at the end

	width int // in a text file, with the empty cells at the end
}

// Cell returns the cell in column col, or "" if there is none.
func (r Row) Cell(col int) string {
	if 0 <= col && col < len(r.Cells) {
		return r.Cells[col]
	}
	return ""
}

// A Table is a header and the rows below it.
type Table struct {
	Name   string // of the file, for messages
	Title  []Row  // the rows above the header
	Header Row
	Rows   []Row

	commaSeparated bool // then 1.250 is not a thousand and a quarter
}

// A HeaderScore says how much row looks like the header, given the row below
// it. The first row with the highest score is taken.
type HeaderScore func(row, below Row) int

// maxTitle is how many rows are searched for the header.
const maxTitle = 100

// findHeader returns the index and the score of the header among rows.
func findHeader(rows []Row, score HeaderScore) (index, best int) {
	for i, row := range rows[:min(len(rows), maxTitle)] {
		var below Row
		if i+1 < len(rows) {
			below = rows[i+1]
		}
		if s := score(row, below); s > best {
			index, best = i, s
		}
	}
	return index, best
}

// New makes a table of rows from any source, and takes ownership of them. It
// drops repeats of the header, which joined files and paged reports have.
func New(name string, rows []Row, score HeaderScore) (*Table, error) {
	if len(rows) == 0 {
		return nil, fmt.Errorf("%s: the file is empty", name)
	}
	h, _ := findHeader(rows, score)
	t := &Table{Name: name, Title: rows[:h], Header: rows[h]}
	t.Rows = slices.DeleteFunc(rows[h+1:], func(r Row) bool { return slices.Equal(r.Cells, t.Header.Cells) })
	return t, nil
}

// CheckWidth refuses a row that runs past the header: its cells have probably
// slipped out of their columns.
func (t *Table) CheckWidth() error {
	usual := math.MaxInt
	for _, row := range t.Rows {
		usual = min(usual, max(row.width, t.Header.width))
	}
	for _, row := range t.Rows {
		// An empty last cell would hide the slip of an unquoted 1,250.
		slipped := t.commaSeparated && row.width > usual && splitsNumber(row.Cells)
		if slipped || len(row.Cells) > len(t.Header.Cells) {
			return t.RowErrorf(row, "%d cells under a header of %d: name every column, and put quotes around a cell that holds the separator",
				max(row.width, len(row.Cells)), len(t.Header.Cells))
		}
	}
	return nil
}

// splitsNumber reports whether a cell of digits alone is followed by one that
// starts with a digit.
func splitsNumber(cells []string) bool {
	for i := 1; i < len(cells); i++ {
		left, right := cells[i-1], cells[i]
		if left != "" && strings.Trim(left, "0123456789") == "" && right != "" && isDigit(right[0]) {
			return true
		}
	}
	return false
}

// Errorf returns an error about one cell.
func (t *Table) Errorf(row Row, col int, format string, args ...any) error {
	where := fmt.Sprintf("%s: row %d, column %d", t.Name, row.Number, col+1)
	if name := t.Header.Cell(col); name != "" {
		where += fmt.Sprintf(" (%.60q)", name)
	}
	return fmt.Errorf("%s: %s", where, fmt.Sprintf(format, args...))
}

// RowErrorf returns an error about a whole row.
func (t *Table) RowErrorf(row Row, format string, args ...any) error {
	return fmt.Errorf("%s: row %d: %s", t.Name, row.Number, fmt.Sprintf(format, args...))
}

// Key returns the form in which names are compared: lower case, with one
// underscore for each run of spaces, hyphens and underscores.
func Key(name string) string {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool {
		return r == '_' || r == '-' || isBlank(r)
	})
	return strings.Join(words, "_")
}

// isBlank reports whether r is a space, be it one of no width.
func isBlank(r rune) bool {
	return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b'
}

func trim(s string) string {
	plain := func(b byte) bool { return ' ' < b && b < 0x80 }
	if s == "" || plain(s[0]) && plain(s[len(s)-1]) {
		return s
	}
	return strings.TrimFunc(s, isBlank)
}
