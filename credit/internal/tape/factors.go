package tape

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/corr"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

var factorsKind = kind{name: "factors", flag: "factors", content: "a correlation matrix, for Factors (-factors)", settings: []string{"Repair"}, enough: 3}

// ReadFactors is credit.ReadFactors.
func ReadFactors(r io.Reader, s portfolio.ReadSettings) (*portfolio.Factors, error) {
	f, provenance, err := readBeside(&factorsKind, r, s, matrixHeaderScore, readFactors)
	if err != nil {
		return nil, err
	}
	f.Provenance = provenance
	f.MarkRead()
	return f, nil
}

// matrixHeaderScore prefers a row that lists the name of the row below. Next
// best is a row of names above one with numbers.
func matrixHeaderScore(row, below table.Row) int {
	if !slices.ContainsFunc(below.Cells, isFraction) {
		return 0
	}
	names := table.IndexNames(row.Cells)
	listed := func(cell string) bool {
		_, ok := names.Find(cell)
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

func readFactors(t *source) (*portfolio.Factors, error) {
	rows, err := t.Collect(portfolio.MaxFactors)
	if err != nil {
		return nil, err
	}
	key, cols, err := matrixColumns(t, rows)
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(t.Header.Cells, isSum) { // or a factor has that name
		rows = t.withoutTotals(rows, key)
	}
	f := &portfolio.Factors{}
	var columns []table.Column
	for _, col := range cols {
		f.Names = append(f.Names, t.Header.Cell(col))
		columns = append(columns, table.Column{Index: col, Kind: table.Fraction, AllowEmpty: true})
	}
	if err := f.Check(); err != nil {
		return nil, t.RowErrorf(t.Header, "%v", err)
	}
	rowOf, err := matchRows(t.Table, rows, key, f.Names)
	if err != nil {
		return nil, err
	}
	numbers := t.Numbers(t.Rows, columns)
	values := make([][]float64, len(rows)) // by row of the file
	for i := range rows {
		values[i] = make([]float64, len(columns))
		for j, c := range columns {
			if values[i][j], err = numbers.At(&rows[i], c); err != nil {
				return nil, err
			}
		}
	}
	filled := func(i, j int) bool { return rows[rowOf[i]].Cell(cols[j]) != "" }
	entryError := func(i, j int, problem string) error {
		return t.Errorf(rows[rowOf[i]], cols[j], "the correlation of %q with %q %s", f.Names[i], f.Names[j], problem)
	}
	for i := range f.Names {
		row := make([]float64, len(f.Names))
		for j := range row {
			switch {
			case filled(i, j):
				row[j] = values[rowOf[i]][j]
			case filled(j, i):
				row[j] = values[rowOf[j]][i]
			case i == j:
				return nil, entryError(i, j, "is empty, want 1")
			default:
				return nil, entryError(i, j, "is empty on both sides of the diagonal, want a number from -1 to 1")
			}
		}
		f.Corr = append(f.Corr, row)
	}
	var entry *corr.EntryError
	switch err := t.allowForRounding(f); {
	case errors.As(err, &entry):
		i, j := entry.Row, entry.Col
		if !filled(i, j) {
			i, j = j, i
		}
		if i == j && f.Corr[i][i] == 100 {
			return nil, entryError(i, j, "is 100, want 1: are these percentages? Then write 100%")
		}
		return nil, entryError(i, j, entry.Problem)
	case errors.Is(err, corr.ErrIndefinite) && !t.s.Repair:
		return nil, fmt.Errorf("%s: %w; Repair (-repair) takes the nearest correlation matrix instead", t.Name, err)
	case errors.Is(err, corr.ErrIndefinite):
		if err := t.repair(f); err != nil {
			return nil, fmt.Errorf("%s: %w", t.Name, err)
		}
	case err != nil:
		return nil, fmt.Errorf("%s: %w", t.Name, err)
	}
	return f, nil
}

// singleRounding is a few units in the last place of a float32 near 1.
const singleRounding = 5e-7

// allowForRounding checks f, and mends its matrix if the only faults are those of
// one that was computed in single precision.
func (t *source) allowForRounding(f *portfolio.Factors) error {
	fault := f.Check()
	if fault == nil {
		return nil
	}
	mended := &portfolio.Factors{Names: f.Names, Corr: numeric.Matrix(len(f.Names), len(f.Names))}
	for i, row := range f.Corr {
		for j, v := range row {
			mended.Corr[i][j] = v
			if mean := (v + f.Corr[j][i]) / 2; math.Abs(v-mean) <= singleRounding {
				mended.Corr[i][j] = mean
			}
			if size := math.Abs(mended.Corr[i][j]); math.Abs(size-1) <= singleRounding && (i == j || size > 1) {
				mended.Corr[i][j] = math.Copysign(1, v)
			}
		}
	}
	if !slices.EqualFunc(mended.Corr, f.Corr, slices.Equal) {
		f.Corr = mended.Corr
		fault = mended.Check()
		t.Assume("The matrix of %s is off by the rounding of single precision, and is made symmetric with a diagonal of 1.", t.Name)
	}
	if !errors.Is(fault, corr.ErrIndefinite) {
		return fault
	}
	// Rounding moves a null eigenvalue by about this, which shrinking puts back.
	shrunk, by := &portfolio.Factors{Names: f.Names, Corr: numeric.Matrix(len(f.Names), len(f.Names))}, singleRounding*math.Sqrt(float64(len(f.Names)))
	for i, row := range f.Corr {
		floats.ScaleTo(shrunk.Corr[i], 1-by, row)
		shrunk.Corr[i][i] = 1
	}
	if shrunk.Check() != nil {
		return fault
	}
	f.Corr = shrunk.Corr
	t.Assume("The matrix of %s is singular but for rounding, so its correlations are made smaller by %.1g of themselves.", t.Name, by)
	return nil
}

// repair replaces the matrix by the nearest valid one, and says by how much.
func (t *source) repair(f *portfolio.Factors) error {
	nearest, err := corr.Nearest(f.Corr)
	if err != nil {
		return err
	}
	change := func(i, j int) float64 { return math.Abs(nearest[i][j] - f.Corr[i][j]) }
	var a, b int // the entry that moves most
	var norm float64
	for i := range nearest {
		for j := range nearest {
			norm = math.Hypot(norm, change(i, j))
			if change(i, j) > change(a, b)*(1+1e-6) {
				a, b = i, j
			}
		}
	}
	t.Assume("The factors' matrix is not positive semidefinite, so the nearest correlation matrix replaces it, "+
		"at a Frobenius distance of %.3g. The largest change is %.3g: the correlation of %q with %q goes from %.6g to %.4f.",
		norm, change(a, b), f.Names[a], f.Names[b], f.Corr[a][b], nearest[a][b])
	f.Corr = nearest
	return nil
}

// matrixColumns returns the column that names the rows, which may be absent,
// and the columns of the factors. It passes over columns of remarks.
func matrixColumns(t *source, rows []table.Row) (key int, factors []int, err error) {
	if matrixHeaderScore(t.Header, rows[0]) == 0 && slices.ContainsFunc(t.Header.Cells, isFraction) {
		return 0, nil, t.RowErrorf(t.Header, "the matrix has no header, want a first row that names the factors")
	}
	header := table.IndexNames(t.Header.Cells)
	key, mostNames := absent, 0
	var remarks []int
	for col, name := range t.Header.Cells {
		var names, numbers, filled int
		for _, row := range rows {
			cell := row.Cell(col)
			if cell == "" {
				continue
			}
			filled++
			if isFraction(cell) {
				numbers++
			}
			if k, ok := header.Find(cell); ok && k != col {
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
	for _, row := range rows {
		// A column that has a row is a factor, whatever its cells hold.
		if col, ok := header.Find(row.Cell(key)); ok {
			remarks = slices.DeleteFunc(remarks, func(c int) bool { return c == col })
		}
	}
	t.PassOver(slices.DeleteFunc(slices.Clone(remarks), func(col int) bool { return col == key })...)
	return key, slices.DeleteFunc(factors, func(col int) bool { return col == key || slices.Contains(remarks, col) }), nil
}

// matchRows returns, for each factor, the index of its row.
func matchRows(t *table.Table, rows []table.Row, key int, names []string) ([]int, error) {
	index := table.IndexNames(names)
	rowOf := slices.Repeat([]int{absent}, len(names))
	for i, row := range rows {
		k, ok := i, true
		if key != absent {
			k, ok = index.Find(row.Cell(key))
		}
		switch {
		case !ok:
			return nil, t.Errorf(row, key, "%.60q is not a factor of the header, want one of %s", row.Cell(key), text.QuoteSome(names))
		case k >= len(names):
			return nil, t.RowErrorf(row, "there are more rows than the %d factors of the header, want a square matrix", len(names))
		case rowOf[k] != absent:
			return nil, t.Errorf(row, key, "row %d is that of %q too", rows[rowOf[k]].Number, names[k])
		}
		rowOf[k] = i
	}
	if k := slices.Index(rowOf, absent); k >= 0 {
		return nil, t.RowErrorf(t.Header, "the factor %q has no row, want a square matrix", names[k])
	}
	return rowOf, nil
}
