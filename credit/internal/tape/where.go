package tape

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tailrisk-go/tailrisk/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// A rowFilter passes the rows that have one of its values in its column, or none.
type rowFilter struct {
	col    int
	not    bool
	values []string
}

func (f rowFilter) accepts(cell string) bool {
	return slices.ContainsFunc(f.values, func(v string) bool { return strings.EqualFold(v, cell) }) != f.not
}

// findFilters resolves Where. A value that no row has is an error, as it is
// likely a slip that would leave part of the book out.
func (t *tape) findFilters() error {
	if err := t.addFilters(t.s.Where, false); err != nil {
		return err
	}
	return t.addFilters(t.s.WhereNot, true)
}

func (t *tape) addFilters(where map[string][]string, not bool) error {
	headers := table.IndexNames(t.Header.Cells)
	for _, name := range slices.Sorted(maps.Keys(where)) {
		col, found := headers.Find(name)
		if r, _, ok := playedRole(name); !found && ok {
			col, found = t.col[r], t.has(r)
		}
		if !found {
			return t.RowErrorf(t.Header, "Where (-where) names the column %q, want one of %.400s", name, text.QuoteSome(t.Header.Cells))
		}
		i := slices.IndexFunc(t.filters, func(f rowFilter) bool { return f.col == col && f.not == not })
		if i < 0 {
			i = len(t.filters)
			t.filters = append(t.filters, rowFilter{col: col, not: not})
		}
		for _, v := range where[name] {
			v = norm.NFC.String(strings.TrimSpace(v))
			if err := t.findValue(col, v); err != nil {
				return err
			}
			t.filters[i].values = append(t.filters[i].values, v)
		}
	}
	return nil
}

func (t *tape) findValue(col int, value string) error {
	const most = 50
	var others []string
	for row := range t.Rows {
		cell := row.Cell(col)
		if strings.EqualFold(cell, value) || row.Unknown(col) {
			return nil
		}
		if len(others) <= most && !slices.Contains(others, cell) {
			others = append(others, cell)
		}
	}
	list := make([]string, min(len(others), most))
	for i := range list {
		list[i] = fmt.Sprintf("%.60q", others[i])
	}
	if len(others) > most {
		list = append(list, "and more")
	}
	return t.Errorf(t.Header, col, "Where (-where) asks for %q, which no row has: want one of %s", value, strings.Join(list, ", "))
}

// picks reports whether a row passes the filters. So does a faulty row that
// might, for its fault to be reported.
func (t *tape) picks(row *table.Row) bool {
	for _, f := range t.filters {
		if !f.accepts(row.Cell(f.col)) && !row.Unknown(f.col) && !(t.Slipped(*row) && slices.ContainsFunc(row.Cells, f.accepts)) {
			return false
		}
	}
	return true
}

func (t *tape) picked(yield func(table.Row) bool) {
	for row := range t.Rows {
		if t.picks(&row) && !yield(row) {
			return
		}
	}
}

// selection puts the filters in words.
func (t *tape) selection() string {
	var terms []string
	for _, f := range t.filters {
		var values []string
		for _, v := range f.values {
			values = append(values, fmt.Sprintf("%q", v))
		}
		is := " is "
		if f.not {
			is = " is not "
		}
		terms = append(terms, t.ColumnName(f.col)+is+strings.Join(values, " or "))
	}
	return strings.Join(terms, " and ")
}
