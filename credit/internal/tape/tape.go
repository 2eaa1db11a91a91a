package tape

import (
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/agency"
	"github.com/tailrisk-go/tailrisk/credit/internal/basel"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// maxCells bounds the loadings and labels of all rows together, which a file
// need not spell out; nor may they be more than freeCells and cellsPerByte for
// each byte of it.
const maxCells, freeCells, cellsPerByte = 400_000_000, 4_000_000, 40

// A tape is a table on its way to becoming a portfolio.
type tape struct {
	*source
	p       *portfolio.Portfolio
	roles   *roleIndex
	listAll bool // go on past a bad row

	col      roleColumns
	rivals   [numRoles][]int // other columns that could be the maturity or the obligor
	inYear   float64         // how many of the maturity's unit make a year
	loadings []int           // the column of each factor; nil in the sector form
	labels   []int
	values   []int           // the column of the value in each rating, or nil
	dates    *table.Calendar // nil unless maturities may be dates
	survey   []columnFacts   // nil until it is needed
	filters  []rowFilter

	oftenEmpty      map[int]bool // the places among namesOf in which loans too have no name
	defaultValue    int          // the column of the value in default, or absent
	commitmentNamed bool         // a column holds undrawn amounts or limits, used or not
	wholePools      bool         // a pool's amounts are those of all its loans

	numbers *table.Numbers
	columns [numRoles]table.Column
	factors table.Names
	sectors map[string]string // by their spelling in the file, like the next two
	classes map[string]string
	grades  map[string]float64
	ratings map[string]int

	onScale, onMatrix agency.Matches // of ratings, in Ratings and in Transitions

	rowOf       []int32                // the number of each exposure's row
	drawn       []float64              // and its amount, before anything undrawn is added
	commitments []portfolio.Commitment // and the cells of that, if anything is
	judged      judgement              // zero until a row says that it is a total
	faults      []rowFault             // in the order of the rows
	tally       struct {
		rows, skipped                          int // that are picked, and that are not
		emptyLoadings, rated, deviations, ties int // values that were supplied
		empty                                  [numRoles]int
		signedPDs                              int           // that are written with % or the like
		barePDs, highCoupons                   table.RowList // that are not, and are high for fractions
		matured, noCoupon                      table.RowList
		oddValues, oddDefaults                 table.RowList
		totals, averages                       table.RowList
		marked                                 table.RowList // with NA or the like where a cell may be empty
		unnamed, zeros                         table.RowList // whose obligor is missing, or 0
		mark                                   string        // the first that stood for a missing obligor
	}
}

type rowFault struct {
	row int
	err error
}

var portfolioKind = kind{
	name: "portfolio", content: "a portfolio", enough: 100,
	settings: []string{"Columns", "Set", "Where", "WhereNot", "Factors", "Ratings", "LGDStdDev", "LGDRho", "Transitions", "Curves", "Date"},
}

// describesLoans reports whether a header with these roles has all that a tape needs.
func describesLoans(has [numRoles]bool) bool {
	return has[eadRole] && (has[lgdRole] || has[recoveryRole]) && (has[pdRole] || has[ratingRole])
}

func (x *roleIndex) tapeHeaderScore(row, _ table.Row) int {
	has, n := x.named(row)
	if describesLoans(has) {
		n += portfolioKind.enough
	}
	return n
}

// readLoans returns an error for a fault of the whole file, and leaves those of
// single rows in the tape.
func readLoans(r io.Reader, s portfolio.ReadSettings, listAll bool) (*tape, error) {
	if err := checkForPortfolio(&s); err != nil {
		return nil, err
	}
	roles := indexRoles(&s)
	source, err := portfolioKind.open(r, s, roles.tapeHeaderScore)
	if err != nil {
		return nil, err
	}
	t := &tape{source: source, roles: roles, listAll: listAll, defaultValue: absent}
	t.p = &portfolio.Portfolio{Factors: s.Factors, Transitions: s.Transitions, Curves: s.Curves, Origin: portfolio.Origin{Settings: describe(&s)}}
	if s.Factors != nil {
		t.inherit(s.Factors.Provenance)
	}
	for _, step := range []func() error{t.findColumns, t.findFilters, t.findLabels, t.findValues, t.chooseForm, t.readRows} {
		if err := step(); err != nil {
			return nil, joined(append(t.Refusals(), err)...)
		}
	}
	for _, step := range []func(){
		t.settleSums, t.scaleSales, t.checkExposures, t.doubtTitle, t.refuseDoubleCount, t.refuseBareRates, t.settleCurrency, t.settlePools,
		t.stateDefaults, t.doubtConflicts, t.stateMigration, t.supplyRho, t.noteOrigin,
	} {
		step()
	}
	if s.Transitions != nil {
		t.inherit(s.Transitions.Provenance)
	}
	if s.Curves != nil {
		t.inherit(s.Curves.Provenance)
	}
	if s.Ratings != nil {
		t.inherit(s.Ratings.Provenance)
		t.p.Ratings = s.Ratings.File
	}
	provenance := t.finish()
	t.p.File, t.p.Assumptions, t.p.Warnings = provenance.File, provenance.Assumptions, provenance.Warnings
	return t, nil
}

// inherit adds the assumptions and the warnings of a table beside the tape to its own.
func (t *tape) inherit(p portfolio.Provenance) {
	t.assumeAll(p.Assumptions)
	t.warnings = append(t.warnings, p.Warnings...)
}

// noteOrigin records what a later change to the portfolio needs to know.
func (t *tape) noteOrigin() {
	o := &t.p.Origin
	t.p.MarkRead()
	o.BaselRho = !t.has(rhoRole) && t.loadings == nil
	o.Numbered = !t.has(idRole)
	if r := t.s.Ratings; r != nil {
		o.Scale = portfolio.Ratings{PD: maps.Clone(r.PD), Order: r.Order}
	}
	o.Roles = map[string]string{}
	for r := range numRoles {
		if t.has(r) {
			o.Roles[table.Key(t.ColumnName(t.col[r]))] = r.String()
		}
	}
	if t.has(ccfRole) {
		o.Commitments, o.Roles[table.Key(t.ColumnName(t.col[eadRole]))] = map[string]portfolio.Commitment{}, "drawn"
		for i, c := range t.commitments {
			o.Commitments[t.p.Exposures[i].ID] = c
		}
	}
}

// prepare sets up what readRow needs.
func (t *tape) prepare() {
	var numeric []table.Column
	for r := eadRole; r < numRoles; r++ {
		t.columns[r] = t.roles.column(t.source, r, t.col[r])
		numeric = append(numeric, t.columns[r])
	}
	for _, col := range t.loadings {
		numeric = append(numeric, loadingColumn(col))
	}
	for _, col := range t.values {
		numeric = append(numeric, table.Column{Index: col, AllowEmpty: true})
	}
	t.numbers, t.ratings = t.Numbers(t.picked, numeric), map[string]int{}
	t.onScale, t.onMatrix = agency.Matches{}, agency.Matches{}
	t.wholePools = strings.Contains(t.heading(eadRole).unit, perPool)
	t.sectors, t.classes, t.grades = map[string]string{}, map[string]string{}, map[string]float64{}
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
	if width := len(t.loadings) + len(t.labels); int64(n)*int64(width) > min(maxCells, freeCells+cellsPerByte*int64(t.Size)) {
		return fmt.Errorf("%s: %d rows of %d loadings and labels are over the limit of %d in all, or of %d for each byte of the file: remove the columns that are mostly empty",
			t.Name, n, width, maxCells, cellsPerByte)
	}
	t.prepare()
	exposures := make([]portfolio.Exposure, 0, n)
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
		var e portfolio.Exposure
		if err == nil {
			err = t.readRow(&row, &e)
		}
		if err != nil {
			t.drawn, t.commitments = t.drawn[:len(exposures)], t.commitments[:min(len(t.commitments), len(exposures))]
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

// rowAt returns the row of an exposure, for a message.
func (t *tape) rowAt(i int) table.Row { return table.Row{Number: int(t.rowOf[i])} }

// isTotal reports whether a row is a total, with an error if its amount is wrong.
func (t *tape) isTotal(row *table.Row) (bool, error) {
	if t.judged.totals == nil && totalLabel(row) != absent {
		t.judged = t.judgeTotals()
	}
	if isAverage(row) {
		t.tally.averages.Add(row.Number)
	}
	err, is := t.judged.totals[row.Number]
	return is, err
}

func (t *tape) readRow(row *table.Row, e *portfolio.Exposure) error {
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

func (t *tape) readNumbers(row *table.Row, e *portfolio.Exposure) (err error) {
	empty := func(r role) bool { return t.isEmpty(row, r) }
	var v [numRoles]float64
	for r := eadRole; r < numRoles; r++ {
		switch {
		case r == pdRole && t.s.Ratings == nil && t.s.Transitions != nil && empty(r): // readMigration supplies it
		case r == pdRole && t.has(ratingRole) && empty(r):
			v[r], err = t.ratedPD(row)
		case !t.has(r):
		case t.columns[r].AllowEmpty && empty(r):
			t.tally.empty[r]++
		case r == maturityRole:
			v[r], err = t.years(row)
		default:
			v[r], err = t.numbers.At(row, t.columns[r])
		}
		if err != nil {
			return err
		}
	}
	amount := v[eadRole]
	if n := v[countRole]; t.wholePools && n > 1 {
		v[eadRole], v[undrawnRole], v[limitRole] = v[eadRole]/n, v[undrawnRole]/n, v[limitRole]/n
	}
	if e.EAD, err = t.exposure(row, &v); err != nil {
		return err
	}
	if e.LGD, err = t.lgd(row, &v); err != nil {
		return err
	}
	e.PD, e.Rho, t.drawn = v[pdRole], v[rhoRole], append(t.drawn, amount)
	e.LGDStdDev, e.LGDRho, e.Maturity, e.Coupon, e.Sales = v[lgdSDRole], v[lgdRhoRole], max(v[maturityRole], 0), v[couponRole], v[salesRole]
	if e.Matured = e.Maturity == 0 && !empty(maturityRole); e.Matured {
		t.tally.matured.Add(row.Number)
	}
	t.noteBareRates(row, &v)
	if n := v[countRole]; !empty(countRole) {
		if !(1 <= n && n <= portfolio.MaxCount && n == math.Trunc(n)) {
			return t.Errorf(*row, t.col[countRole], "count is %v, want a whole number from 1 to %d", n, portfolio.MaxCount)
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

// isEmpty reports whether a cell that may be empty is so, or has a word such as
// R's NA in its place. A spreadsheet's error is a fault, and a dash an amount
// of 0, or no maturity.
func (t *tape) isEmpty(row *table.Row, r role) bool {
	cell := row.Cell(t.col[r])
	if cell != "" && (cell[0] >= 'A' || cell[0] == '<') && cell[0] < 0x80 && table.Missing(cell) || r == maturityRole && strings.Trim(cell, "-–—") == "" && cell != "" {
		t.tally.marked.Add(row.Number)
		return true
	}
	return cell == ""
}

func (t *tape) ratedPD(row *table.Row) (float64, error) {
	grade := row.Cell(t.col[ratingRole])
	pd, ok := t.grades[grade]
	if !ok {
		name, ok := t.s.Ratings.Find(grade)
		if pd = t.s.Ratings.PD[name]; !ok && isDefault(grade) && (len(grade) > 1 || slices.ContainsFunc(t.s.Ratings.Order, isAgencys)) {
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

func (t *tape) readNames(row *table.Row, e *portfolio.Exposure) (err error) {
	if !t.has(idRole) {
		e.ID = strconv.Itoa(t.tally.rows)
	} else if e.ID = row.Cell(t.col[idRole]); e.ID == "" {
		return t.Errorf(*row, t.col[idRole], "the cell is empty: give every row an id, remove the row if it is a total, or remove the column")
	}
	if e.Obligor, err = t.obligor(row); err != nil {
		return err
	}

	cell, known := row.Cell(t.col[sectorRole]), false
	if e.Sector, known = t.sectors[cell]; !known {
		e.Sector = cell
		if k, ok := t.factors.Find(cell); ok {
			e.Sector = t.p.Factors.Names[k]
		}
		t.sectors[cell] = e.Sector
	}
	if cell := row.Cell(t.col[assetClassRole]); cell != "" && !t.isEmpty(row, assetClassRole) {
		if e.AssetClass, known = t.classes[cell]; !known {
			e.AssetClass = table.Key(cell)
			if _, known := basel.ClassOf(e.AssetClass); !known {
				return t.Errorf(*row, t.col[assetClassRole], "the asset class %s; if the column holds no Basel classes, leave it out with Columns (-map asset_class=)", basel.ClassProblem(e.AssetClass))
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
