package tape

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/internal/table"
)

// This file derives an exposure's fields from columns that are not quite theirs:
// EAD from a commitment, LGD from a recovery, and years from other periods.

// findCommitment decides whether undrawn amounts are added to the exposure.
func (t *tape) findCommitment() error {
	if t.has(undrawnRole) {
		t.col[limitRole] = portfolio.Absent
	}
	open, ead, ccf := max(t.col[undrawnRole], t.col[limitRole]), t.Header.Cell(t.col[eadRole]), t.Header.Cell(t.col[ccfRole])
	name := headingOf(ead).name
	switch {
	case open == portfolio.Absent && !t.has(ccfRole):
		return nil
	case strings.HasPrefix(name, "ead") || strings.HasSuffix(table.Key(ead), "_ead") || strings.Contains(name, "exposureatdefault"):
		t.assume("The column %q is taken to include all undrawn amounts.", ead)
	case open == portfolio.Absent:
		t.doubt("the column %q is not used, as no column holds the undrawn amount or the limit; name one with Columns (-map undrawn=HEADER)", ccf)
	case !t.has(ccfRole):
		t.doubt("the exposure is %q alone, and leaves out what is undrawn under %q; give a conversion factor with Set (-set ccf=0.75)", ead, t.Header.Cell(open))
	case headingOf(t.Header.Cell(open)).unit != headingOf(ead).unit:
		return t.Errorf(t.Header, open, "its unit is not that of %q, to which it is added: give both in one unit, and name it alike", ead)
	default:
		undrawn := fmt.Sprintf("%q", t.Header.Cell(open))
		if t.has(limitRole) {
			undrawn = "what " + undrawn + " exceeds it by"
		}
		t.assume("The exposure is %q, plus %q times %s.", ead, ccf, undrawn)
		if strings.Contains(name, "notional") || strings.Contains(name, "exposure") {
			t.doubt("%q is taken to be only what is drawn; if it includes the undrawn amount, name it ead", ead)
		}
		return nil
	}
	t.col[undrawnRole], t.col[limitRole], t.col[ccfRole] = portfolio.Absent, portfolio.Absent, portfolio.Absent
	return nil
}

// exposure returns the drawn amount, plus the undrawn times its conversion factor.
func (t *tape) exposure(row *table.Row, v *[numRoles]float64) (float64, error) {
	if !t.has(ccfRole) {
		return v[eadRole], nil
	}
	undrawn, col := v[undrawnRole], t.col[undrawnRole]
	if t.has(limitRole) {
		undrawn, col = max(v[limitRole]-v[eadRole], 0), t.col[limitRole]
	}
	switch {
	case v[eadRole] < 0:
		t.commitments = append(t.commitments, portfolio.Commitment{Drawn: v[eadRole]})
		return v[eadRole], nil // which is refused, or is a short position
	case undrawn < 0:
		return 0, t.Errorf(*row, col, "undrawn is %v, want an amount of at least 0", undrawn)
	case undrawn > 0 && t.isEmpty(row, ccfRole):
		return 0, t.Errorf(*row, t.col[ccfRole], "the cell is empty beside an undrawn amount, want a fraction")
	case !(0 <= v[ccfRole] && v[ccfRole] <= 1):
		return 0, t.Errorf(*row, t.col[ccfRole], "ccf %s", portfolio.OutsideUnitRange(v[ccfRole]))
	}
	t.commitments = append(t.commitments, portfolio.Commitment{Drawn: v[eadRole], Open: max(v[undrawnRole], v[limitRole]), CCF: v[ccfRole], Limit: t.has(limitRole)})
	return v[eadRole] + undrawn*v[ccfRole], t.numbers.SameCurrency(row, t.col[eadRole], col)
}

// findRecovery lets a recovery rate stand in for a missing lgd, or for one that
// was mapped to it.
func (t *tape) findRecovery() {
	if r, _, ok := t.roles.find(t.Header.Cell(t.col[lgdRole])); ok && r == recoveryRole {
		t.col[lgdRole], t.col[recoveryRole] = portfolio.Absent, t.col[lgdRole]
	}
	if t.has(lgdRole) {
		t.col[recoveryRole] = portfolio.Absent
	} else if t.has(recoveryRole) {
		t.assume("The lgd is 1 less the recovery rate in %q.", t.Header.Cell(t.col[recoveryRole]))
	}
}

