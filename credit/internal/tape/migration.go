package tape

import (
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// This file reads what a portfolio with transitions has more: ratings and values.

// findRating returns the place of a name among ratings: as it is spelt, or else loosely.
func findRating(ratings []string, name string) int {
	if k := slices.Index(ratings, name); k >= 0 {
		return k
	}
	return slices.IndexFunc(ratings, func(r string) bool { return portfolio.SameRating(r, name) })
}

// findValues moves the columns value_RATING out of the labels.
func (t *tape) findValues() error {
	m := t.s.Transitions
	if m == nil {
		return nil
	}
	var labels []int
	values := slices.Repeat([]int{portfolio.Absent}, len(m.Ratings))
	for _, col := range t.labels {
		header := t.Header.Cell(col)
		name, prefixed := cutPrefix(header, "value")
		switch k := findRating(m.Ratings, name); {
		case prefixed && k >= 0 && values[k] != portfolio.Absent:
			return t.Errorf(t.Header, col, "column %d holds the value in %q too: remove one of them", values[k]+1, m.Ratings[k])
		case prefixed && k >= 0:
			values[k], t.values = col, values
		case prefixed && isDefault(name):
			t.doubt("the column %q is not used: in default a row is worth ead·(1 - LGD)", header)
			fallthrough
		default:
			labels = append(labels, col)
		}
	}
	switch k := slices.Index(t.values, portfolio.Absent); {
	case k >= 0:
		return t.RowErrorf(t.Header, "no column is named value_%s, want one for each of the ratings %s", m.Ratings[k], text.QuoteSome(m.Ratings))
	case t.s.Curves != nil && t.values == nil && !t.has(maturityRole):
		return t.RowErrorf(t.Header, "the curves need a maturity, but no column holds one in years; if one holds dates, give today's with Date (-date)")
	case t.s.Curves != nil && t.values == nil && !t.has(couponRole):
		if err := t.roles.unknownUnit(t.Table, couponRole); err != nil {
			return err
		}
		t.doubt("no column is named coupon, so every row is valued as a zero-coupon bond; name one with Columns (-map coupon=HEADER), or give one with Set (-set coupon=0.05)")
	}
	t.labels = labels
	return nil
}

// readMigration gives a row its rating, that rating's PD unless it has its own, and its values.
func (t *tape) readMigration(row *table.Row, e *portfolio.Exposure) error {
	m := t.s.Transitions
	if m == nil {
		return nil
	}
	cell, own := row.Cell(t.col[ratingRole]), t.s.Ratings != nil || !t.isEmpty(row, pdRole)
	k, known := t.ratings[cell]
	if !known {
		if k = findRating(m.Ratings, cell); !t.has(ratingRole) {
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
		e.Rating, e.PD = m.Ratings[k], portfolio.Never
	default:
		e.Rating = m.Ratings[k]
	}
	if !slices.ContainsFunc(t.values, func(col int) bool { return row.Cell(col) != "" && !table.Missing(row.Cell(col)) }) {
		return nil
	}
	for _, col := range t.values {
		value, err := t.numbers.At(row, table.Column{Index: col})
		if err != nil {
			return err
		}
		e.Values = append(e.Values, value)
	}
	if share := e.Values[max(k, 0)] / e.EAD; e.EAD > 0 && !(0.1 < share && share < 3) || e.EAD < 0 && share < -0.5 {
		t.tally.oddValues.Add(row.Number)
	}
	return nil
}

// stateMigration records what was supplied or doubted of those.
func (t *tape) stateMigration() {
	n := t.tally
	if n.matured.Count > 0 {
		t.doubt("the maturity is not after %s in %v, so it is taken to be the next day", t.s.Date, n.matured)
	}
	if n.oddValues.Count > 0 {
		t.doubt("the value in its own rating is far from the ead in %v; values are in money, for the whole row, and not prices per 100", n.oddValues)
	}
	if t.s.Transitions != nil && t.s.Ratings == nil && n.rated < n.rows && t.has(pdRole) {
		t.assume("Rows with a pd of their own, %d of %d, keep it while they are in their rating, and its other moves are scaled to fit.", n.rows-n.rated, n.rows)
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
