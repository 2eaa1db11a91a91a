package credit

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/corr"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

// ReadFactors reads the correlation matrix of the factors from CSV:
//
//	sector,energy,retail
//	energy,1,0.4
//	retail,0.4,1
//
// Rows are matched to columns by name; without the column of names, they are in
// the order of the columns. An empty cell takes its value from across the
// diagonal. A matrix that is not positive semidefinite is refused, with its
// least eigenvalue. The text may take any of the forms that [Read] accepts.
func ReadFactors(r io.Reader, s ReadSettings) (*Factors, error) {
	if s.Factors != nil {
		return nil, errors.New("credit: ReadSettings.Factors is set, want nil for ReadFactors")
	}
	t, source, err := readTable(r, s.Name, "factors", matrixHeaderScore)
	if err != nil {
		return nil, fmt.Errorf("credit: %w", err)
	}
	f, err := readMatrix(t)
	if err != nil {
		return nil, fmt.Errorf("credit: %w", err)
	}
	f.Source = source
	return f, nil
}

// matrixHeaderScore prefers a row that lists the name of the row below. Next
// best is a row of names above one with numbers.
func matrixHeaderScore(row, below table.Row) int {
	if !slices.ContainsFunc(below.Cells, isFraction) {
		return 0
	}
	names := indexNames(row.Cells)
	listed := func(cell string) bool {
		_, ok := names.find(cell)
		return ok
	}
	if slices.ContainsFunc(row.Cells, isFraction) {
		// Factors may be numbered, under a corner that is no number.
		start := slices.IndexFunc(below.Cells, func(cell string) bool { return cell != "" })
		if !isFraction(row.Cell(start)) && listed(below.Cells[start]) {
			return 3
		}
		return 0
	}
	if slices.ContainsFunc(below.Cells, listed) {
		return 3
	}
	return min(len(row.Cells), 2)
}

func isFraction(cell string) bool {
	_, ok := table.Number(cell, table.Fraction)
	return ok
}

func readMatrix(t *table.Table) (*Factors, error) {
	key, cols, err := matrixColumns(t)
	if err != nil {
		return nil, err
	}
	f := &Factors{}
	var columns []table.Column
	for _, col := range cols {
		f.Names = append(f.Names, t.Header.Cell(col))
		columns = append(columns, table.Column{Index: col, Kind: table.Fraction, AllowEmpty: true})
	}
	if err := f.check(); err != nil {
		return nil, t.RowErrorf(t.Header, "%v", err)
	}
	rowOf, err := matchRows(t, key, f.Names)
	if err != nil {
		return nil, err
	}
	values, err := t.Numbers(columns)
	if err != nil {
		return nil, err
	}
	filled := func(i, j int) bool { return t.Rows[rowOf[i]].Cell(cols[j]) != "" }
	entryError := func(i, j int, problem string) error {
		return t.Errorf(t.Rows[rowOf[i]], cols[j], "the correlation of %q with %q %s", f.Names[i], f.Names[j], problem)
	}
	for i := range f.Names {
		row := make([]float64, len(f.Names))
		for j := range row {
			switch {
			case filled(i, j):
				row[j] = values[j][rowOf[i]]
			case filled(j, i):
				row[j] = values[i][rowOf[j]]
			case i == j:
				return nil, entryError(i, j, "is empty, want 1")
			default:
				return nil, entryError(i, j, "is empty on both sides of the diagonal, want a number from -1 to 1")
			}
		}
		f.Correlation = append(f.Correlation, row)
	}
	var entry *corr.EntryError
	switch err := f.check(); {
	case errors.As(err, &entry):
		i, j := entry.Row, entry.Col
		if !filled(i, j) {
			i, j = j, i
		}
		if i == j && f.Correlation[i][i] == 100 {
			return nil, entryError(i, j, "is 100, want 1: are these percentages? Then write 100%")
		}
		return nil, entryError(i, j, entry.Problem)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", t.Name, err)
	}
	return f, nil
}

// matrixColumns returns the column that names the rows, which may be absent,
// and the columns of the factors. It passes over columns of remarks.
func matrixColumns(t *table.Table) (key int, factors []int, err error) {
	if len(t.Rows) == 0 {
		return 0, nil, t.RowErrorf(t.Header, "there are no rows below the header, want a correlation matrix")
	}
	if matrixHeaderScore(t.Header, t.Rows[0]) == 0 && slices.ContainsFunc(t.Header.Cells, isFraction) {
		return 0, nil, t.RowErrorf(t.Header, "the matrix has no header, want a first row that names the factors")
	}
	if err := t.CheckWidth(); err != nil {
		return 0, nil, err
	}
	header := indexNames(t.Header.Cells)
	key, mostNames := absent, 0
	var remarks []int
	for col, name := range t.Header.Cells {
		var names, numbers, filled int
		for _, row := range t.Rows {
			cell := row.Cell(col)
			if cell == "" {
				continue
			}
			filled++
			if isFraction(cell) {
				numbers++
			}
			if k, ok := header.find(cell); ok && k != col {
				names++
			}
		}
		if names > mostNames {
			key, mostNames = col, names
		}
		if numbers == 0 && filled > 0 {
			remarks = append(remarks, col)
		}
		if filled > 0 || name != "" {
			factors = append(factors, col)
		}
	}
	if key == absent && remarks != nil {
		key = remarks[0]
	}
	for _, row := range t.Rows {
		// A column that has a row is a factor, whatever its cells hold.
		if col, ok := header.find(row.Cell(key)); ok {
			remarks = slices.DeleteFunc(remarks, func(c int) bool { return c == col })
		}
	}
	return key, slices.DeleteFunc(factors, func(col int) bool { return col == key || slices.Contains(remarks, col) }), nil
}

// matchRows returns, for each factor, the index of its row.
func matchRows(t *table.Table, key int, names []string) ([]int, error) {
	index := indexNames(names)
	rowOf := slices.Repeat([]int{absent}, len(names))
	for i, row := range t.Rows {
		k, ok := i, true
		if key != absent {
			k, ok = index.find(row.Cell(key))
		}
		switch {
		case !ok:
			return nil, t.Errorf(row, key, "%.60q is not a factor of the header, want one of %s", row.Cell(key), quoteSome(names))
		case k >= len(names):
			return nil, t.RowErrorf(row, "there are more rows than the %d factors of the header, want a square matrix", len(names))
		case rowOf[k] != absent:
			return nil, t.Errorf(row, key, "row %d is that of %q too", t.Rows[rowOf[k]].Number, names[k])
		}
		rowOf[k] = i
	}
	if k := slices.Index(rowOf, absent); k >= 0 {
		return nil, t.RowErrorf(t.Header, "the factor %q has no row, want a square matrix", names[k])
	}
	return rowOf, nil
}
