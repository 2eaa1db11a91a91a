package tape

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/agency"
	"github.com/tailrisk-go/tailrisk/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// This file reads what a portfolio with transitions has more: ratings and values.

// findValues moves the columns value_RATING out of the labels.
func (t *tape) findValues() error {
	m := t.s.Transitions
	if m == nil {
		return nil
	}
	var labels []int
	values := slices.Repeat([]int{absent}, len(m.Ratings))
	for _, col := range t.labels {
		header := t.Header.Cell(col)
		name, prefixed := cutPrefix(header, "value")
		switch k := agency.Index(m.Ratings, name); {
		case prefixed && k >= 0 && values[k] != absent:
			return t.Errorf(t.Header, col, "column %d holds the value in %q too: remove one of them", values[k]+1, m.Ratings[k])
		case prefixed && k >= 0:
			values[k], t.values = col, values
		case prefixed && isDefault(name):
			t.defaultValue = col
			fallthrough
		default:
			labels = append(labels, col)
		}
	}
	switch k := slices.Index(t.values, absent); {
	case k >= 0:
		return t.RowErrorf(t.Header, "no column is named value_%s, want one for each of the ratings %s", m.Ratings[k], text.QuoteSome(m.Ratings))
	case t.s.Curves == nil || t.values != nil || t.has(maturityRole):
	case t.Refusals() != nil: // no row can be valued until the maturity is settled
		return errors.New(t.Name + ": the curves need a maturity")
	default:
		return t.RowErrorf(t.Header, "the curves need a maturity, but no column is read as one: name it with Columns (-map maturity=HEADER), or give all rows one, as with Set (-set maturity=5)")
	}
	t.labels = labels
	return nil
}

// readMigration gives a row its rating, that rating's PD unless it has its own, and its values.
func (t *tape) readMigration(row *table.Row, e *exposure) error {
	m := t.s.Transitions
	if m == nil {
		return nil
	}
	cell, own := row.Cell(t.col[ratingRole]), t.s.Ratings != nil || !t.isEmpty(row, pdRole)
	k, known := t.ratings[cell]
	if !known {
		k = agency.Match(m.Ratings, cell)
		if !t.has(ratingRole) {
			k = 0
		}
		t.ratings[cell] = k
	}
	switch {
	case k < 0 && (isDefault(cell) && !own || own && e.PD == 1):
		e.Rating, e.PD = cell, 1
	case k < 0 && isDefault(cell):
		return t.Errorf(*row, t.col[ratingRole], "the rating %.60q means default, but the pd is %v: want 1, or none", cell, e.PD)
	case k < 0:
		return t.Errorf(*row, t.col[ratingRole], "the transitions lack the rating %.60q, want one of %s", cell, text.QuoteSome(m.Ratings))
	case !own:
		e.Rating, e.PD = m.Ratings[k], m.PD(k)
		t.tally.rated++
	case e.PD == 0 && m.PD(k) > 0:
		e.Rating, e.PD = m.Ratings[k], neverDefaults
	default:
		e.Rating = m.Ratings[k]
	}
	if k >= 0 && !known && t.has(ratingRole) {
		t.onMatrix.Note(cell, m.Ratings[k])
	}
	if slices.ContainsFunc(t.values, func(col int) bool { return row.Cell(col) != "" && !table.Missing(row.Cell(col)) }) {
		return t.readValues(row, e, max(k, 0))
	}
	if t.s.Curves != nil && k >= 0 && !e.Matured && e.EAD != 0 && t.isEmpty(row, couponRole) {
		t.tally.noCoupon.Add(row.Number)
	}
	return nil
}

// readValues reads a row's worth in each rating, given the place of its own.
func (t *tape) readValues(row *table.Row, e *exposure, own int) error {
	for _, col := range t.values {
		value, err := t.numbers.At(row, table.Column{Index: col})
		if err != nil {
			return err
		}
		e.Values = append(e.Values, value)
	}
	if share := e.Values[own] / e.EAD; e.EAD > 0 && !(0.1 < share && share < 3) || e.EAD < 0 && share < -0.5 {
		t.tally.oddValues.Add(row.Number)
	}
	const rounding = 0.005
	if value, err := t.numbers.Peek(row, table.Column{Index: t.defaultValue}); err == nil && math.Abs(value-e.EAD*(1-e.LGD)) > rounding*math.Abs(e.EAD) {
		t.tally.oddDefaults.Add(row.Number)
	}
	return nil
}

// stateMigration records what was supplied or doubted of those.
func (t *tape) stateMigration() {
	n := t.tally
	t.assumeAll(t.onMatrix.Assumptions("the transitions"))
	switch {
	case n.noCoupon.Count == 0:
	case t.has(couponRole):
		t.Doubt(couponsDoubt, fmt.Sprintf("the coupon is empty in %v", n.noCoupon), "fill it in, with 0 for none", "such a bond pays no coupon")
	default:
		t.Refuse(cmp.Or(t.roles.unknownUnit(t.source, couponRole), t.RowErrorf(t.Header,
			"the curves need a coupon, but no column is named so: give all rows one, as with Set (-set coupon=0.05), or 0 for none; or name the column with Columns (-map coupon=HEADER)")))
	}
	if n.oddValues.Count > 0 {
		t.Doubt(valuesDoubt, fmt.Sprintf("the value in its own rating is far from the ead in %v", n.oddValues), "give values in money, for the whole row, and not as prices per 100", "they are read as money")
	}
	if n.oddDefaults.Count > 0 {
		t.Doubt(valuesDoubt, fmt.Sprintf("%q is not ead·(1 - lgd) in %v", t.Header.Cell(t.defaultValue), n.oddDefaults), "make the two agree", "the lgd gives the value in default")
	}
	if t.s.Transitions != nil && t.s.Ratings == nil && n.rated < n.rows && t.has(pdRole) {
		t.Assume("Rows with a pd of their own, %d of %d, keep it while they are in their rating, and its other moves are scaled to fit.", n.rows-n.rated, n.rows)
	}
}

// cutPrefix returns NAME from a header such as prefix_NAME.
func cutPrefix(header, prefix string) (name string, ok bool) {
	if len(header) <= len(prefix) || !strings.EqualFold(header[:len(prefix)], prefix) {
		return "", false
	}
	rest := header[len(prefix):]
	name = strings.TrimLeft(rest, "_- \u00a0")
	return name, name != "" && name != rest
}

// neverDefaults stands for a row's own PD of 0, since 0 means that of its rating.
const neverDefaults = 1e-30
