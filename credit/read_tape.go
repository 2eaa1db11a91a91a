package credit

import (
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

// maxCells bounds the loadings and labels of all rows together, which a file
// need not spell out.
const maxCells = 400_000_000

// A tape is a table on its way to becoming a portfolio.
type tape struct {
	*table.Table
	s       ReadSettings
	p       *Portfolio
	roles   roleIndex
	listAll bool // go on past a bad row

	col      roleColumns
	loadings []int // the column of each factor; nil in the sector form
	labels   []int
	survey   []columnFacts // nil until it is needed
	filters  []rowFilter

	numbers *table.Numbers
	columns [numRoles]table.Column
	factors nameIndex
	sectors map[string]string // by their spelling in the file, like the next two
	classes map[string]string
	grades  map[string]float64

	rowOf  []int32    // the number of each exposure's row
	faults []rowFault // in the order of the rows
	tally  struct {
		rows, skipped                          int // that are picked, and that are not
		emptyLoadings, rated, deviations, ties int // values that were supplied
	}
}

type rowFault struct {
	row int
	err error
}

// readLoans returns an error for a fault of the whole file, and leaves those of
// single rows in the tape.
func readLoans(r io.Reader, s ReadSettings, listAll bool) (*tape, error) {
	if err := s.checkForPortfolio(); err != nil {
		return nil, err
	}
	t := &tape{s: s, roles: indexRoles(s.Columns), listAll: listAll}
	const complete = 100 // the score of a header that has what is needed
	var err error
	t.Table, err = s.open(r, "portfolio", func(row, _ table.Row) int {
		has, n := t.roles.named(row)
		if has[eadRole] && has[lgdRole] && (has[pdRole] || has[ratingRole]) {
			n += complete
		}
		return n
	}, complete)
	if err != nil {
		return nil, err
	}
	t.p = &Portfolio{Factors: s.Factors, Assumptions: t.Assumptions, File: File{s.Name, t.SHA256}}
	if s.Factors != nil {
		t.p.Assumptions = append(t.p.Assumptions, s.Factors.Assumptions...)
	}
	for _, doubt := range t.Doubts {
		t.doubt("%s", doubt)
	}
	for _, step := range []func() error{t.findColumns, t.findFilters, t.findLabels, t.chooseForm, t.readRows} {
		if err := step(); err != nil {
			return nil, fmt.Errorf("credit: %w", err)
		}
	}
	t.checkExposures()
	t.stateDefaults()
	t.supplyRho()
	return t, nil
}

func (t *tape) assume(format string, args ...any) {
	t.p.Assumptions = append(t.p.Assumptions, fmt.Sprintf(format, args...))
}

func (t *tape) doubt(format string, args ...any) {
	t.p.Warnings = append(t.p.Warnings, ci.Warning{Code: ci.DoubtfulInput, Message: t.Name + ": " + fmt.Sprintf(format, args...)})
}

// prepare sets up what readRow needs.
func (t *tape) prepare() {
	var numeric []table.Column
	for r := eadRole; r < numRoles; r++ {
		t.columns[r] = t.col.column(t.Table, r)
		numeric = append(numeric, t.columns[r])
	}
	for _, col := range t.loadings {
		numeric = append(numeric, loadingColumn(col))
	}
	t.numbers = t.Numbers(t.picked, numeric)
	t.sectors, t.classes, t.grades = map[string]string{}, map[string]string{}, map[string]float64{}
	if t.p.Factors != nil && t.loadings == nil {
		t.factors = indexNames(t.p.Factors.Names)
		if !t.has(sectorRole) {
			t.sectors[""] = t.p.Factors.Names[0]
		}
	}
	for _, col := range t.labels {
		t.p.LabelNames = append(t.p.LabelNames, t.labelName(col))
	}
}

// loadingColumn reads an absent column as empty cells.
func loadingColumn(col int) table.Column {
	return table.Column{Index: col, Kind: table.Fraction, AllowEmpty: true}
}

// readRows makes an exposure of each picked row that can be parsed.
func (t *tape) readRows() error {
	n := t.MaxRows
	if t.filters != nil {
		n = 0
		for range t.picked {
			n++
		}
	}
	if width := len(t.loadings) + len(t.labels); int64(n)*int64(width) > maxCells {
		return fmt.Errorf("%s: %d rows of %d loadings and labels are over the limit of %d in all", t.Name, n, width, maxCells)
	}
	t.prepare()
	exposures := make([]Exposure, 0, n)
	t.rowOf = make([]int32, 0, n)
	for row := range t.Rows {
		if !t.picks(&row) {
			t.tally.skipped++
			continue
		}
		t.tally.rows++
		var e Exposure
		if err := t.readRow(&row, &e); err != nil {
			if t.faults = append(t.faults, rowFault{row.Number, err}); !t.listAll {
				break
			}
			continue
		}
		exposures, t.rowOf = append(exposures, e), append(t.rowOf, int32(row.Number))
	}
	t.p.Exposures = exposures
	switch {
	case t.tally.rows > 0:
		return nil
	case t.tally.skipped > 0:
		return fmt.Errorf("%s: Where (-where) leaves no row: there is none in which %s", t.Name, t.selection())
	}
	return t.RowErrorf(t.Header, "there are no rows below the header")
}

func (t *tape) readRow(row *table.Row, e *Exposure) error {
	if err := t.CheckRow(*row); err != nil {
		return err
	}
	if err := t.refuseNote(row); err != nil {
		return err
	}
	if err := t.readNumbers(row, e); err != nil {
		return err
	}
	return t.readNames(row, e)
}

func (t *tape) readNumbers(row *table.Row, e *Exposure) (err error) {
	empty := func(r role) bool { return row.Cell(t.col[r]) == "" }
	var v [numRoles]float64
	for r := eadRole; r < numRoles; r++ {
		switch {
		case r == pdRole && t.has(ratingRole) && empty(r):
			v[r], err = t.ratedPD(row)
		case t.has(r):
			v[r], err = t.numbers.At(row, t.columns[r])
		}
		if err != nil {
			return err
		}
	}
	e.EAD, e.PD, e.LGD, e.Rho = v[eadRole], v[pdRole], v[lgdRole], v[rhoRole]
	e.LGDStdDev, e.LGDRho, e.Maturity = v[lgdSDRole], v[lgdRhoRole], v[maturityRole]
	if n := v[countRole]; !empty(countRole) {
		if !(1 <= n && n <= maxCount && n == math.Trunc(n)) {
			return t.Errorf(*row, t.col[countRole], "count is %v, want a whole number from 1 to %d", n, maxCount)
		}
		e.Count = int(n)
	}
	if t.s.LGDStdDev > 0 && empty(lgdSDRole) && 0 < e.LGD && e.LGD < 1 {
		e.LGDStdDev = t.s.LGDStdDev
		t.tally.deviations++
	}
	if t.s.LGDRho > 0 && empty(lgdRhoRole) && e.LGDStdDev > 0 {
		e.LGDRho = t.s.LGDRho
		t.tally.ties++
	}
	if t.loadings != nil {
		e.Loadings = make([]float64, len(t.loadings))
	}
	for k, col := range t.loadings {
		if e.Loadings[k], err = t.numbers.At(row, loadingColumn(col)); err != nil {
			return err
		}
		if col != absent && row.Cell(col) == "" {
			t.tally.emptyLoadings++
		}
	}
	return nil
}

func (t *tape) ratedPD(row *table.Row) (float64, error) {
	grade := row.Cell(t.col[ratingRole])
	pd, ok := t.grades[grade]
	if !ok {
		if pd, ok = t.s.Ratings.find(grade); !ok {
			return 0, t.Errorf(*row, t.col[ratingRole], "the rating %.60q has no PD, want one of %s", grade, quoteSome(slices.Sorted(maps.Keys(t.s.Ratings.PD))))
		}
		t.grades[grade] = pd
	}
	t.tally.rated++
	return pd, nil
}

func (t *tape) readNames(row *table.Row, e *Exposure) error {
	if !t.has(idRole) {
		e.ID = strconv.Itoa(t.tally.rows)
	} else if e.ID = row.Cell(t.col[idRole]); e.ID == "" {
		return t.Errorf(*row, t.col[idRole], "the cell is empty: give every row an id, or remove the column")
	}
	e.Obligor = row.Cell(t.col[obligorRole])

	cell, known := row.Cell(t.col[sectorRole]), false
	if e.Sector, known = t.sectors[cell]; !known {
		e.Sector = cell
		if k, ok := t.factors.find(cell); ok {
			e.Sector = t.p.Factors.Names[k]
		}
		t.sectors[cell] = e.Sector
	}
	if cell := row.Cell(t.col[assetClassRole]); cell != "" {
		if e.AssetClass, known = t.classes[cell]; !known {
			if key := table.Key(cell); knownAssetClass(key) {
				e.AssetClass = key
			} else if !t.has(rhoRole) && t.loadings == nil {
				return t.Errorf(*row, t.col[assetClassRole], "%.60q is not a Basel asset class, want one of %s; or give a rho column", cell, assetClassNames)
			}
			t.classes[cell] = e.AssetClass
		}
	}
	if t.labels != nil {
		e.Labels = make([]string, len(t.labels))
	}
	for k, col := range t.labels {
		e.Labels[k] = row.Cell(col)
	}
	return nil
}
