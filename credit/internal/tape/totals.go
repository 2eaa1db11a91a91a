package tape

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tailrisk-go/tailrisk/internal/table"
)

var (
	totalWords = []string{"total", "totals", "subtotal", "subtotals", "sum", "summe", "zwischensumme", "gesamtsumme", "gesamt",
		"ergebnis", "gesamtergebnis", "totale", "totaal", "totaux", "somme", "suma", "summa", "razem", "итого", "всего", "合计", "合計", "小计", "小計"}
	// fillers may stand beside those in the label of a total.
	fillers = []string{"grand", "sub", "sous", "général", "general", "of", "for", "all", "the", "portfolio", "book", "loans", "exposure", "exposures", "ead", "sector"}
	// legalForms mark a firm's name.
	legalForms = []string{"sa", "se", "sas", "ag", "nv", "bv", "ab", "as", "spa", "srl", "gmbh", "ltd", "limited", "plc", "inc", "llc", "lp", "corp", "co"}
)

func isAmong(word string, words []string) bool {
	return slices.ContainsFunc(words, func(w string) bool { return len(w) == len(word) && strings.EqualFold(w, word) })
}

func notLetter(r rune) bool { return !unicode.IsLetter(r) }

// totalLabel returns the first column in which a row says "total" or the like.
func totalLabel(row *table.Row) int {
	for col, cell := range row.Cells {
		if !mayBeTotal(cell) {
			continue
		}
		for word := range strings.FieldsFuncSeq(cell, notLetter) {
			if isAmong(word, totalWords) {
				return col
			}
		}
	}
	return absent
}

// mayBeTotal turns most cells away by a glance at their bytes.
func mayBeTotal(cell string) bool {
	for i := range len(cell) {
		if cell[i] >= utf8.RuneSelf || i > 1 && totalEndings[cell[i-2]&31][cell[i-1]&31]>>(cell[i]&31)&1 == 1 {
			return true
		}
	}
	return false
}

// totalEndings has a bit for the last three letters of each of totalWords, in either case.
var totalEndings = func() (endings [32][32]uint32) {
	for _, w := range totalWords {
		endings[w[len(w)-3]&31][w[len(w)-2]&31] |= 1 << (w[len(w)-1] & 31)
	}
	return endings
}()

// A certainty says how surely a label that holds "total" means one.
type certainty int

const (
	notTotal    certainty = iota // it is a firm's, or some other text
	maybeTotal                   // as "Total Retail", where a total has its label
	likelyTotal                  // as "Total", in a column that may use the word otherwise
	surelyTotal                  // it can mean nothing else
)

// A totalRow is a row that is taken for a total.
type totalRow struct {
	row    table.Row
	amount float64
	before int // the loans above it
}

// labelledTotals says which of the rows with such a label are totals.
type labelledTotals struct {
	byRow map[int]error // nil if the amount is right
	wrong int           // how many are not
	kept  table.RowList // read as loans, though the label could be a total's
}

// findTotals looks at the whole file, whatever rows are picked. A total of pools
// may or may not count each of their loans.
func (t *tape) findTotals() labelledTotals {
	j := t.matchTotals(false)
	if j.wrong > 0 && t.has(countRole) {
		if byLoan := t.matchTotals(true); byLoan.wrong < j.wrong {
			return byLoan
		}
	}
	return j
}

func (t *tape) matchTotals(byLoan bool) labelledTotals {
	j := labelledTotals{byRow: map[int]error{}}
	var totals []totalRow
	var above []string
	sums := []float64{0} // of the first so many loans
	numbers := t.Numbers(t.Rows, t.numericColumns())
	for row := range t.Rows {
		amount, err := numbers.Peek(&row, t.readAs[eadRole])
		if col := totalLabel(&row); col != absent && err == nil && t.CheckRow(row) == nil {
			c, w := totalRow{table.Row{Number: row.Number, Cells: slices.Clone(row.Cells)}, amount, len(sums) - 1}, t.certaintyOf(&row, col, above)
			closes := w != notTotal && closesRun(c, totals, sums, 1) && (w == maybeTotal || c.before > 1)
			since := 0
			if totals != nil {
				since = totals[len(totals)-1].before
			}
			// A firm such as Total Gabon may well be as large as the one loan above it.
			chance := closes && w == maybeTotal && totals == nil && c.before == 1 && !hasGaps(&row, above)
			large := c.before-since > 1 && amount > (sums[c.before]-sums[since])/2 && amount > sums[c.before]-sums[c.before-1]
			closes = closes && !chance
			if t.picks(&row) && (chance || !closes && large && (w == maybeTotal || w == likelyTotal)) {
				j.kept.Add(row.Number)
			}
			if w == surelyTotal || closes {
				totals = append(totals, c)
				continue
			}
		}
		if byLoan {
			count, _ := numbers.Peek(&row, t.readAs[countRole])
			amount *= max(count, 1)
		}
		sums = append(sums, sums[len(sums)-1]+amount)
		above = append(above[:0], row.Cells...)
	}
	since := 0
	for i, c := range totals {
		j.byRow[c.row.Number] = nil
		if !closesRun(c, totals[:i], sums, 0) && !opensRun(c, totals[i+1:], sums) {
			j.wrong++
			j.byRow[c.row.Number] = t.Errorf(c.row, t.col[eadRole],
				"the row looks like a total, but %.60q is neither the %.12g of the rows since the last total nor the %.12g of all: a row may be missing; correct or remove it, or rename it if it is a loan",
				c.row.Cell(t.col[eadRole]), sums[c.before]-sums[since], sums[len(sums)-1])
		}
		since = c.before
	}
	return j
}

