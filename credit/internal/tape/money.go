package tape

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// This file finds what the amounts are in: their currency, their scale, and
// whether they are those of a loan or of its pool.

// scales are the multiples that a header can name.
var scales = map[string]float64{
	"k": 1e3, "t": 1e3, "000": 1e3, "000s": 1e3, "1000": 1e3, "1000s": 1e3, "tsd": 1e3, "thousand": 1e3, "thousands": 1e3,
	"m": 1e6, "mm": 1e6, "mn": 1e6, "mln": 1e6, "mio": 1e6, "million": 1e6, "millions": 1e6,
	"b": 1e9, "bn": 1e9, "mrd": 1e9, "billion": 1e9, "billions": 1e9,
}

const perLoan, perPool = "perloan", "perpool"

// money reads a unit such as EUR m, kEUR or 000s, and reports whether it is one.
func (h heading) money() (u portfolio.Unit, ok bool) {
	unit := strings.NewReplacer(perLoan, "", perPool, "", "of", "").Replace(h.unit)
	if scale := scales[unit]; unit == "" || scale > 0 {
		return portfolio.Unit{Scale: scale}, true
	}
	for i := range unit {
		for _, parts := range [][2]string{{unit[:i], unit[i:]}, {unit[i:], unit[:i]}} {
			if currency := table.Currency(parts[0]); currency != "" && (parts[1] == "" || scales[parts[1]] > 0) {
				return portfolio.Unit{Currency: currency, Scale: max(scales[parts[1]], 1)}, true
			}
		}
	}
	return u, false
}

// wordsOf returns the words and the currency signs of a header, in lower case.
func wordsOf(header string) []string {
	return strings.FieldsFunc(strings.ToLower(table.Narrow(header)), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.Is(unicode.Sc, r) })
}

// isConverted reports whether a header says that its amounts are all in one currency.
func isConverted(header string) bool {
	return slices.ContainsFunc(wordsOf(header), func(word string) bool {
		return table.Currency(word) != "" || slices.Contains([]string{"reporting", "base", "home", "equivalent", "converted"}, word)
	})
}

// settleCurrency finds the unit of the exposures, and refuses to add several currencies.
func (t *tape) settleCurrency() {
	header := t.Header.Cell(t.col[eadRole])
	unit, _ := t.heading(eadRole).money()
	unit.Name = header
	if t.roles.keys[eadRole].unit != "" {
		unit.Name = t.roles.keys[eadRole].unit
	}
	if shown := t.numbers.Currency(t.col[eadRole]); unit.Currency == "" && shown != "" {
		unit.Name, unit.Currency = shown, shown
	}
	converted := unit.Currency != "" || isConverted(header)
	for _, col := range t.labelsWithoutRole() {
		names, row := t.currenciesUnder(col)
		switch {
		case len(names) == 1 && !converted:
			unit.Name, unit.Currency = names[0], cmp.Or(unit.Currency, table.Currency(names[0]))
		case len(names) > 1 && converted:
			t.Assume("The amounts of %q are all in one currency, whatever the column %q says.", header, t.ColumnName(col))
		case len(names) > 1:
			t.Refuse(t.Errorf(row, col, "the rows are in several currencies, %s, which cannot be added: convert the amounts or, if they are all in one, name it, as with %s",
				text.QuoteSome(names), mapping(fmt.Sprintf("ead (%s)", names[0]), header)))
		}
	}
	t.p.Origin.Unit = unit
}

var currencyHeader = regexp.MustCompile(`(currency|ccy|crncy|währung|waehrung|devise|divisa|moneda|valuta|^curr?|^fx)(code|cd|iso|id|name)?$`)

