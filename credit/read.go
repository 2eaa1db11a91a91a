package credit

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

// ReadSettings adjust [Read] and [ReadFactors]. The zero value works.
type ReadSettings struct {
	Name string // of the input, for messages and for its Source

	// Factors are those that the portfolio's sectors or loading columns name.
	// If nil, all sectors share one factor, and loading columns are independent.
	// It is for Read alone.
	Factors *Factors
}

// Read reads a portfolio from CSV, one exposure a row. It needs the columns
// ead, pd and lgd. Systematic risk is given by sector and rho, or by a column
// of loadings for each factor, named as the factor or loading_NAME. With
// neither rho nor loadings, the Basel IRB formula gives rho, by asset_class if
// there is one. With no id, rows are numbered. Other columns become labels.
// The portfolio's Assumptions state each default that was used.
//
// The encoding, separator, header row and decimal mark are detected. A cell
// that is wrong, or could be read in two ways, is an error that names its row
// and column. The page docs/credit-files.md has the details.
func Read(r io.Reader, s ReadSettings) (*Portfolio, error) {
	if s.Factors != nil {
		if err := s.Factors.check(); err != nil {
			return nil, fmt.Errorf("credit: Factors: %w", err)
		}
	}
	t, source, err := readTable(r, s.Name, "portfolio", portfolioHeaderScore)
	if err != nil {
		return nil, fmt.Errorf("credit: %w", err)
	}
	tp := tape{Table: t, p: &Portfolio{Factors: s.Factors, Source: source}}
	if err := tp.read(); err != nil {
		return nil, fmt.Errorf("credit: %w", err)
	}
	return tp.p, nil
}

// ReadFiles reads a portfolio with [Read] and, unless factorsPath is empty, its
// factors with [ReadFactors].
func ReadFiles(portfolioPath, factorsPath string) (*Portfolio, error) {
	var factors *Factors
	if factorsPath != "" {
		f, err := os.Open(factorsPath)
		if err != nil {
			return nil, fmt.Errorf("credit: factors: %w", err)
		}
		defer f.Close()
		if factors, err = ReadFactors(f, ReadSettings{Name: factorsPath}); err != nil {
			return nil, err
		}
	}
	f, err := os.Open(portfolioPath)
	if err != nil {
		return nil, fmt.Errorf("credit: portfolio: %w", err)
	}
	defer f.Close()
	return Read(f, ReadSettings{Name: portfolioPath, Factors: factors})
}

// readTable reads all of r. Messages call it what, if it has no name.
func readTable(r io.Reader, name, what string, score table.HeaderScore) (*table.Table, Source, error) {
	what = cmp.Or(name, what)
	if r == nil {
		return nil, Source{}, fmt.Errorf("%s: the reader is nil", what)
	}
	data, err := io.ReadAll(r)
	if err != nil {
		return nil, Source{}, fmt.Errorf("%s: %w", what, err)
	}
	t, err := table.ReadCSV(what, data, score)
	return t, Source{name, fmt.Sprintf("%x", sha256.Sum256(data))}, err
}

// A tape is a table on its way to becoming a portfolio.
type tape struct {
	*table.Table
	layout
	p *Portfolio
}

