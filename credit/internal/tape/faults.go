package tape

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

// checkExposures validates the exposures, restates their faults in the terms of
// the file, and takes the faulty ones out.
func (t *tape) checkExposures() {
	bad := map[int]bool{}
	reject := func(i int, err error) {
		if !bad[i] {
			bad[i] = true
			t.faults = append(t.faults, rowFault{int(t.rowOf[i]), err})
		}
	}
	for fault := range t.p.Faults {
		reject(fault.Index, t.restate(fault))
		if !t.listAll {
			break
		}
	}
	slices.SortStableFunc(t.faults, func(a, b rowFault) int { return a.row - b.row })
	if len(bad) > 0 {
		t.drop(bad)
	}
}

func (t *tape) restate(fault *portfolio.Fault) error {
	row, problem := t.rowAt(fault.Index), fault.Problem
	if fault.Other != absent {
		problem += fmt.Sprintf(" (first in row %d)", t.rowOf[fault.Other])
	}
	if id := t.p.Exposures[fault.Index].ID; fault.Field == "ID" && (table.Row{Cells: []string{id}}).Rounded(0) {
		problem += "; " + roundedAdvice
	}
	r, _, ok := playedRole(fault.Field)
	switch {
	case ok && t.has(r):
		return t.Errorf(row, t.col[r], "%s %s", r, problem)
	case ok && r == lgdSDRole:
		return t.RowErrorf(row, "LGDStdDev (-lgd-sd) %s", problem)
	}
	return t.RowErrorf(row, "%s %s", strings.ToLower(fault.Field), problem)
}

// refuseNote explains the error of a row that is no exposure at all. Such a
// row is not skipped: it may be a loan whose figures were lost.
func (t *tape) refuseNote(row *table.Row) error {
	col := t.col[pdRole]
	if !t.lacksRisk(row) {
		return nil
	}
	if col == absent {
		col = t.col[ratingRole]
	}
	if totalLabel(row) != absent {
		return t.Errorf(*row, col, "the cell is empty, and the row looks like a total: if so, remove it")
	}
	if row.Cell(max(t.col[lgdRole], t.col[recoveryRole])) == "" {
		return t.Errorf(*row, col, "the row has no pd or lgd: fill them in or, if it is a note or a total, remove it")
	}
	return nil
}