// hasGaps reports whether a row leaves a cell empty that the loan above fills.
func hasGaps(row *table.Row, above []string) bool {
	for col, cell := range above {
		if cell != "" && row.Cell(col) == "" {
			return true
		}
	}
	return false
}

// nestedTotals bounds how many subtotals a total of a part may span.
const nestedTotals = 1000

// closesRun reports whether c is the sum of at least so many loans above it: back
// to the start, or to an earlier total.
func closesRun(c totalRow, earlier []totalRow, sums []float64, least int) bool {
	from := func(start int) bool {
		return c.before-start >= least && addsUp(c.amount, sums[c.before]-sums[start], c.before-start)
	}
	return from(0) || slices.ContainsFunc(earlier[max(len(earlier)-nestedTotals, 0):], func(e totalRow) bool { return from(e.before) })
}

// opensRun reports whether c is the sum of all loans, or of those below it: on to
// the end, or to a later total.
func opensRun(c totalRow, later []totalRow, sums []float64) bool {
	end := len(sums) - 1
	to := func(end int) bool { return addsUp(c.amount, sums[end]-sums[c.before], end-c.before) }
	return addsUp(c.amount, sums[end], end) || to(end) || slices.ContainsFunc(later[:min(len(later), nestedTotals)], func(l totalRow) bool { return to(l.before) })
}

// addsUp reports whether total is the sum of n amounts, but for the rounding of
// each to whole units or to cents.
func addsUp(total, sum float64, n int) bool {
	half := 0.005
	if total == math.Trunc(total) {
		half = 0.5
	}
	size := math.Abs(total)
	return math.Abs(total-sum) <= max(1e-9*size, min(half, 1e-3*size), min(half*float64(n+1), 2e-4*size))
}

// leads reports whether col is where a total has its label: it is the id, or the
// row has no id and no text before it.
func (t *tape) leads(row *table.Row, col int) bool {
	if row.Cell(t.col[idRole]) != "" {
		return col == t.col[idRole]
	}
	return !slices.ContainsFunc(row.Cells[:col], func(cell string) bool { return strings.ContainsFunc(cell, unicode.IsLetter) }) || t.has(idRole)
}

// certaintyOf judges the label in col, given the cells of the loan above.
func (t *tape) certaintyOf(row *table.Row, col int, above []string) certainty {
	label := row.Cell(col)
	words := strings.FieldsFunc(strings.ReplaceAll(label, ".", ""), notLetter)
	if len(words) == 0 {
		return notTotal
	}
	first, last := words[0], words[len(words)-1]
	_, after, _ := strings.Cut(label, " ")
	after = strings.TrimPrefix(strings.TrimPrefix(strings.Trim(after, ":- "), "for "), "of ")
	isGroup := func(name string) bool { return name != "" && (isAmong(name, above) || isAmong(name, row.Cells)) }
	grouped := isAmong(first, totalWords) && isGroup(after) || isAmong(last, totalWords) && isGroup(strings.Trim(strings.TrimSuffix(label, last), ":- "))
	bare := !slices.ContainsFunc(words, func(w string) bool { return !isAmong(w, totalWords) && !isAmong(w, fillers) })
	switch {
	case t.lacksRisk(row):
		return surelyTotal
	case isAmong(last, legalForms) || !grouped && isAmong(first, totalWords) && strings.ContainsAny(label, "0123456789") && !strings.Contains(label, " "): // an id such as SUM-001
		return notTotal
	case strings.EqualFold(first, "subtotal") || bare && isAmong(first, []string{"sub", "grand"}):
		return surelyTotal
	case t.leads(row, col) && (bare || grouped || isAmong(last, totalWords)):
		return surelyTotal
	case bare || grouped:
		return likelyTotal
	case t.leads(row, col) && isAmong(first, totalWords):
		return maybeTotal
	}
	return notTotal
}

// stateTotals lists the totals, and doubts the rows that could be either.
func (t *tape) stateTotals() {
	if t.tally.totals.Count > 0 {
		t.Assume("Totals of other rows are passed over: %v.", t.tally.totals)
	}
	if rows := t.totals.kept; rows.Count > 0 {
		t.Doubt(totalsDoubt, fmt.Sprintf("the label in %v says total, but the rows above do not bear that out", rows), "if it is a total, remove it", "it is read as a loan")
	}
	if rows := t.tally.averages; rows.Count > 0 {
		t.Doubt(totalsDoubt, fmt.Sprintf("the label in %v says average", rows), "if it is no loan, remove it", "it is read as a loan")
	}
}

// isAverage reports whether a row's first cell is the label of a mean.
func isAverage(row *table.Row) bool {
	return isAmong(row.Cell(0), []string{"average", "avg", "mean", "weighted average", "median"})
}

// lacksRisk reports whether a row has neither a PD nor a rating.
func (t *tape) lacksRisk(row *table.Row) bool {
	return row.Cell(t.col[pdRole]) == "" && row.Cell(t.col[ratingRole]) == ""
}
