package tape

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/check"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

// This file derives an exposure's fields from columns that are not quite theirs:
// EAD from a commitment, LGD from a recovery, and fractions from percentages.

// saysDrawn reports whether the user has named the exposure's column as what is drawn.
func (t *tape) saysDrawn() bool { return strings.HasPrefix(t.roles.keys[eadRole].name, "drawn") }

// includesUndrawn reports whether the exposure's column is an EAD by its name.
func (t *tape) includesUndrawn() bool {
	header := t.Header.Cell(t.col[eadRole])
	return !t.saysDrawn() && (slices.Contains(wordsOf(header), "ead") || strings.HasPrefix(squeeze(header), "ead") || strings.Contains(squeeze(header), "exposureatdefault"))
}

// openRole returns the role that says how much more can be drawn.
func (t *tape) openRole() role {
	if t.has(limitRole) {
		return limitRole
	}
	return undrawnRole
}

// findCommitment decides whether undrawn amounts are added to the exposure.
func (t *tape) findCommitment() error {
	if t.has(undrawnRole) {
		t.col[limitRole] = absent
	}
	r := t.openRole()
	open := t.col[r]
	ead, ccf := t.Header.Cell(t.col[eadRole]), t.Header.Cell(t.col[ccfRole])
	t.commitmentNamed = open != absent
	switch {
	case open == absent && !t.has(ccfRole):
		return nil
	case t.includesUndrawn():
		t.Assume("The column %q is taken to include all undrawn amounts.", ead)
	case open == absent && (t.isSet(ccfRole) || t.roles.isMapped[undrawnRole] || t.roles.isMapped[limitRole]):
		t.Assume("No column holds an undrawn amount or a limit, so the ccf is not used.")
	case open == absent:
		t.Refuse(t.Errorf(t.Header, t.col[ccfRole], "no column holds the undrawn amount or the limit that this converts: name one with Columns (-map undrawn=HEADER) or, if %q is converted already, leave this out with Columns (-map ccf=)", ead))
	case !t.has(ccfRole):
		t.refuseUndrawn(r)
	case !t.inUnitOfExposure(r):
		return t.Errorf(t.Header, open, "its unit is not that of %q, to which it is added: give both in one unit, and name it alike", ead)
	default:
		undrawn := fmt.Sprintf("%q", t.Header.Cell(open))
		if t.has(limitRole) {
			undrawn = "what " + undrawn + " exceeds it by"
		}
		t.Assume("The exposure is %q, plus %q times %s.", ead, ccf, undrawn)
		return nil
	}
	t.col[undrawnRole], t.col[limitRole], t.col[ccfRole] = absent, absent, absent
	return nil
}

// inUnitOfExposure reports whether the amounts of r can be added to the exposure's.
func (t *tape) inUnitOfExposure(r role) bool {
	written := func(r role) string { return headingOf(t.Header.Cell(t.col[r])).unit }
	u, isMoney := t.heading(eadRole).money()
	v, _ := t.heading(r).money()
	return t.roles.keys[r].unit == "" && written(r) == written(eadRole) || t.heading(r).unit == t.heading(eadRole).unit || isMoney && u == v && u != portfolio.Unit{}
}

// refuseUndrawn refuses the first amount that would count for nothing without a conversion factor.
func (t *tape) refuseUndrawn(r role) {
	drawn, open := table.Column{Index: t.col[eadRole]}, table.Column{Index: t.col[r], AllowEmpty: true}
	numbers := t.Numbers(t.picked, []table.Column{drawn, open})
	for row := range t.picked {
		undrawn, err := numbers.Peek(&row, open)
		if r == limitRole {
			amount, _ := numbers.Peek(&row, drawn)
			undrawn -= max(amount, 0)
		}
		if cell := row.Cell(open.Index); undrawn > 0 || err != nil && strings.ContainsAny(table.Narrow(cell), "123456789") {
			t.Refuse(t.Errorf(row, open.Index, "an amount is undrawn, and no column says how much of it counts: give a conversion factor, as with Set (-set ccf=0.75), or, if %q includes it, leave this out with Columns (-map %s=)",
				t.Header.Cell(drawn.Index), r))
			return
		}
	}
	t.Assume("Nothing is undrawn under %q, so no ccf is needed.", t.Header.Cell(open.Index))
}

