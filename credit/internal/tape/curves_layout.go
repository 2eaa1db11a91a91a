package tape

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

// This file finds the tenors and the ratings of a table of curves, whichever way it runs.

// R puts an X before a name that is a number.
var tenorPattern = regexp.MustCompile(`(?i)^(years?|yr|y|x)?[ _]?(\d+(?:[.,]\d+)?)[ _-]?([a-z]*)\.? ?(\(%\)|%)?$`)

// tenorOf splits a name such as 2, 2Y, Year 2 or 6M into its number, and how many of its
// unit make a year, which is 0 if it names none.
func tenorOf(name string) (number, inYear float64, ok bool) {
	if years, ok := table.Number(name, table.Amount); ok && years == math.Trunc(years) {
		return years, 0, years >= 0
	}
	if key := squeeze(name); key == "on" || key == "overnight" {
		return 1, perYear["days"], true
	}
	m := tenorPattern.FindStringSubmatch(table.Narrow(name))
	if m == nil || perYear[strings.ToLower(m[3])] == 0 || m[4] == "%" && m[1]+m[3] == "" {
		return 0, 0, false
	}
	if m[3] != "" || m[1] != "" && !strings.EqualFold(m[1], "x") {
		inYear = perYear[strings.ToLower(m[3])]
	}
	number, err := strconv.ParseFloat(strings.Replace(m[2], ",", ".", 1), 64)
	return number, inYear, err == nil
}

func isTenor(name string) bool {
	_, _, ok := tenorOf(name)
	return ok
}

func hasTimeUnit(name string) bool {
	_, inYear, _ := tenorOf(name)
	return inYear > 0
}

var (
	namesTenors = namedAs("term tenor tenors maturity maturities year years yrs month months horizon period time t laufzeit")
	isRiskFree  = namedAs("treasury treasuries ust ustreasury government govt gov riskfree riskfreerate swap swaps ois bund")
)

// namesCurve reports whether a cell is the name of one curve, so that its row is no header.
func namesCurve(cell string) bool { return isGrade(cell) || isRiskFree(cell) }

// curvesHeaderScore looks for tenors, of which the longest is whole, above some numbers; or
// for names above a row that starts with a tenor.
func curvesHeaderScore(row, below table.Row) int {
	var years []float64
	for _, cell := range row.Cells {
		if number, _, ok := tenorOf(cell); ok {
			years = append(years, number)
		}
	}
	first := func(r table.Row) string { return cmp.Or(r.Cells...) }
	switch n := len(years); {
	case !slices.ContainsFunc(below.Cells, isFraction) || len(row.Cells) < 2:
		return 0
	case n == 0 && len(row.Cells) >= len(below.Cells) && !slices.ContainsFunc(row.Cells, isFraction):
		if slices.ContainsFunc(row.Cells, isGrade) || namesTenors(first(row)) || hasTimeUnit(first(below)) {
			return 3
		}
		return 2
	case n == 0 || namesCurve(first(row)):
		return 0
	case n < len(row.Cells)/2 || n == 1 && len(row.Cells) < len(below.Cells):
		return 1
	case slices.Max(years) != math.Trunc(slices.Max(years)):
		return 2
	}
	return 3
}

// A place is a cell of a table.
type place struct {
	row *table.Row
	col int
}

func (p place) cell() string { return p.row.Cell(p.col) }

// A curveGrid has the cells of the curves, by rating and then by rising tenor.
type curveGrid struct {
	names []place
	years []float64
	rates [][]place
}

const curvesLayout = "want a header such as rating,1,2,3 with the years after the horizon, above a row of rates for each rating; or those years down the first column"

func findGrid(t *source, rows []table.Row) (*curveGrid, error) {
	var used []int
	for col := range t.Header.Cells {
		if slices.ContainsFunc(rows, func(row table.Row) bool { return row.Cell(col) != "" }) {
			used = append(used, col)
		}
	}
	var notes table.RowList
	rows = slices.DeleteFunc(rows, func(row table.Row) bool {
		note := countOf(row.Cells, func(cell string) bool { return cell != "" }) == 1
		if note {
			notes.Add(row.Number)
		}
		return note
	})
	if len(used) < 2 || len(rows) == 0 {
		return nil, t.RowErrorf(t.Header, curvesLayout)
	}
	if notes.Count > 0 {
		t.Assume("Subheadings and notes, in %v of %s, are passed over.", notes, t.Name)
	}
	if k := slices.IndexFunc(used, func(col int) bool { return namesTenors(t.Header.Cell(col)) }); k > 0 && !slices.ContainsFunc(t.Header.Cells, isTenor) {
		used[0], used[k] = used[k], used[0]
		slices.Sort(used[1:])
	}
	corner, across := t.Header.Cell(used[0]), slices.Delete(slices.Clone(t.Header.Cells), used[0], used[0]+1)
	if namesCurve(corner) {
		return nil, t.RowErrorf(t.Header, curvesLayout)
	}
	var down []string
	for _, row := range rows {
		down = append(down, row.Cell(used[0]))
	}
	isTime := func(name string) bool { return isTenor(name) || table.IsDate(name) }
	timeAcross, timeDown := slices.ContainsFunc(across, isTime), 2*countOf(down, isTime) > len(down)
	if timeAcross && timeDown { // the ratings are numbers too
		timeAcross = slices.ContainsFunc(across, hasTimeUnit) || slices.ContainsFunc(t.Header.Cells, namesRatings)
		timeDown = slices.ContainsFunc(down, hasTimeUnit) || namesTenors(corner)
	}
	switch {
	case timeAcross:
		return gridAcross(t, rows, used)
	case timeDown && !slices.ContainsFunc(across, func(name string) bool { return RoleOf(name) != "" }):
		return gridDown(t, rows, used)
	}
	return nil, t.RowErrorf(t.Header, curvesLayout+", under the name term")
}