func (t *tape) lgd(row *table.Row, v *[numRoles]float64) (float64, error) {
	recovery := v[recoveryRole]
	switch {
	case !t.has(recoveryRole):
		return v[lgdRole], nil
	case !(0 <= recovery && recovery <= 1):
		return 0, t.Errorf(*row, t.col[recoveryRole], "recovery %s", portfolio.OutsideUnitRange(recovery))
	}
	return math.Round((1-recovery)*1e15) / 1e15, nil // so that 0.55 gives the same as an lgd of 0.45
}

// findMaturity takes the first column with such a name that holds periods, and
// not the dates that tapes often give under it.
func (t *tape) findMaturity(others []int) {
	if !t.has(maturityRole) {
		return
	}
	first := t.col[maturityRole]
	candidates := append([]int{first}, others...)
	k := slices.IndexFunc(candidates, t.holdsPeriods)
	if t.s.Date != "" {
		if k < 0 {
			k = slices.IndexFunc(candidates, t.holdsDates)
		}
		if k >= 0 && t.holdsDates(candidates[k]) {
			t.dates = t.newCalendar(candidates[k])
		}
	}
	if k < 0 {
		t.doubt("the column %q does not hold years, so it is read as a label, and the Basel capital takes a maturity of 1 year; "+
			"if it holds dates, give today's with Date (-date), and if months or days, say so in its name", t.Header.Cell(first))
		t.col[maturityRole] = portfolio.Absent
		return
	}
	t.col[maturityRole] = candidates[k]
	t.inYear = t.unitsInYear(candidates[k])
	if header := t.Header.Cell(candidates[k]); slices.Contains(looseNames, squeeze(header)) {
		t.assume("Numbers under %q with no unit of their own are years.", header)
	}
}

// unitsInYear returns how many of the unit in a column's name make a year.
func (t *tape) unitsInYear(col int) float64 {
	return max(perYear[headingOf(t.Header.Cell(col)).unit], 1)
}

// holdsPeriods reports whether a column is one of maturities. Under a name that
// can mean other things, such as term or M, every cell must be one.
func (t *tape) holdsPeriods(col int) bool {
	h := headingOf(t.Header.Cell(col))
	strict, some, empty, monthly, longest := slices.Contains(looseNames, h.name), false, true, h.unit == "", 0.0
	halfYearly := true
	for row := range t.picked {
		number, inYear := cutPeriod(row.Cell(col))
		if number == "" || table.Missing(row.Cell(col)) || strict && totalLabel(&row) != portfolio.Absent {
			continue
		}
		v, ok := table.Number(number, table.Fraction)
		fits := ok && !row.IsDate(col) && v/cmp.Or(inYear, t.unitsInYear(col)) <= portfolio.MaxMaturity
		if strict && !fits {
			return false
		}
		if some, empty = some || fits, false; inYear > 0 {
			v = 1 // it says its own unit
		}
		monthly, halfYearly, longest = monthly && math.Mod(v, 3) == 0, halfYearly && math.Mod(v, 6) == 0, max(longest, v)
		if some && !strict && !monthly {
			return true
		}
	}
	if some && (monthly && longest >= 36 || strict && h.unit == "" && (halfYearly && longest >= 12 || longest > 50)) {
		t.doubt("the column %q is read as years, but looks like months; if it is, put (months) in its name", t.Header.Cell(col))
	}
	return some || empty
}

// years returns a row's maturity. A unit in the cell comes before the column's.
func (t *tape) years(row *table.Row) (float64, error) {
	c := t.columns[maturityRole]
	if _, isDate := splitDate(row.Cell(c.Index)); isDate && t.dates != nil {
		return t.yearsTo(row, c.Index)
	}
	if number, inYear := cutPeriod(row.Cell(c.Index)); inYear > 0 {
		if v, ok := table.Number(number, table.Fraction); ok {
			return v / inYear, nil
		}
	}
	v, err := t.numbers.At(row, c)
	if _, isNumber := table.Number(row.Cell(c.Index), table.Fraction); err != nil && !isNumber && c.Kind == table.Fraction {
		err = t.Errorf(*row, c.Index, "%.60q is not a period, such as 2.5 or 30M", row.Cell(c.Index))
	}
	return v / t.inYear, err
}
