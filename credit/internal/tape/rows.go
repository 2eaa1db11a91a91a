package tape

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/tailrisk-go/tailrisk/credit/internal/agency"
	"github.com/tailrisk-go/tailrisk/credit/internal/basel"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// This file makes an exposure of each row.

// maxCells bounds the loadings and labels of all rows together, which a file
// need not spell out; nor may they be more than freeCells and cellsPerByte for
// each byte of it.
const maxCells, freeCells, cellsPerByte = 400_000_000, 4_000_000, 40

// prepare sets up what readRow needs.
func (t *tape) prepare() {
	for r := range numRoles {
		t.readAs[r] = t.roles.column(t.source, r, t.col[r])
		if t.has(r) && r.holdsText() {
			t.textRoles = append(t.textRoles, r)
		} else if t.has(r) || r == pdRole { // which a rating may give
			t.numberRoles = append(t.numberRoles, r)
		}
	}
	numeric := t.numericColumns()
	for _, col := range t.loadings {
		numeric = append(numeric, loadingColumn(col))
	}
	for _, col := range t.values {
		numeric = append(numeric, table.Column{Index: col, AllowEmpty: true})
	}
	t.numbers = t.Numbers(t.picked, numeric)
	t.ratings = map[string]int{}
	t.onScale, t.onMatrix = agency.Matches{}, agency.Matches{}
	t.wholePools = strings.Contains(t.heading(eadRole).unit, perPool)
	t.sectors = map[string]string{}
	t.classes = map[string]string{}
	t.grades = map[string]float64{}
	if t.p.Factors != nil && t.loadings == nil {
		t.factors = table.IndexNames(t.p.Factors.Names)
		if !t.has(sectorRole) {
			t.sectors[""] = t.p.Factors.Names[0]
		}
	}
	for _, col := range t.labels {
		t.p.LabelNames = append(t.p.LabelNames, t.ColumnName(col))
	}
}

func (t *tape) numericColumns() (numeric []table.Column) {
	for _, r := range t.numberRoles {
		numeric = append(numeric, t.readAs[r])
	}
	return numeric
}

// loadingColumn reads an absent column as empty cells.
func loadingColumn(col int) table.Column {
	return table.Column{Index: col, Kind: table.Fraction, AllowEmpty: true}
}

func (t *tape) checkHasRows() error {
	for range t.Rows {
		return nil
	}
	return t.RowErrorf(t.Header, "there are no rows below the header")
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
	if width := len(t.loadings) + len(t.labels); int64(n)*int64(width) > min(maxCells, freeCells+cellsPerByte*int64(t.Size)) {
		return fmt.Errorf("%s: %d rows of %d loadings and labels are over the limit of %d in all, or of %d for each byte of the file: remove the columns that are mostly empty",
			t.Name, n, width, maxCells, cellsPerByte)
	}
	t.prepare()
	exposures := make([]exposure, 0, n)
	t.rowOf, t.drawn = make([]int32, 0, n), make([]float64, 0, n)
	for row := range t.Rows {
		if !t.picks(&row) {
			t.tally.skipped++
			continue
		}
		isTotal, err := t.isTotal(&row)
		if isTotal && err == nil {
			t.tally.totals.Add(row.Number)
			continue
		}
		t.tally.rows++
		i := len(exposures)
		exposures = append(exposures, exposure{})
		if err == nil {
			err = t.readRow(&row, &exposures[i])
		}
		if err == nil {
			t.rowOf = append(t.rowOf, int32(row.Number))
			continue
		}
		exposures = exposures[:i]
		t.drawn = t.drawn[:i]
		t.commitments = t.commitments[:min(len(t.commitments), i)]
		t.faults = append(t.faults, rowFault{row.Number, err})
		if !t.listAll {
			break
		}
	}
	t.p.Exposures = exposures
	switch {
	case t.tally.rows > 0:
		return nil
	case t.tally.skipped > 0:
		return fmt.Errorf("%s: Where (-where) leaves no row: there is none in which %s", t.Name, t.selection())
	}
	return t.RowErrorf(t.Header, "there are no rows below the header but totals")
}

