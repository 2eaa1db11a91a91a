package tape

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

// termNames can be those of the term at origination, and not of what is left of it.
var termNames = []string{"tenor", "term", "loanterm", "m"}

// A maturityColumn describes the cells of a column that may hold the maturity.
type maturityColumn struct {
	col int
	heading
	periods            int
	bare               []float64 // the periods with no unit of their own
	date, tooLong, odd int       // the first row with a date, a number over the limit, and other text
	fractional         bool      // some period is not a whole number
}

func (t *tape) surveyMaturity(col int) maturityColumn {
	c := maturityColumn{col: col, heading: t.roles.heading(maturityRole, t.Header.Cell(col))}
	for row := range t.picked {
		cell := row.Cell(col)
		number, inYear := cutPeriod(cell)
		v, isNumber := table.Number(number, table.Fraction)
		switch {
		case isNumber && !row.IsDate(col) && v/cmp.Or(inYear, c.inYear()) <= portfolio.MaxMaturity:
			c.periods, c.fractional = c.periods+1, c.fractional || v != math.Trunc(v)
			if inYear == 0 && v > 0 {
				c.bare = append(c.bare, v)
			}
		case cell == "" || table.Missing(cell) || totalLabel(&row) != absent && t.lacksRisk(&row):
		case table.IsDate(cell):
			c.date = cmp.Or(c.date, row.Number)
		case isNumber:
			c.tooLong = cmp.Or(c.tooLong, row.Number)
		default:
			c.odd = cmp.Or(c.odd, row.Number)
		}
	}
	return c
}

func (c maturityColumn) loose() bool { return slices.Contains(looseNames, c.name) }

// holdsPeriods asks that of every cell, under a name that can mean other things.
func (c maturityColumn) holdsPeriods() bool {
	return c.periods > 0 && c.date == 0 && (c.tooLong == 0 || c.unit != "") && (c.odd == 0 || !c.loose())
}

// looksMonthly reports whether numbers with no unit are more like months than years.
func (c maturityColumn) looksMonthly() bool {
	if c.unit != "" || c.bare == nil {
		return false
	}
	multiples := func(of float64) bool {
		return !slices.ContainsFunc(c.bare, func(v float64) bool { return math.Mod(v, of) != 0 })
	}
	middle, longest := median(c.bare), slices.Max(c.bare)
	halfYearly := multiples(6) && longest >= 12 && (c.loose() || len(slices.Compact(slices.Clone(c.bare))) > 2)
	return halfYearly || multiples(3) && longest >= 36 || longest > 50 && (c.loose() || middle > 20)
}

// findMaturity chooses among the columns with such a name, which tapes fill with
// periods or with dates.
func (t *tape) findMaturity() {
	if !t.has(maturityRole) {
		return
	}
	var candidates []maturityColumn
	for _, col := range append([]int{t.col[maturityRole]}, t.alternatives[maturityRole]...) {
		candidates = append(candidates, t.surveyMaturity(col))
	}
	dated := slices.IndexFunc(candidates, func(c maturityColumn) bool { return c.date > 0 })
	timed := slices.IndexFunc(candidates, func(c maturityColumn) bool {
		original := dated >= 0 && slices.Contains(termNames, c.name) && (t.s.Date != "" || !c.fractional)
		return c.holdsPeriods() && !original
	})
	t.col[maturityRole] = absent
	switch {
	case timed >= 0:
		t.useMaturity(candidates[timed])
	case dated >= 0 && t.s.Date != "":
		t.dates = t.Calendar(t.picked, candidates[dated].col)
		t.Assume("The dates under %q count from %s.", t.Header.Cell(candidates[dated].col), t.s.Date)
		t.useMaturity(candidates[dated])
	case dated >= 0:
		t.Refuse(t.Errorf(table.Row{Number: candidates[dated].date}, candidates[dated].col, needsDate))
	default:
		t.refuseMaturity(candidates)
	}
}

func (t *tape) useMaturity(c maturityColumn) {
	t.col[maturityRole], t.inYear = c.col, c.inYear()
	switch header := t.Header.Cell(c.col); {
	case t.isSet(maturityRole):
	case c.looksMonthly():
		t.Refuse(t.Errorf(t.Header, c.col, "the column has no unit, and looks like months: say which it is in with %s or %.100q", mapping("maturity (months)", header), "maturity (years)="+header))
	case c.loose() && c.unit == "" && c.bare != nil:
		t.Assume("Numbers under %q with no unit of their own are years.", header)
	}
}

// refuseMaturity explains the first column that should have held maturities. One that is
// empty, or has only words under a name such as term, is a label.
func (t *tape) refuseMaturity(candidates []maturityColumn) {
	for _, c := range candidates {
		switch {
		case c.tooLong > 0:
			t.Refuse(t.Errorf(table.Row{Number: c.tooLong}, c.col, "the maturity is over %d years: give its unit, as with %s, or, if it is a spreadsheet's number for a date, write it as in 2030-12-31",
				portfolio.MaxMaturity, mapping("maturity (months)", t.Header.Cell(c.col))))
			return
		case c.odd > 0 && (c.periods > 0 || !c.loose() || t.roles.isMapped[maturityRole]):
			t.Refuse(t.Errorf(table.Row{Number: c.odd}, c.col, "the cell is neither a period, such as 2.5 or 30M, nor a date: correct it, or leave the column out with Columns (-map maturity=)"))
			return
		}
	}
}

// years returns a row's maturity, which is 0 or less if it has passed. A unit in
// the cell comes before the column's.
func (t *tape) years(row *table.Row) (years float64, err error) {
	c := t.readAs[maturityRole]
	cell := row.Cell(c.Index)
	number, inYear := cutPeriod(cell)
	v, isNumber := table.Number(number, table.Fraction)
	switch {
	case t.dates != nil && table.IsDate(cell):
		years, err = t.yearsTo(t.dates, row, c.Index)
	case isNumber && inYear > 0:
		years = v / inYear
	default:
		if years, err = t.numbers.At(row, c); err != nil && !isNumber {
			err = t.Errorf(*row, c.Index, "%.60q is not a period, such as 2.5 or 30M", cell)
		}
		years /= t.inYear
	}
	if err == nil && years > portfolio.MaxMaturity {
		err = t.Errorf(*row, c.Index, "%.60q is more than %d years away: if the loan has no maturity, empty the cell", cell, portfolio.MaxMaturity)
	}
	return years, err
}

// needsDate is the error for a maturity that is a date, without the day from which it counts.
const needsDate = "the maturity is a date: give the day from which it counts with Date (-date), as in 2026-12-31"

// yearsTo returns the whole years from today to a row's date, and then the share of the
// next. So an anniversary of today is a whole number, on which no coupon is counted twice.
// A date that is not after today gives 0.
func (s *source) yearsTo(dates *table.Calendar, row *table.Row, col int) (float64, error) {
	date, err := dates.At(row)
	switch {
	case err != nil:
		return 0, err
	case date.Unix() <= 0:
		return 0, s.Errorf(*row, col, "%.60q is what systems write for no date: give the maturity, or empty the cell", row.Cell(col))
	case !date.After(s.today):
		return 0, nil
	}
	whole := date.Year() - s.today.Year()
	if date.AddDate(-whole, 0, 0).Before(s.today) {
		whole--
	}
	days := date.AddDate(-whole, 0, 0).Sub(s.today).Hours() / 24
	return float64(whole) + min(days/365, 365.0/365.25), nil
}
