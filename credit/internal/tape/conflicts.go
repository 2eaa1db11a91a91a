package tape

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// This file finds what a tape says in one column or row, and denies in another.

var (
	defaultFlags  = regexp.MustCompile(`^(is|in)?(default(ed)?|npl|npe|nonperforming)(flag|ind|indicator|status|yn)?$`)
	statuses      = regexp.MustCompile(`^(loan|credit|account|performing|performance)?status$`)
	snapshotDates = regexp.MustCompile(`^(report(ing)?|asof|asat|snapshot|cutoff|position)(date|dt|month|period)$|^asof$|^stichtag$`)
	startDates    = regexp.MustCompile(`^(origination|orig|start|issue|disbursement|booking|inception)(date|dt)$`)

	saysYes       = []string{"y", "yes", "true", "1", "x"}
	saysDefaulted = []string{"default", "defaulted", "indefault", "nonperforming", "npl", "npe"}
)

func (t *tape) doubtConflicts() {
	for _, col := range t.labelsWithoutRole() {
		switch name := headingOf(t.Header.Cell(col)).name; {
		case defaultFlags.MatchString(name):
			t.doubtDefaults(col, func(cell string) bool {
				return slices.Contains(saysYes, squeeze(cell)) || slices.Contains(saysDefaulted, squeeze(cell))
			})
		case statuses.MatchString(name):
			t.doubtDefaults(col, func(cell string) bool { return slices.Contains(saysDefaulted, squeeze(cell)) })
		case snapshotDates.MatchString(name):
			t.doubtSnapshots(col)
		case startDates.MatchString(name):
			t.refuseOriginalTerm(col)
		}
	}
	for _, col := range t.labels {
		if t.s.Transitions == nil && (col == t.col[ratingRole] || namesRatings(t.Header.Cell(col))) && t.onAgencyScale(col) {
			t.doubtDefaults(col, isDefault)
		}
	}
	t.doubtProtection()
}

func (t *tape) onAgencyScale(col int) bool {
	const sampled = 1000
	seen := 0
	for _, cell := range t.labelCells(col) {
		seen++
		if seen > sampled {
			break
		}
		if isAgencyGrade(cell) {
			return true
		}
	}
	return false
}

// isAgencyGrade reports whether a grade is of a scale on which D is default, and not the letter after C.
func isAgencyGrade(grade string) bool { return len(grade) > 1 && isGrade(grade) }

// doubtDefaults doubts the rows that a label marks as in default, and their PDs do not.
func (t *tape) doubtDefaults(col int, marks func(cell string) bool) {
	k := slices.Index(t.labels, col)
	marked := map[string]bool{} // by cell, of which few differ
	rows := t.rowsWhere(func(e *exposure) bool {
		cell := e.Labels[k]
		if _, known := marked[cell]; !known {
			marked[cell] = marks(cell)
		}
		return marked[cell] && e.PD < 1
	})
	if rows.Count > 0 {
		t.Doubt(defaultsDoubt, fmt.Sprintf("the column %q marks a default in %v, but the pd is below 1", t.Header.Cell(col), rows), "give a loan in default a pd of 1", "the pd decides")
	}
}

// doubtProtection doubts protection that would not pay, though its obligor is in default.
func (t *tape) doubtProtection() {
	if t.s.Transitions == nil {
		return
	}
	defaulted := map[string]bool{}
	for i := range t.p.Exposures {
		if e := &t.p.Exposures[i]; e.PD == 1 && e.Obligor != "" {
			defaulted[e.Obligor] = true
		}
	}
	rows := t.rowsWhere(func(e *exposure) bool { return e.EAD < 0 && e.PD < 1 && !e.Matured && defaulted[e.Obligor] })
	if rows.Count > 0 {
		t.Doubt(defaultsDoubt, fmt.Sprintf("the obligor of the short position in %v is in default in another row", rows), "rate that position D too", "it pays only on a further default")
	}
}

// doubtSnapshots doubts a tape that holds one obligor at several dates.
func (t *tape) doubtSnapshots(col int) {
	k, first := slices.Index(t.labels, col), map[string]int{}
	for i := range t.p.Exposures {
		e := &t.p.Exposures[i]
		if e.Labels[k] == "" || e.Obligor == "" && t.has(idRole) { // ids do not repeat
			continue
		}
		if j, ok := first[e.Obligor]; !ok {
			first[e.Obligor] = i
		} else if header, other := t.Header.Cell(col), t.p.Exposures[j].Labels[k]; !strings.EqualFold(other, e.Labels[k]) {
			t.Doubt(labelsDoubt, fmt.Sprintf("%q is %.40q in row %d and %.40q in row %d, so the book may be there twice", header, other, t.rowOf[j], e.Labels[k], t.rowOf[i]),
				fmt.Sprintf("pick one with Where (-where) %.100q", header+"="+e.Labels[k]), "all the rows are added")
			return
		}
	}
}

// refuseOriginalTerm refuses a term beside the date from which it may count.
func (t *tape) refuseOriginalTerm(start int) {
	col := t.col[maturityRole]
	if col == absent || t.roles.isMapped[maturityRole] || t.isSet(maturityRole) || !slices.Contains(termNames, headingOf(t.Header.Cell(col)).name) || !t.holdsFigures(start) {
		return
	}
	t.Refuse(t.Errorf(t.Header, col, "the column may count from %q, and not from today: give what is left of each term or, if this is that, say so with %s",
		t.Header.Cell(start), mapping("maturity", t.Header.Cell(col))))
}