// rowAt returns the row of an exposure, for a message.
func (t *tape) rowAt(i int) table.Row { return table.Row{Number: int(t.rowOf[i])} }

// isTotal reports whether a row is a total, with an error if its amount is wrong.
func (t *tape) isTotal(row *table.Row) (bool, error) {
	if t.totals.byRow == nil && totalLabel(row) != absent {
		t.totals = t.findTotals()
	}
	if isAverage(row) {
		t.tally.averages.Add(row.Number)
	}
	err, is := t.totals.byRow[row.Number]
	return is, err
}

func (t *tape) readRow(row *table.Row, e *exposure) error {
	if err := t.CheckRow(*row); err != nil {
		return err
	}
	if err := t.refuseNote(row); err != nil {
		return err
	}
	if err := t.readNumbers(row, e); err != nil {
		return err
	}
	if err := t.readMigration(row, e); err != nil {
		return err
	}
	return t.readNames(row, e)
}

// A rowValues has the number of each role in one row, or 0.
type rowValues [numRoles]float64

func (t *tape) readNumbers(row *table.Row, e *exposure) (err error) {
	var v rowValues
	for _, r := range t.numberRoles {
		if v[r], err = t.number(row, r); err != nil {
			return err
		}
		if field := tapeColumns[r].number; field != nil {
			*field(e) = v[r]
		}
	}
	t.drawn = append(t.drawn, v[eadRole])
	if n := v[countRole]; t.wholePools && n > 1 {
		v[eadRole] /= n
		v[undrawnRole] /= n
		v[limitRole] /= n
	}
	if e.EAD, err = t.ead(row, &v); err != nil {
		return err
	}
	if e.LGD, err = t.lgd(row, &v); err != nil {
		return err
	}
	e.PD = v[pdRole]
	e.Maturity = max(v[maturityRole], 0)
	e.Matured = e.Maturity == 0 && !t.isEmpty(row, maturityRole)
	if e.Matured {
		t.tally.matured.Add(row.Number)
	}
	t.noteBareRates(row, &v)
	if !t.isEmpty(row, countRole) {
		n := v[countRole]
		if !(1 <= n && n <= portfolio.MaxCount && n == math.Trunc(n)) {
			return t.Errorf(*row, t.col[countRole], "count is %v, want a whole number from 1 to %d", n, portfolio.MaxCount)
		}
		e.Count = int(n)
	}
	t.supplyRandomLGD(row, e)
	return t.readLoadings(row, e)
}

// number returns that of one role.
func (t *tape) number(row *table.Row, r role) (float64, error) {
	switch {
	case r == pdRole && t.s.Ratings == nil && t.s.Transitions != nil && t.isEmpty(row, r):
		return 0, nil // readMigration supplies it
	case r == pdRole && t.has(ratingRole) && t.isEmpty(row, r):
		return t.ratedPD(row)
	case !tapeColumns[r].required && t.isEmpty(row, r):
		t.tally.empty[r]++
		return 0, nil
	case r == maturityRole:
		return t.years(row)
	}
	return t.numbers.At(row, t.readAs[r])
}

// supplyRandomLGD gives a row the deviation and the correlation of the settings, unless it has its own.
func (t *tape) supplyRandomLGD(row *table.Row, e *exposure) {
	if t.s.LGDStdDev > 0 && t.isEmpty(row, lgdSDRole) && 0 < e.LGD && e.LGD < 1 {
		e.LGDStdDev = t.s.LGDStdDev
		t.tally.lgdSDs++
	}
	if t.s.LGDRho > 0 && t.isEmpty(row, lgdRhoRole) && e.LGDStdDev > 0 {
		e.LGDRho = t.s.LGDRho
		t.tally.lgdRhos++
	}
}

