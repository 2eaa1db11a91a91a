package table

import "slices"

// A constant is the value of a column in every row.
type constant struct {
	col   int
	value string
}

// Set gives column col this name, and this value in every row. One past the
// header's last, it adds a column.
func (t *Table) Set(col int, name, value string) {
	t.Header.Cells = slices.Clone(t.Header.Cells)
	if col == len(t.Header.Cells) {
		t.Header.Cells = append(t.Header.Cells, "")
	}
	t.Header.Cells[col] = trim(name)
	t.constants = append(t.constants, constant{col, trim(value)})
}

// withConstants returns row with the constants in place, in the memory of spare.
// A faulty row is left for CheckRow to report as it stands.
func (t *Table) withConstants(row Row, spare *Row) Row {
	if row.broken != nil || t.Slipped(row) {
		return row
	}
	spare.Cells, spare.types = spare.Cells[:0], spare.types[:0]
	for col := range t.Header.Cells {
		spare.Cells = append(spare.Cells, row.Cell(col))
		spare.types = append(spare.types, row.typeOf(col))
	}
	for _, c := range t.constants {
		spare.Cells[c.col], spare.types[c.col] = c.value, constantCell
	}
	spare.Number = row.Number
	return *spare
}
