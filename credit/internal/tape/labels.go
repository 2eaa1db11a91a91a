package tape

import (
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/internal/table"
)

// This file looks among the labels for a column that should have had a role.

func (t *tape) labelsWithoutRole() []int {
	return slices.DeleteFunc(slices.Clone(t.labels), func(col int) bool { return slices.Contains(t.col[:], col) })
}

// labelCells yields the cells of a label that have a value, with their rows.
func (t *tape) labelCells(col int) iter.Seq2[table.Row, string] {
	return func(yield func(table.Row, string) bool) {
		k := slices.Index(t.labels, col)
		for i := range t.p.Exposures {
			if cell := t.p.Exposures[i].Labels[k]; cell != "" && (!table.Missing(cell) || table.Currency(cell) != "") && !yield(t.rowAt(i), cell) {
				return
			}
		}
	}
}

// holdsFigures reports whether a label has a number, a period or a date.
func (t *tape) holdsFigures(col int) bool {
	for _, cell := range t.labelCells(col) {
		number, _ := cutPeriod(cell)
		if _, isAmount := table.Number(cell, table.Amount); isAmount || isFraction(number) || table.IsDate(cell) {
			return true
		}
	}
	return false
}

// lacks reports whether a column for r would change a figure, and the user has not set it aside.
func (t *tape) lacks(r role) bool {
	if t.has(r) || t.roles.isMapped[r] || !t.wants(r) {
		return false
	}
	switch r {
	case idRole, ratingRole, recoveryRole, couponRole: // which reading asks for itself, if it needs them
		return false
	case sectorRole:
		return t.p.Factors != nil && t.loadings == nil
	case undrawnRole, limitRole, ccfRole:
		return !t.includesUndrawn() && !t.commitmentNamed
	case rhoRole:
		return t.loadings == nil
	}
	return true
}

// stateLabels lists the labels that have no role, and refuses those that may have one.
func (t *tape) stateLabels() {
	unused := t.labelsWithoutRole()
	t.NoteWithoutRole(unused, "are kept as labels")
	for _, col := range unused {
		header := t.Header.Cell(col)
		h := headingOf(header)
		r, _, named := namedRole(header)
		switch {
		case named && !h.suits(r) && t.lacks(r) && r != salesRole:
			t.Refuse(t.Errorf(t.Header, col, "the column may be %s, but its unit is not understood: read it with %s, or leave it out with Columns (-map %[1]s=)", r, mapping(r.withUnit(), header)))
		case named:
		case (h.name == "lgdvar" || h.name == "lgdvariance") && t.lacks(lgdSDRole):
			t.Doubt(labelsDoubt, fmt.Sprintf("the column %q holds the variance of the LGD, which is not read", header), "give its square root as lgd_sd", "it is a label")
		default:
			t.refuseHinted(col, h)
			t.refuseShorts(col, h)
		}
	}
}

func (t *tape) refuseHinted(col int, h heading) {
	for r := range numRoles {
		if tapeColumns[r].hint == nil || !t.lacks(r) || !tapeColumns[r].hint.MatchString(h.name) || !t.holdsFigures(col) {
			continue
		}
		if (r == undrawnRole || r == limitRole) && !t.addsExposure(col, r) {
			continue
		}
		loading := ""
		if r == rhoRole {
			if kind, _ := h.kind(); kind == table.Fraction && !t.holdsFractions(col) {
				continue
			}
			loading = ", name it loading_NAME if it is a loading"
		}
		t.Refuse(t.Errorf(t.Header, col, "the column may be %s: read it with %s%s, or leave it out with Columns (-map %[1]s=)", r, mapping(r.String(), t.Header.Cell(col)), loading))
		return
	}
}

// notMoney matches the headers of what a limit has, beside its amount.
var notMoney = regexp.MustCompile(`(date|dt|year|id|no|number|code|ref|type|flag|fee|rate)$`)

// addsExposure reports whether a label, read as the undrawn amount or the limit, would add to some row.
func (t *tape) addsExposure(col int, r role) bool {
	if notMoney.MatchString(headingOf(t.Header.Cell(col)).name) {
		return false
	}
	k := slices.Index(t.labels, col)
	return slices.ContainsFunc(t.p.Exposures, func(e exposure) bool {
		amount, ok := table.Number(e.Labels[k], table.Amount)
		return ok && amount > 0 && (r == undrawnRole || amount > e.EAD)
	})
}

// refuseShorts doubts a short position that is marked by a word, and not by its sign.
func (t *tape) refuseShorts(col int, h heading) {
	if !slices.Contains([]string{"position", "side", "direction", "longshort"}, h.name) {
		return
	}
	k := slices.Index(t.labels, col)
	rows := t.rowsWhere(func(e *exposure) bool { return e.EAD > 0 && strings.EqualFold(e.Labels[k], "short") })
	if rows.Count > 0 {
		t.Doubt(labelsDoubt, fmt.Sprintf("the column %q says short in %v, but the amount is above 0", t.Header.Cell(col), rows), "give a short position a negative amount", "such a row is a loan")
	}
}

// doubtTitle doubts loans above the header, where sorting a sheet may leave them.
func (t *tape) doubtTitle() {
	var rows table.RowList
	for _, row := range t.Title {
		numbers := countOf([]role{eadRole, pdRole, lgdRole, recoveryRole}, func(r role) bool {
			_, err := t.numbers.Peek(&row, table.Column{Index: t.col[r], Kind: t.readAs[r].Kind})
			return err == nil
		})
		if numbers > 1 && 2*len(row.Cells) > len(t.Header.Cells) && (!t.has(idRole) || row.Cell(t.col[idRole]) != "") && totalLabel(&row) == absent {
			rows.Add(row.Number)
		}
	}
	if rows.Count > 0 {
		t.Doubt(titleDoubt, fmt.Sprintf("what stands in %v, above the header, looks like a loan", rows), "move the header to the top", "all above the header is passed over")
	}
}
