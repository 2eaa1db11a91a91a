package credit

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/tailrisk-go/tailrisk/internal/table"
	"gonum.org/v1/gonum/floats"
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
		// Most cells are numbers or codes, and are turned away by a glance at their bytes.
		run := 0
		for i := 0; i < len(cell) && run < len("sum"); i++ {
			if run++; cell[i] < 'A' {
				run = 0
			}
		}
		if run < len("sum") {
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

// A claim is a row that says "total" somewhere. It may yet be a loan to a firm
// of that name.
type claim struct {
	row    table.Row
	amount float64
	before int  // the loans above it
	plain  bool // its label can only mean a total
}

// judgeTotals returns, by their numbers, the rows that are totals: with nil if
// the amount is right, and else with the error. It looks at the whole file,
// whatever rows are picked.
func (t *tape) judgeTotals() map[int]error {
	var claims []claim
	sums := []float64{0} // of the first so many loans
	var above []string
	numbers := t.Numbers(t.Rows, t.columns[eadRole:])
	for row := range t.Rows {
		amount, err := numbers.Peek(&row, t.columns[eadRole])
		if col := totalLabel(&row); col != absent && err == nil && t.CheckRow(row) == nil {
			c := claim{table.Row{Number: row.Number, Cells: slices.Clone(row.Cells)}, amount, len(sums) - 1, t.isPlainTotal(&row, col, above)}
			// A loose label is a total only if it closes a run of several loans.
			if c.plain || t.leads(&row, col) && closesRun(c, claims, sums, 2) {
				claims = append(claims, c)
				continue
			}
			t.doubtLooseTotal(&row, col)
		}
		sums, above = append(sums, sums[len(sums)-1]+amount), append(above[:0], row.Cells...)
	}
	verdicts := map[int]error{}
	for i, c := range claims {
		if verdicts[c.row.Number] = nil; !closesRun(c, claims[:i], sums, 0) && !opensRun(c, claims[i+1:], sums) {
			since := 0
			if i > 0 {
				since = claims[i-1].before
			}
			verdicts[c.row.Number] = t.Errorf(c.row, t.col[eadRole],
				"the row looks like a total, but %.60q is neither the %.12g of the rows since the last total nor the %.12g of all: a row may be missing; correct or remove it, or rename it if it is a loan",
				c.row.Cell(t.col[eadRole]), sums[c.before]-sums[since], sums[len(sums)-1])
		}
	}
	return verdicts
}

// nestedTotals bounds how many subtotals a total of a part may span.
const nestedTotals = 1000

// closesRun reports whether c is the sum of at least so many loans above it: back
// to the start, or to an earlier total.
func closesRun(c claim, earlier []claim, sums []float64, least int) bool {
	from := func(start int) bool {
		return c.before-start >= least && addsUp(c.amount, sums[c.before]-sums[start], c.before-start)
	}
	return from(0) || slices.ContainsFunc(earlier[max(len(earlier)-nestedTotals, 0):], func(e claim) bool { return from(e.before) })
}

// opensRun reports whether c is the sum of all loans, or of those below it: on to
// the end, or to a later total.
func opensRun(c claim, later []claim, sums []float64) bool {
	end := len(sums) - 1
	to := func(end int) bool { return addsUp(c.amount, sums[end]-sums[c.before], end-c.before) }
	return addsUp(c.amount, sums[end], end) || to(end) || slices.ContainsFunc(later[:min(len(later), nestedTotals)], func(l claim) bool { return to(l.before) })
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

// isPlainTotal reports whether the label in col is no firm's name: it ends in
// "total", or adds only fillers, or the name of a group that the row or the one
// above is in.
func (t *tape) isPlainTotal(row *table.Row, col int, above []string) bool {
	label := row.Cell(col)
	words := strings.FieldsFunc(label, notLetter)
	_, group, _ := strings.Cut(label, " ")
	group = strings.TrimPrefix(strings.TrimPrefix(strings.Trim(group, ":- "), "for "), "of ")
	switch {
	case t.lacksRisk(row):
		return true
	case !t.leads(row, col) || isAmong(group, legalForms):
		return false
	case group != "" && (isAmong(group, above) || isAmong(group, row.Cells)), strings.EqualFold(words[0], "subtotal"):
		return true
	case isAmong(words[0], totalWords) && strings.ContainsAny(label, "0123456789"): // an id such as SUM-001
		return false
	}
	return isAmong(words[len(words)-1], totalWords) || !slices.ContainsFunc(words, func(w string) bool { return !isAmong(w, totalWords) && !isAmong(w, fillers) })
}

// doubtLooseTotal notes a row that is labelled like a total, is none, and has
// nothing else to show that it is a firm.
func (t *tape) doubtLooseTotal(row *table.Row, col int) {
	words := strings.FieldsFunc(strings.ReplaceAll(row.Cell(col), ".", ""), notLetter)
	if t.picks(row) && t.leads(row, col) && isAmong(words[0], totalWords) && !isAmong(words[len(words)-1], legalForms) {
		t.tally.looseTotals.Add(row.Number)
	}
}

// lacksRisk reports whether a row has neither a PD nor a rating.
func (t *tape) lacksRisk(row *table.Row) bool {
	return row.Cell(t.col[pdRole]) == "" && row.Cell(t.col[ratingRole]) == ""
}

// doubtSums warns of loans that are the sum of three or more others, whatever
// their labels. Small whole amounts do that by chance, so it must be all the
// others, or every loan must lie in such a run.
func (t *tape) doubtSums() {
	var all float64
	amounts := t.drawn
	for _, x := range amounts {
		all += x
	}
	var suspects, closers table.RowList
	var run, closed float64
	length, longest := 0, 0
	for i, x := range amounts {
		if x > 0 && len(amounts) > 3 && addsUp(x, all-x, len(amounts)-1) && t.positive() > 3 {
			suspects.Add(int(t.rowOf[i]))
		}
		switch {
		case x > 0 && length >= 2 && addsUp(x, run, length):
			closers.Add(int(t.rowOf[i]))
			run, closed, length, longest = 0, closed+run, 0, max(longest, length)
		case length == 0 && closers.Count > 1 && addsUp(x, closed, i):
			closers.Add(int(t.rowOf[i]))
		default:
			run, length = run+x, length+1
		}
	}
	if length == 0 && longest >= 3 && closers.Count > 1 {
		suspects = closers
	}
	if suspects.Count > 0 {
		t.doubt("the amount in %v is that of other rows together, and is read as a loan; if it is a total, remove it or label it Total", suspects)
	}
}

// positive counts the amounts above 0.
func (t *tape) positive() int {
	return floats.Count(func(x float64) bool { return x > 0 }, t.drawn)
}
