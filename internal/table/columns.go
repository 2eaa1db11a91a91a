package table

import (
	"fmt"
	"iter"
	"strings"
)

// A Column says how to read the numbers of one column.
type Column struct {
	Index      int
	Kind       Kind
	AllowEmpty bool // an empty cell gives 0 instead of an error
}

// Numbers reads the numeric columns of a table.
//
// A file has one decimal mark, which any cell like 0,02 or 1,250.5 settles. A
// cell like 1,250 is read by that mark, and is an error if nothing settles it.
// So are two marks in a file, and two currencies in a column.
type Numbers struct {
	t          *Table
	mark       byte
	proof      string       // what settled mark
	currencies map[int]rune // by column
}

// Numbers settles the decimal mark from the given rows or, failing that, from
// all rows.
func (t *Table) Numbers(rows iter.Seq[Row], columns []Column) *Numbers {
	r := &Numbers{t, t.decimal, "Decimal (-decimal) is", map[int]rune{}}
	for _, rows := range []iter.Seq[Row]{rows, t.Rows} {
		for row := range rows {
			if r.mark != 0 {
				return r
			}
			for _, c := range columns {
				cell := row.Cell(c.Index)
				if n, ok := scan(cell, c.Kind); ok && r.mark == 0 && n.mark != 0 && row.typeOf(c.Index) == textCell {
					r.mark, r.proof = n.mark, fmt.Sprintf("%.60q in row %d implies", cell, row.Number)
				}
			}
		}
	}
	return r
}

// At returns the number in column c of row.
func (r *Numbers) At(row *Row, c Column) (float64, error) {
	t, cell := r.t, row.Cell(c.Index)
	if v, ok := plain(cell, c.Kind, r.mark); ok {
		return v, nil
	}
	if cell == "" {
		if c.AllowEmpty {
			return 0, nil
		}
		return 0, t.Errorf(*row, c.Index, "the cell is empty, want a number")
	}
	if typ := row.typeOf(c.Index); typ == numberCell || typ == percentCell {
		// A cell shown as 2% holds 0.02, even under a header that says percent.
		kind := Fraction
		if c.Kind == Percent && typ == numberCell {
			kind = Percent
		}
		if v, ok := Number(cell, kind); ok {
			return v, nil
		}
	}
	n, ok := scan(cell, c.Kind)
	if !ok {
		return 0, t.Errorf(*row, c.Index, "%.60q is not %s", cell, c.Kind.wanted())
	}
	if n.currency != 0 {
		if first := r.currencies[c.Index]; first != 0 && first != n.currency {
			return 0, t.Errorf(*row, c.Index, "%.60q follows amounts in %c, want one currency", cell, first)
		}
		r.currencies[c.Index] = n.currency
	}
	mark := r.mark
	switch {
	case n.mark != 0 && n.mark != mark:
		return 0, t.Errorf(*row, c.Index, "%.60q implies the decimal mark %q, but %s %q: use one mark throughout", cell, n.mark, r.proof, mark)
	case !n.ambiguous || mark != 0:
	case t.commaSeparated && strings.Contains(n.digits, "."):
		mark = '.'
	default:
		at := len(n.digits) - 4
		return 0, t.Errorf(*row, c.Index, "%q is ambiguous, as no other cell settles the decimal mark: set Decimal (-decimal) to %q if it is %s, or to %q if it has decimals",
			cell, otherMark(n.digits[at]), n.digits[:at]+n.digits[at+1:], n.digits[at])
	}
	v, ok := n.value(mark)
	if !ok {
		return 0, t.Errorf(*row, c.Index, "%.60q is too large", cell)
	}
	return v, nil
}

func (k Kind) wanted() string {
	if k == Amount {
		return "a number, such as 1250.5"
	}
	return "a fraction, such as 0.02 or 2%"
}
