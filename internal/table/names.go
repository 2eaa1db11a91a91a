package table

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/tailrisk-go/tailrisk/internal/text"
)

// Absent is the index of a column that a table lacks. Its cells are empty.
const Absent = -1

// Key returns the form in which names are compared: narrow and in lower case, with one
// underscore for each run of spaces, hyphens and underscores between words.
func Key(name string) string {
	var key strings.Builder
	key.Grow(len(name))
	gap := false
	for _, r := range Narrow(name) {
		if r == '_' || r == '-' || isBlank(r) {
			gap = key.Len() > 0
			continue
		}
		if gap {
			key.WriteByte('_')
		}
		key.WriteRune(unicode.ToLower(r))
		gap = false
	}
	return key.String()
}

// Narrow returns text with ASCII in place of the full-width digits, letters and signs
// that East Asian keyboards type.
func Narrow(text string) string {
	if strings.IndexByte(text, 0xEF) < 0 { // with which they all start in UTF-8
		return text
	}
	return width.Fold.String(text)
}

// Names find a name as it is spelt or else, if only one fits, without
// regard to case and spacing.
type Names struct{ exact, loose map[string]int }

// IndexNames indexes a list, in which names may repeat.
func IndexNames(names []string) Names {
	x := Names{map[string]int{}, map[string]int{}}
	for k, name := range names {
		x.exact[name] = k
		key := Key(name)
		if _, taken := x.loose[key]; taken {
			k = Absent
		}
		x.loose[key] = k
	}
	return x
}

// Find returns the place of a name in the list.
func (x Names) Find(name string) (int, bool) {
	if name == "" {
		return Absent, false
	}
	if k, ok := x.exact[name]; ok {
		return k, true
	}
	k, ok := x.loose[Key(name)]
	return k, ok && k != Absent
}

// ColumnName returns the header of a column, or its number if it has none.
func (t *Table) ColumnName(col int) string {
	return cmp.Or(t.Header.Cell(col), fmt.Sprintf("column %d", col+1))
}

// Repeated returns the error for a column that has the name of an earlier one.
func (t *Table) Repeated(col, first int, name string) error {
	return t.Errorf(t.Header, col, "column %d is %q too: remove or rename one of them", first+1, name)
}

// A Layout lists the columns of a table that needs all of them, in any order. Each has its
// name, and then any others, in the form of [Key].
type Layout [][]string

// In returns the place of each column in a header, or Absent.
func (l Layout) In(header Row) []int {
	cols := slices.Repeat([]int{Absent}, len(l))
	for k, names := range l {
		for _, name := range names {
			cols[k] = slices.IndexFunc(header.Cells, func(cell string) bool { return Key(cell) == name })
			if cols[k] != Absent {
				break
			}
		}
	}
	return cols
}

// Score is a [HeaderScore] that counts the columns that a row names.
func (l Layout) Score(row, _ Row) int {
	return len(slices.DeleteFunc(l.In(row), func(col int) bool { return col == Absent }))
}

// Columns returns the place of each column of a layout, and passes over the others.
func (t *Table) Columns(l Layout) ([]int, error) {
	cols := l.In(t.Header)
	if k := slices.Index(cols, Absent); k >= 0 {
		var want []string
		for _, names := range l {
			want = append(want, names[0])
		}
		return nil, t.RowErrorf(t.Header, "no column is named %s; want a header with %s, but found %.400s", want[k], strings.Join(want, ", "), text.QuoteSome(t.Header.Cells))
	}
	var others []int
	for col, header := range t.Header.Cells {
		switch k := slices.IndexFunc(cols, func(c int) bool { return Key(t.Header.Cell(c)) == Key(header) }); {
		case k >= 0 && cols[k] != col:
			return nil, t.Repeated(col, cols[k], header)
		case k < 0 && header != "":
			others = append(others, col)
		}
	}
	t.PassOver(others...)
	return cols, nil
}
