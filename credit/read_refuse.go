package credit

import (
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/tailrisk-go/tailrisk/internal/table"
)

// refuseUnmodelled refuses shared obligors, pools and random LGDs. Read as
// labels, each would understate the risk without a word.
func (t *tape) refuseUnmodelled() error {
	for _, col := range t.labels {
		if namesLGDDeviation(t.Header.Cell(col)) {
			return t.Errorf(t.Header, col, "a random LGD is not supported: remove the column to run with each lgd fixed")
		}
	}
	firstRow := map[string]int{}
	for _, row := range t.Rows {
		if cell := row.Cell(t.count); cell != "" {
			if n, ok := table.Number(cell, table.Amount); !ok || n != 1 {
				return t.Errorf(row, t.count, "count is %.60q, want 1: pools are not supported, so give each loan its own row", cell)
			}
		}
		if obligor := row.Cell(t.obligor); obligor != "" {
			if first, shared := firstRow[obligor]; shared {
				return t.Errorf(row, t.obligor, "row %d has the obligor %.60q too, and rows that default together are not supported: merge them into one", first, obligor)
			}
			firstRow[obligor] = row.Number
		}
	}
	return nil
}

func namesLGDDeviation(header string) bool {
	letters := strings.Join(words(header), "")
	before, after, found := strings.Cut(letters, "lgd")
	switch strings.TrimSuffix(before+after, "of") {
	case "sd", "std", "stdev", "stddev", "dev", "deviation", "stddeviation", "standarddeviation",
		"sigma", "σ", "vol", "volatility", "var", "variance":
		return found
	}
	return false
}

// words returns the runs of letters in s, in lower case.
func words(s string) []string {
	return strings.FieldsFunc(strings.ToLower(s), func(r rune) bool { return !unicode.IsLetter(r) })
}

// refuseNotes explains the error of a row that is no exposure at all. Such a
// row is not skipped: it may be a loan whose figures were lost.
func (t *tape) refuseNotes() error {
	for _, row := range t.Rows {
		if row.Cell(t.pd) != "" {
			continue
		}
		if saysTotal(row) {
			return t.Errorf(row, t.pd, "the cell is empty, and the row looks like a total: if so, remove it")
		}
		if row.Cell(t.lgd) == "" {
			return t.Errorf(row, t.pd, "the row has no pd or lgd: fill them in or, if it is a note or a total, remove it")
		}
	}
	return nil
}

// refuseTotal refuses a first or last row of totals that has averages for its
// pd and lgd, and so would double the book.
func (t *tape) refuseTotal() error {
	var sum float64
	for i := range t.p.Exposures {
		sum += t.p.Exposures[i].EAD
	}
	for _, i := range []int{len(t.Rows) - 1, 0} {
		ead := t.p.Exposures[i].EAD
		if math.Abs(sum-2*ead) < 1e-3*ead && saysTotal(t.Rows[i]) {
			return t.Errorf(t.Rows[i], t.ead, "%s is the sum of the other rows, and the row looks like a total: remove it, or rename it if it is a loan", t.Rows[i].Cell(t.ead))
		}
	}
	return nil
}

func saysTotal(row table.Row) bool {
	return slices.ContainsFunc(words(strings.Join(row.Cells, " ")), func(word string) bool {
		return slices.Contains([]string{"total", "totals", "subtotal", "sum", "summe", "gesamt", "totale", "totaal"}, word)
	})
}
