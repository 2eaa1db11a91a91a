package credit

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/tailrisk-go/tailrisk/internal/table"
)

// checkExposures validates the exposures, restates their faults in the terms of
// the file, and takes the faulty ones out.
func (t *tape) checkExposures() {
	bad := map[int]bool{}
	reject := func(i int, err error) {
		if !bad[i] {
			bad[i], t.faults = true, append(t.faults, rowFault{int(t.rowOf[i]), err})
		}
	}
	for fault := range t.p.faults {
		if reject(fault.index, t.restate(fault)); !t.listAll {
			break
		}
	}
	if i, err := t.findTotal(); err != nil {
		reject(i, err)
	}
	slices.SortStableFunc(t.faults, func(a, b rowFault) int { return a.row - b.row })
	if len(bad) > 0 {
		good := t.p.Exposures[:0]
		for i, e := range t.p.Exposures {
			if !bad[i] {
				good = append(good, e)
			}
		}
		t.p.Exposures = good
	}
}

func (t *tape) restate(fault *exposureError) error {
	row, problem := table.Row{Number: int(t.rowOf[fault.index])}, fault.problem
	if fault.other != absent {
		problem += fmt.Sprintf(" (first in row %d)", t.rowOf[fault.other])
	}
	r, _, ok := t.roles.find(fault.field)
	switch {
	case ok && t.has(r):
		return t.Errorf(row, t.col[r], "%s %s", r, problem)
	case ok && r == lgdSDRole:
		return t.RowErrorf(row, "LGDStdDev (-lgd-sd) %s", problem)
	}
	return t.RowErrorf(row, "%s %s", strings.ToLower(fault.field), problem)
}

// refuseNote explains the error of a row that is no exposure at all. Such a
// row is not skipped: it may be a loan whose figures were lost.
func (t *tape) refuseNote(row *table.Row) error {
	col := t.col[pdRole]
	if row.Cell(col) != "" || row.Cell(t.col[ratingRole]) != "" {
		return nil
	}
	if col == absent {
		col = t.col[ratingRole]
	}
	if saysTotal(*row) {
		return t.Errorf(*row, col, "the cell is empty, and the row looks like a total: if so, remove it")
	}
	if row.Cell(t.col[lgdRole]) == "" {
		return t.Errorf(*row, col, "the row has no pd or lgd: fill them in or, if it is a note or a total, remove it")
	}
	return nil
}

// findTotal finds a first or last row of totals that has averages for its pd
// and lgd, and so would double the book.
func (t *tape) findTotal() (int, error) {
	var sum float64
	for i := range t.p.Exposures {
		sum += t.p.Exposures[i].EAD
	}
	if sum == 0 {
		return absent, nil
	}
	for _, i := range []int{len(t.rowOf) - 1, 0} {
		if ead := t.p.Exposures[i].EAD; !(math.Abs(sum-2*ead) < 1e-3*ead) {
			continue
		}
		for row := range t.Rows {
			if row.Number == int(t.rowOf[i]) && saysTotal(row) {
				col := t.col[eadRole]
				return i, t.Errorf(row, col, "%s is the sum of the other rows, and the row looks like a total: remove it, or rename it if it is a loan", row.Cell(col))
			}
		}
	}
	return absent, nil
}

func saysTotal(row table.Row) bool {
	words := strings.FieldsFunc(strings.ToLower(strings.Join(row.Cells, " ")), func(r rune) bool { return !unicode.IsLetter(r) })
	return slices.ContainsFunc(words, func(word string) bool {
		return slices.Contains([]string{"total", "totals", "subtotal", "sum", "summe", "gesamt", "totale", "totaal"}, word)
	})
}
