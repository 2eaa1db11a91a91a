package table

import (
	"cmp"
	"fmt"
	"iter"
	"strings"

	"github.com/tailrisk-go/tailrisk/internal/text"
)

// A Column says how to read the numbers of one column.
type Column struct {
	Index      int  // from 0, or Absent
	Kind       Kind // of its numbers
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
	proof      string         // what settled mark
	currencies map[int]string // by column
}

// Numbers settles the decimal mark from the given rows or, failing that, from
// all rows.
func (t *Table) Numbers(rows iter.Seq[Row], columns []Column) *Numbers {
	r := &Numbers{t, byte(t.settings.Decimal), "Decimal (-decimal) is", map[int]string{}}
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
	t, cell, typ := r.t, row.Cell(c.Index), row.typeOf(c.Index)
	switch {
	case cell == "" && c.AllowEmpty:
		return 0, nil
	case cell == "":
		return 0, t.Errorf(*row, c.Index, "the cell is empty, want a number%s", ifNote(row))
	case typ == textCell:
	case typ == dateCell:
		return 0, t.Errorf(*row, c.Index, "the cell is the date or time %.60q, want %s: correct its value or its format", cell, c.Kind.wanted())
	default:
		if v, ok, err := r.typed(row, c); ok || err != nil {
			return v, err
		}
	}
	if v, ok := plain(cell, c.Kind, r.mark); ok {
		return v, nil
	}
	return r.parse(row, c)
}

// Peek is At for a row that may not be read: it leaves nothing in the table's notes.
func (r *Numbers) Peek(row *Row, c Column) (float64, error) {
	before := r.t.found
	defer func() { r.t.found = before }()
	return r.At(row, c)
}

// Currency returns the sign or code that the cells of a column have shown so far, or "".
func (r *Numbers) Currency(col int) string { return r.currencies[col] }

// SameCurrency refuses to add two columns that have shown different currencies.
func (r *Numbers) SameCurrency(row *Row, col, other int) error {
	if a, b := r.currencies[col], r.currencies[other]; a != b && a != "" && b != "" {
		return r.t.Errorf(*row, other, "amounts in %s are added to those of column %d in %s, want one currency", text.Visible(b), col+1, text.Visible(a))
	}
	return nil
}

// typed returns the value of a cell that does not depend on the file's decimal mark.
func (r *Numbers) typed(row *Row, c Column) (v float64, ok bool, err error) {
	t, cell, kind := r.t, row.Cell(c.Index), max(c.Kind, Fraction)
	switch typ := row.typeOf(c.Index); {
	case typ == percentCell: // shown as 2% it holds 0.02, whatever the header says
		kind = Fraction
	case typ == signedCell:
		t.found.signs.Add(row.Number)
		kind = c.Kind
	case typ == constantCell && strings.ContainsAny(Narrow(cell), ",%"):
		kind = c.Kind
	case typ == zeroCell && !t.sheet.trustsZero(c):
		t.found.zeroFormulas.Add(row.Number)
	case typ >= moneyCell && c.Kind == Amount:
		err = r.inCurrency(row, c, t.sheet.currencies[typ-moneyCell])
	}
	v, ok = Number(cell, kind)
	return v, ok, err
}

// inCurrency refuses a second currency in a column.
func (r *Numbers) inCurrency(row *Row, c Column, currency string) error {
	first := cmp.Or(r.currencies[c.Index], currency)
	r.currencies[c.Index] = first
	if first != currency {
		return r.t.Errorf(*row, c.Index, "%.60q follows amounts in %s but is in %s, want one currency", row.Cell(c.Index), text.Visible(first), text.Visible(currency))
	}
	return nil
}

// parse returns the value of text, by the file's decimal mark.
func (r *Numbers) parse(row *Row, c Column) (float64, error) {
	t, cell := r.t, row.Cell(c.Index)
	n, ok := scan(cell, c.Kind)
	switch {
	case !ok:
		return 0, t.Errorf(*row, c.Index, "%.60q is not %s%s", cell, c.Kind.wanted(), ifNote(row))
	case n.dash:
		t.found.dashes.Add(row.Number)
	}
	if n.currency != "" {
		if err := r.inCurrency(row, c, n.currency); err != nil {
			return 0, err
		}
	}
	mark := r.mark
	switch {
	case n.mark != 0 && mark == 0: // it is ambiguous only as an amount
		mark = n.mark
	case n.mark != 0 && n.mark != mark:
		return 0, t.Errorf(*row, c.Index, "%.60q implies the decimal mark %q, but %s %q: use one mark throughout", cell, n.mark, r.proof, mark)
	case !n.ambiguous || mark != 0:
	case t.separator == ',' && strings.Contains(n.digits, "."):
		mark = '.'
	default:
		at := len(n.digits) - 4
		if t.settings.Beside != "" {
			return 0, t.Errorf(*row, c.Index, "%q is ambiguous, as no other cell settles the decimal mark: write %s or, if it has decimals, %s0",
				cell, n.digits[:at]+n.digits[at+1:], n.digits)
		}
		return 0, t.Errorf(*row, c.Index, "%q is ambiguous, as no other cell settles the decimal mark: set Decimal (-decimal) to %q if it is %s, or to %q if it has decimals",
			cell, otherMark(n.digits[at]), n.digits[:at]+n.digits[at+1:], n.digits[at])
	}
	v, ok := n.value(mark)
	if !ok {
		return 0, t.Errorf(*row, c.Index, "%.60q is too large", cell)
	}
	return v, nil
}

// ifNote returns advice for a row without a single number, or "".
func ifNote(row *Row) string {
	for col, cell := range row.Cells {
		if _, ok := scan(cell, Fraction); ok && row.typeOf(col) != constantCell {
			return ""
		}
	}
	return ": if the row holds a note or units, remove it, and give any unit in the header"
}

func (k Kind) wanted() string {
	if k == Amount {
		return "a number, such as 1250.5"
	}
	return "a fraction, such as 0.02 or 2%"
}