// refuseDoubleCount refuses to add undrawn amounts to a column whose name may include them.
func (t *tape) refuseDoubleCount() {
	header := t.Header.Cell(t.col[eadRole])
	name := headingOf(header).name
	i := slices.IndexFunc(t.commitments, func(c portfolio.Commitment) bool { return c.EAD() != c.Drawn })
	if i >= 0 && !t.saysDrawn() && !strings.Contains(name, "drawn") && (strings.Contains(name, "notional") || strings.Contains(name, "exposure")) {
		t.Refuse(t.Errorf(t.rowAt(i), t.col[eadRole], "the amount may include what is undrawn, which would then count twice: if it is only what is drawn, say so with %s; if it is the EAD, leave the rest out with Columns (-map %s=)",
			mapping("drawn", header), t.openRole()))
	}
}

// ead returns the drawn amount, plus the undrawn times its conversion factor.
func (t *tape) ead(row *table.Row, v *rowValues) (float64, error) {
	if !t.has(ccfRole) {
		return v[eadRole], nil
	}
	c := portfolio.Commitment{Drawn: v[eadRole], Open: max(v[t.openRole()], 0), CCF: v[ccfRole], Limit: t.has(limitRole)}
	col := t.col[t.openRole()]
	isUndrawn := c.Open > 0 && (!c.Limit || c.Open > c.Drawn)
	switch {
	case c.Drawn < 0: // which is refused, or is a short position
		t.commitments = append(t.commitments, portfolio.Commitment{Drawn: c.Drawn})
		return c.Drawn, nil
	case v[undrawnRole] < 0:
		return 0, t.Errorf(*row, col, "undrawn is %v, want an amount of at least 0", v[undrawnRole])
	case isUndrawn && t.isEmpty(row, ccfRole):
		return 0, t.Errorf(*row, t.col[ccfRole], "the cell is empty beside an undrawn amount, want a fraction")
	case !(0 <= c.CCF && c.CCF <= 1):
		return 0, t.Errorf(*row, t.col[ccfRole], "ccf %s", check.OutsideUnitRange(c.CCF))
	}
	t.commitments = append(t.commitments, c)
	return c.EAD(), t.numbers.SameCurrency(row, t.col[eadRole], col)
}

// findRecovery lets a recovery rate stand in for a missing lgd, or for one that
// was mapped to it.
func (t *tape) findRecovery() {
	if r, _, ok := playedRole(t.Header.Cell(t.col[lgdRole])); ok && r == recoveryRole {
		t.col[lgdRole], t.col[recoveryRole] = absent, t.col[lgdRole]
	}
	if t.has(lgdRole) {
		t.col[recoveryRole] = absent
	} else if t.has(recoveryRole) {
		t.Assume("The lgd is 1 less the recovery rate in %q.", t.Header.Cell(t.col[recoveryRole]))
	}
}

func (t *tape) lgd(row *table.Row, v *rowValues) (float64, error) {
	recovery := v[recoveryRole]
	switch {
	case !t.has(recoveryRole):
		return v[lgdRole], nil
	case !(0 <= recovery && recovery <= 1):
		return 0, t.Errorf(*row, t.col[recoveryRole], "recovery %s", check.OutsideUnitRange(recovery))
	}
	return math.Round((1-recovery)*1e15) / 1e15, nil // so that 0.55 gives the same as an lgd of 0.45
}

// noteBareRates counts the PDs and coupons that may be percentages without their sign.
func (t *tape) noteBareRates(row *table.Row, v *rowValues) {
	if col := t.col[pdRole]; row.ShowsUnit(col) {
		t.tally.signedPDs++
	} else if v[pdRole] > highRate && isFraction(row.Cell(col)) {
		t.tally.barePDs.Add(row.Number)
	}
	if v[couponRole] > 2*highRate && v[couponRole] <= 1 && !row.ShowsUnit(t.col[couponRole]) {
		t.tally.highCoupons.Add(row.Number)
	}
}

func (t *tape) refuseBareRates() {
	refuse := func(r role, rows table.RowList, why string) {
		if rows.Count > 0 && t.heading(r).unit == "" && !t.isSet(r) {
			header := t.Header.Cell(t.col[r])
			t.Refuse(t.Errorf(t.Header, t.col[r], "the number in %v %s, so it may be a percentage: say which with %s or %.100q", rows, why, mapping(r.withUnit(), header), r.String()+" (%)="+header))
		}
	}
	if 2*t.tally.signedPDs >= t.tally.rows {
		refuse(pdRole, t.tally.barePDs, "lacks the sign that the others have")
	}
	refuse(couponRole, t.tally.highCoupons, "is very high for a coupon")
}