func (t *tape) read() error {
	for _, step := range []func() error{
		t.findColumns, t.chooseForm, t.CheckWidth, t.refuseUnmodelled, t.refuseNotes,
		t.readNumbers, t.refuseTotal, t.readNames, t.check, t.supplyRho,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (t *tape) assume(format string, args ...any) {
	t.p.Assumptions = append(t.p.Assumptions, fmt.Sprintf(format, args...))
}

func (t *tape) doubt(format string, args ...any) {
	t.p.Warnings = append(t.p.Warnings, ci.Warning{Code: ci.DoubtfulInput, Message: t.Name + ": " + fmt.Sprintf(format, args...)})
}

// readNumbers makes the exposures, with their numeric fields.
func (t *tape) readNumbers() error {
	columns := []table.Column{{Index: t.ead}, t.fraction(t.pd), t.fraction(t.lgd)}
	if t.rho != absent {
		columns = append(columns, t.fraction(t.rho))
	}
	firstLoading := len(columns)
	for _, col := range t.loadings {
		// An absent column reads as empty cells.
		columns = append(columns, table.Column{Index: col, Kind: table.Fraction, AllowEmpty: true})
	}
	values, err := t.Numbers(columns)
	if err != nil {
		return err
	}
	t.p.Exposures = make([]Exposure, len(t.Rows))
	emptyLoadings := 0
	for i, row := range t.Rows {
		e := &t.p.Exposures[i]
		e.EAD, e.PD, e.LGD = values[0][i], values[1][i], values[2][i]
		if t.rho != absent {
			e.Rho = values[3][i]
		}
		if t.loadings != nil {
			e.Loadings = make([]float64, len(t.loadings))
		}
		for k, col := range t.loadings {
			e.Loadings[k] = values[firstLoading+k][i]
			if col != absent && row.Cell(col) == "" {
				emptyLoadings++
			}
		}
	}
	if emptyLoadings > 0 {
		t.assume("Empty loadings, of which there are %d, are 0.", emptyLoadings)
	}
	for k, c := range columns {
		if c.Kind != table.Percent {
			continue
		}
		name := t.Header.Cell(c.Index)
		t.assume("The column %q is in percent, as its name says.", name)
		if slices.Max(values[k]) <= 0.01 && !strings.Contains(t.Rows[0].Cell(c.Index), "%") {
			t.doubt("no value of the column %q is above 1%%; if these are fractions, take the %% out of its name", name)
		}
	}
	return nil
}

// readNames gives the exposures their ids, sectors and labels.
func (t *tape) readNames() error {
	if t.id == absent {
		t.assume("There is no id column, so the exposures are numbered from 1.")
	}
	for _, col := range t.labels {
		t.p.LabelNames = append(t.p.LabelNames, t.labelName(col))
	}
	sectors := map[string]string{} // as spelt in the file, to the factor's name
	var factors nameIndex
	if t.p.Factors != nil && t.loadings == nil {
		factors = indexNames(t.p.Factors.Names)
		if t.sector == absent {
			sectors[""] = t.p.Factors.Names[0]
		}
	}
	for i, row := range t.Rows {
		e := &t.p.Exposures[i]
		if t.id == absent {
			e.ID = strconv.Itoa(i + 1)
		} else if e.ID = row.Cell(t.id); e.ID == "" {
			return t.Errorf(row, t.id, "the cell is empty: give every row an id, or remove the column")
		}
		cell := row.Cell(t.sector)
		sector, known := sectors[cell]
		if !known {
			sector = cell
			if k, ok := factors.find(cell); ok {
				sector = t.p.Factors.Names[k]
			}
			sectors[cell] = sector
		}
		e.Sector = sector
		if t.labels != nil {
			e.Labels = make([]string, len(t.labels))
		}
		for k, col := range t.labels {
			e.Labels[k] = row.Cell(col)
		}
	}
	return nil
}

// check validates the portfolio, and restates a fault in the terms of the file.
func (t *tape) check() error {
	err := t.p.check()
	var fault *exposureError
	if !errors.As(err, &fault) {
		return err
	}
	row, field, problem := t.Rows[fault.index], strings.ToLower(fault.field), fault.problem
	col, ok := t.roles()[field]
	if !ok {
		return t.RowErrorf(row, "%s %s", field, problem)
	}
	if col == &t.id {
		first := slices.IndexFunc(t.Rows, func(r table.Row) bool { return r.Cell(t.id) == row.Cell(t.id) })
		problem += fmt.Sprintf(" (first in row %d)", t.Rows[first].Number)
	}
	return t.Errorf(row, *col, "%s %s", field, problem)
}

// supplyRho sets the Basel correlations if the file has none of its own.
func (t *tape) supplyRho() error {
	if t.rho != absent || t.loadings != nil {
		return nil
	}
	classes := map[string]assetClass{} // by the spelling in the file
	counts := map[string]int{}
	var used []string
	for i, row := range t.Rows {
		cell := row.Cell(t.assetClass)
		class, ok := classes[cell]
		if !ok {
			if class, ok = assetClassOf(table.Key(cell)); !ok {
				return t.Errorf(row, t.assetClass, "%.60q is not a Basel asset class, want one of %s; or give a rho column", cell, assetClassNames)
			}
			classes[cell] = class
		}
		if counts[class.name]++; counts[class.name] == 1 {
			used = append(used, class.name)
		}
		e := &t.p.Exposures[i]
		e.Rho = class.rho(e.PD)
	}
	if t.assetClass == absent {
		t.assume("There is no rho column, so the Basel IRB formula for corporates gives rho.")
		return nil
	}
	for k, name := range used {
		used[k] = fmt.Sprintf("%d %s", counts[name], name)
	}
	t.assume("There is no rho column, so the Basel IRB formulas give rho by asset class: %s.", strings.Join(used, ", "))
	if _, ok := classes[""]; ok {
		t.assume("Exposures with no asset class are corporate.")
	}
	return nil
}