func (t *tape) readLoadings(row *table.Row, e *exposure) (err error) {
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

// isEmpty reports whether a cell that may be empty is so, or has a word such as
// R's NA in its place. A spreadsheet's error is a fault, and a dash an amount
// of 0, or no maturity.
func (t *tape) isEmpty(row *table.Row, r role) bool {
	cell := row.Cell(t.col[r])
	if cell == "" {
		return true
	}
	isWord := (cell[0] >= 'A' || cell[0] == '<') && cell[0] < utf8.RuneSelf
	if isWord && table.Missing(cell) || r == maturityRole && isDash(cell) {
		t.tally.marked.Add(row.Number)
		return true
	}
	return false
}

// isDash reports whether a cell has nothing but dashes.
func isDash(cell string) bool { return strings.Trim(cell, "-–—") == "" }

// ratedPD returns the PD of a row's rating on the master scale.
func (t *tape) ratedPD(row *table.Row) (float64, error) {
	grade := row.Cell(t.col[ratingRole])
	pd, ok := t.grades[grade]
	if !ok {
		name, ok := t.s.Ratings.Find(grade)
		pd = t.s.Ratings.PD[name]
		if !ok && isDefault(grade) && (len(grade) > 1 || slices.ContainsFunc(t.s.Ratings.Order, isAgencyGrade)) {
			name, pd = grade, 1
		} else if !ok {
			return 0, t.Errorf(*row, t.col[ratingRole], "the rating %.60q has no PD, want one of %s", grade, text.QuoteSome(slices.Sorted(maps.Keys(t.s.Ratings.PD))))
		}
		t.grades[grade] = pd
		t.onScale.Note(grade, name)
	}
	t.tally.rated++
	return pd, nil
}

func (t *tape) readNames(row *table.Row, e *exposure) (err error) {
	if !t.has(idRole) {
		e.ID = strconv.Itoa(t.tally.rows)
	} else if row.Cell(t.col[idRole]) == "" {
		return t.Errorf(*row, t.col[idRole], "the cell is empty: give every row an id, remove the row if it is a total, or remove the column")
	}
	for _, r := range t.textRoles {
		name := row.Cell(t.col[r])
		if r.holds(partyName) {
			if name, err = t.party(row, r); err != nil {
				return err
			}
		}
		if field := tapeColumns[r].text; field != nil {
			*field(e) = name
		}
	}
	e.Sector = t.sector(row.Cell(t.col[sectorRole]))
	if e.AssetClass, err = t.assetClass(row); err != nil {
		return err
	}
	if t.labels != nil {
		e.Labels = make([]string, len(t.labels))
	}
	for k, col := range t.labels {
		e.Labels[k] = row.Cell(col)
	}
	return nil
}

// sector returns a cell as its factor is spelt, if it has one.
func (t *tape) sector(cell string) string {
	name, known := t.sectors[cell]
	if !known {
		name = cell
		if k, ok := t.factors.Find(cell); ok {
			name = t.p.Factors.Names[k]
		}
		t.sectors[cell] = name
	}
	return name
}

func (t *tape) assetClass(row *table.Row) (string, error) {
	if t.isEmpty(row, assetClassRole) {
		return "", nil
	}
	cell := row.Cell(t.col[assetClassRole])
	name, known := t.classes[cell]
	if !known {
		name = table.Key(cell)
		if _, ok := basel.ClassOf(name); !ok {
			return "", t.Errorf(*row, t.col[assetClassRole], "the asset class %s; if the column holds no Basel classes, leave it out with Columns (-map asset_class=)", basel.ClassProblem(name))
		}
		t.classes[cell] = name
	}
	return name, nil
}

// rowsWhere lists the rows whose exposures pass a test.
func (t *tape) rowsWhere(test func(*exposure) bool) (rows table.RowList) {
	for i := range t.p.Exposures {
		if test(&t.p.Exposures[i]) {
			rows.Add(int(t.rowOf[i]))
		}
	}
	return rows
}