// currenciesUnder returns the different currencies of a label, if it is one of
// currencies by its name or by its values, and the first row in the second.
func (t *tape) currenciesUnder(col int) (names []string, second table.Row) {
	name, seen := headingOf(t.Header.Cell(col)).name, map[string]bool{}
	at := currencyHeader.FindStringIndex(name)
	for row, cell := range t.labelCells(col) {
		currency := table.Currency(cell)
		// Currencies have numbers too, but "amount in local currency" holds none.
		if currency == "" && (at == nil || at[0] > 0 && strings.ContainsAny(cell, "0123456789")) {
			return nil, second
		}
		currency = cmp.Or(currency, strings.ToUpper(cell))
		if !seen[currency] {
			seen[currency] = true
			names = append(names, cell)
			if len(names) == 2 {
				second = row
			}
		}
	}
	return names, second
}

var ofEachLoan = regexp.MustCompile(`(?i)avg|average|mean|each|per.?loan`)

// settlePools refuses an amount that could be that of each loan or of the whole
// pool. The names ead and count say that it is the first.
func (t *tape) settlePools() {
	i := slices.IndexFunc(t.p.Exposures, func(e exposure) bool { return e.Count > 1 })
	header, count := t.Header.Cell(t.col[eadRole]), t.Header.Cell(t.col[countRole])
	switch {
	case i < 0:
	case t.wholePools:
		t.Assume("In a pool, %q is the amount of the whole, which its loans share equally.", header)
	case t.includesUndrawn() || squeeze(count) == countRole.String() || ofEachLoan.MatchString(header+" "+t.heading(eadRole).unit):
		t.Assume("In a pool, ead is that of each loan, and not of the whole.")
	default:
		t.Refuse(t.Errorf(t.rowAt(i), t.col[eadRole], "the amount can be that of each of the %d loans under %q, or of them all: say which with %s or %.100q",
			t.p.Exposures[i].Count, count, mapping("ead (per loan)", header), "ead (per pool)="+header))
	}
}

// findSales leaves a column such as Sales, with no numbers, for a label.
func (t *tape) findSales() {
	if !t.has(salesRole) || t.roles.isMapped[salesRole] {
		return
	}
	for row := range t.picked {
		if strings.ContainsFunc(row.Cell(t.col[salesRole]), unicode.IsDigit) {
			return
		}
	}
	t.col[salesRole] = absent
}

// scaleSales brings sales to millions of euros. With no unit, their size tells
// euros from millions, but not thousands from either.
func (t *tape) scaleSales() {
	var sales []float64
	for i := range t.p.Exposures {
		if s := t.p.Exposures[i].Sales; s > 0 {
			sales = append(sales, s)
		}
	}
	if sales == nil {
		return
	}
	col := t.col[salesRole]
	header := t.Header.Cell(col)
	unit, known := t.heading(salesRole).money()
	advice := fmt.Sprintf("give its unit, as with %s, or leave it out with Columns (-map sales=)", mapping("sales (EUR k)", header))
	switch middle := median(sales); {
	case !known:
		t.Refuse(t.Errorf(t.Header, col, "the unit of the sales is not understood: %s", advice))
		return
	case cmp.Or(unit.Currency, t.numbers.Currency(col), "€") != "€":
		t.Refuse(t.Errorf(t.Header, col, "the sales are not in euros, as the Basel limit of 50 million is: convert them and %s", advice))
		return
	case unit.Scale > 0:
	case middle < 1e3:
		unit.Scale = 1e6
	case middle >= 1e6:
		unit.Scale = 1
	default:
		t.Refuse(t.Errorf(t.Header, col, "sales such as %s can be in euros, thousands or millions: %s", text.Significant(middle, 6), advice))
		return
	}
	for i := range t.p.Exposures {
		if e := &t.p.Exposures[i]; e.Sales > 0 && unit.Scale != 1e6 {
			e.Sales = e.Sales * unit.Scale / 1e6
		}
	}
	t.Assume("The sales under %q are in %seuros. Below 50 million they lower a corporate's Basel correlation.",
		header, map[float64]string{1e3: "thousands of ", 1e6: "millions of ", 1e9: "billions of "}[unit.Scale])
}

// median returns the middle of some values, or the lower of two. It sorts them.
func median(values []float64) float64 {
	slices.Sort(values)
	return values[(len(values)-1)/2]
}