func namesRatings(header string) bool { return RoleOf(header) == ratingRole.String() }

// gridAcross reads a row for each rating.
func gridAcross(t *source, rows []table.Row, used []int) (*curveGrid, error) {
	var tenors []place
	var others []int
	for col, name := range t.Header.Cells {
		if isTenor(name) || table.IsDate(name) {
			tenors = append(tenors, place{&t.Header, col})
		} else if slices.Contains(used, col) {
			others = append(others, col)
		}
	}
	if others == nil || curvesHeaderScore(t.Header, rows[0]) < 3 && len(tenors) > 1 && !table.IsDate(tenors[0].cell()) && !namesRatings(t.Header.Cell(others[0])) {
		return nil, t.RowErrorf(t.Header, curvesLayout)
	}
	key := others[max(slices.IndexFunc(others, func(col int) bool { return namesRatings(t.Header.Cell(col)) }), 0)]
	others = slices.DeleteFunc(others, func(col int) bool { return col == key })
	for _, col := range others {
		if (col > key || col > tenors[0].col) && isFraction(rows[0].Cell(col)) {
			return nil, t.Errorf(t.Header, col, "the column holds numbers, but its name is no period: want one such as 5, 5Y or 6M")
		}
	}
	t.PassOver(others...)
	g := new(curveGrid)
	if err := g.setYears(t, tenors, t.Header.Cell(key)); err != nil {
		return nil, err
	}
	for i := range rows {
		g.add(t, place{&rows[i], key}, tenors, func(tenor place) place { return place{&rows[i], tenor.col} })
	}
	return g, nil
}

// gridDown reads a column for each rating.
func gridDown(t *source, rows []table.Row, used []int) (*curveGrid, error) {
	rows = t.withoutTotals(rows, used[0])
	var tenors []place
	for i := range rows {
		tenors = append(tenors, place{&rows[i], used[0]})
	}
	g := new(curveGrid)
	if err := g.setYears(t, tenors, t.Header.Cell(used[0])); err != nil {
		return nil, err
	}
	for _, col := range used[1:] {
		numbersRows := col < used[0] && t.Header.Cell(col) == "" // as R and pandas do
		if numbersRows || !slices.ContainsFunc(rows, func(row table.Row) bool { return isFraction(row.Cell(col)) }) {
			t.PassOver(col)
			continue
		}
		g.add(t, place{&t.Header, col}, tenors, func(tenor place) place { return place{tenor.row, col} })
	}
	t.Assume("The tenors of %s run down its rows, and each column is a rating's curve.", t.Name)
	return g, nil
}

func (g *curveGrid) add(t *source, name place, tenors []place, at func(tenor place) place) {
	var rates []place
	for _, tenor := range tenors {
		rates = append(rates, at(tenor))
	}
	if isDefault(name.cell()) || isSum(name.cell()) || !slices.ContainsFunc(rates, func(p place) bool { return p.cell() != "" }) {
		t.Assume("%q, in row %d of %s, is no rating's curve, and is passed over.", name.cell(), name.row.Number, t.Name)
		return
	}
	g.names = append(g.names, name)
	g.rates = append(g.rates, rates)
}

// setYears sorts the tenors and reads them. The corner of the table may give their unit.
func (g *curveGrid) setYears(t *source, tenors []place, corner string) error {
	h := headingOf(corner)
	unit := perYear[h.unit]
	if h.unit == "" {
		unit = 0
		if len(h.name) > 2 {
			unit = perYear[h.name]
		}
	}
	years, monthly := map[place]float64{}, unit == 0
	for _, p := range tenors {
		number, inYear, ok := tenorOf(p.cell())
		y := number / cmp.Or(inYear, unit, 1)
		switch {
		case table.IsDate(p.cell()) || y >= 1900:
			return t.Errorf(*p.row, p.col, "%.60q is a date or a calendar year, want the years from the horizon to the payment, such as 1, 2 or 5Y", p.cell())
		case !ok || y > portfolio.MaxMaturity:
			return t.Errorf(*p.row, p.col, "%.60q is no period of up to %d years, want one such as 5, 5Y or 6M", p.cell(), portfolio.MaxMaturity)
		case slices.Contains(g.years, y):
			return t.Errorf(*p.row, p.col, "the tenor %.60q is given twice: the file must hold one set of curves", p.cell())
		}
		years[p] = y
		g.years = append(g.years, y)
		monthly = monthly && inYear == 0 && (math.Mod(number, 3) == 0 || number == 1)
	}
	slices.Sort(g.years)
	slices.SortFunc(tenors, func(a, b place) int { return cmp.Compare(years[a], years[b]) })
	if last := tenors[len(tenors)-1]; monthly && slices.Contains(g.years, 12) && years[last] >= 24 {
		return t.Errorf(*last.row, last.col, "the tenors have no unit, and look like months: write %sM or %[1]sY, and the others likewise", last.cell())
	}
	return nil
}
