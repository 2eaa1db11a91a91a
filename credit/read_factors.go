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

// matrixHeaderScore prefers a row that lists the name with which the next row
// starts. Next best is a row of names above one of numbers.
func matrixHeaderScore(row, below table.Row) int {
	start := firstFilled(below)
	if start == absent {
		return 0
	}
	if len(below.Cells) > start+1 && len(row.Cells) > start+1 {
		// Factors may be numbered, but then the rows do not repeat a name.
		names := row.Cells[start+1:]
		distinct := len(slices.Compact(slices.Sorted(slices.Values(names)))) == len(names)
		if _, ok := indexNames(names).find(below.Cells[start]); ok && distinct && !isFraction(row.Cell(start)) {
			return 3
		}
	}
	switch {
	case slices.ContainsFunc(row.Cells, isFraction), !isFraction(below.Cells[len(below.Cells)-1]):
		return 0
	case len(row.Cells) > 1:
		return 2
	}
	return 1
}

func firstFilled(row table.Row) int {
	return slices.IndexFunc(row.Cells, func(cell string) bool { return cell != "" })
}

func isFraction(cell string) bool {
	_, ok := table.Number(cell, table.Fraction)
	return ok
}

func readMatrix(t *table.Table) (*Factors, error) {
	first, rowOf, err := matchRows(t)
	if err != nil {
		return nil, err
	}
	f := &Factors{Names: t.Header.Cells[first:]}
	columns := make([]table.Column, len(f.Names))
	for j := range columns {
		columns[j] = table.Column{Index: first + j, Kind: table.Fraction, AllowEmpty: true}
	}
	values, err := t.Numbers(columns)
	if err != nil {
		return nil, err
	}
	filled := func(i, j int) bool { return t.Rows[rowOf[i]].Cell(first+j) != "" }
	entryError := func(i, j int, problem string) error {
		return t.Errorf(t.Rows[rowOf[i]], first+j, "the correlation of %q with %q %s", f.Names[i], f.Names[j], problem)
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

// matchRows returns the column at which the matrix starts and, for each factor,
// the index of its row.
func matchRows(t *table.Table) (first int, rowOf []int, err error) {
	if len(t.Rows) == 0 {
		return 0, nil, t.RowErrorf(t.Header, "there are no rows below the header, want a correlation matrix")
	}
	if matrixHeaderScore(t.Header, t.Rows[0]) == 0 && isFraction(t.Header.Cell(firstFilled(t.Header))) {
		return 0, nil, t.RowErrorf(t.Header, "the matrix has no header, want a first row that names the factors")
	}
	if err := t.CheckWidth(); err != nil {
		return 0, nil, err
	}
	first = firstFilled(t.Header)
	for _, row := range t.Rows {
		first = min(first, firstFilled(row))
	}
	// Without a column of names the table is square, and starts with a number.
	named := len(t.Header.Cells)-first != len(t.Rows) || !isFraction(t.Rows[0].Cell(first)) ||
		t.Header.Cell(first) == "" || matrixHeaderScore(t.Header, t.Rows[0]) == 3
	if named {
		first++
	}
	names := t.Header.Cells[first:]
	if err := (&Factors{Names: names}).check(); err != nil {
		return 0, nil, t.RowErrorf(t.Header, "%v", err)
	}
	index := indexNames(names)
	rowOf = slices.Repeat([]int{absent}, len(names))
	for i, row := range t.Rows {
		k := i
		if named {
			var ok bool
			if k, ok = index.find(row.Cell(first - 1)); !ok {
				return 0, nil, t.Errorf(row, first-1, "%.60q is not a factor of the header, want one of %s", row.Cell(first-1), quoteSome(names))
			}
		}
		if rowOf[k] != absent {
			return 0, nil, t.Errorf(row, first-1, "row %d is that of %q too", t.Rows[rowOf[k]].Number, names[k])
		}
		rowOf[k] = i
	}
	if k := slices.Index(rowOf, absent); k >= 0 {
		return 0, nil, t.Errorf(t.Header, first+k, "this factor has no row, want a square matrix")
	}
	return first, rowOf, nil
}
