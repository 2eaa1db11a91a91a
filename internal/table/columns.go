package table

import "strings"

// A Column says how to read the numbers of one column.
type Column struct {
	Index      int
	Kind       Kind
	AllowEmpty bool // an empty cell gives 0 instead of an error
}

// Numbers returns values[k][i], the number in columns[k] of t.Rows[i].
//
// A file has one decimal mark, which any cell like 0,02 or 1,250.5 settles. A
// cell like 1,250 is read by that mark, and is an error if nothing settles it.
// So are two marks in a file, and two currencies in a column.
func (t *Table) Numbers(columns []Column) (values [][]float64, err error) {
	values = make([][]float64, len(columns))
	for k := range values {
		values[k] = make([]float64, len(t.Rows))
	}
	type place struct{ k, i int }
	var (
		mark       byte
		proof      place // the cell that settled mark
		ambiguous  []place
		currencies = make([]rune, len(columns))
	)
	for i, row := range t.Rows {
		for k, c := range columns {
			cell := row.Cell(c.Index)
			if v, ok := plain(cell, c.Kind, mark); ok {
				values[k][i] = v
				continue
			}
			if cell == "" {
				if c.AllowEmpty {
					continue
				}
				return nil, t.Errorf(row, c.Index, "the cell is empty, want a number")
			}
			n, ok := scan(cell, c.Kind)
			if !ok {
				return nil, t.Errorf(row, c.Index, "%.60q is not %s", cell, c.Kind.wanted())
			}
			if currencies[k] == 0 {
				currencies[k] = n.currency
			} else if n.currency != 0 && n.currency != currencies[k] {
				return nil, t.Errorf(row, c.Index, "%.60q follows amounts in %c, want one currency", cell, currencies[k])
			}
			switch {
			case n.ambiguous:
				ambiguous = append(ambiguous, place{k, i})
			case n.mark == 0:
			case mark == 0:
				mark, proof = n.mark, place{k, i}
			case n.mark != mark:
				other := t.Rows[proof.i]
				return nil, t.Errorf(row, c.Index, "%.60q implies the decimal mark %q, but %.60q in row %d implies %q: use one mark throughout",
					cell, n.mark, other.Cell(columns[proof.k].Index), other.Number, mark)
			}
			if values[k][i], ok = n.value(n.mark); !ok {
				return nil, t.Errorf(row, c.Index, "%.60q is too large", cell)
			}
		}
	}
	for _, at := range ambiguous {
		row, c := t.Rows[at.i], columns[at.k]
		cell := row.Cell(c.Index)
		n, _ := scan(cell, c.Kind)
		decimal := mark
		if decimal == 0 && t.commaSeparated && strings.Contains(n.digits, ".") {
			decimal = '.'
		}
		if decimal == 0 {
			whole, last := n.digits[:len(n.digits)-4], n.digits[len(n.digits)-3:]
			return nil, t.Errorf(row, c.Index, "%q is ambiguous, as no other cell settles the decimal mark: write %s%s for thousands, or %s0 for decimals",
				cell, whole, last, n.digits)
		}
		values[at.k][at.i], _ = n.value(decimal)
	}
	return values, nil
}

func (k Kind) wanted() string {
	if k == Amount {
		return "an amount, such as 1250.5"
	}
	return "a fraction, such as 0.02 or 2%"
}
