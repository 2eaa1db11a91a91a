package tape

import (
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/agency"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

// wrongKind returns an error if the table is plainly not of the kind that is being read.
func (s *source) wrongKind() error {
	rows := s.Top()
	for i, header := range rows[:len(rows)-1] {
		switch found := kindOf(header, rows[i+1:]); {
		case found == s.kind:
			return nil
		case found != nil:
			return s.RowErrorf(header, "want %s, but this is the header of %s", s.kind.content, found.content)
		case header.Number >= s.Header.Number:
			return nil
		}
	}
	return nil
}

// kindOf returns the kind that a header and the rows below it are plainly of, or nil. A kind
// need not be here: that only gives a clearer error for a file after the wrong flag.
func kindOf(header table.Row, rows []table.Row) *kind {
	var named, ones, grades int // rows that start with a column's name; with 1 in that column; with an agency's rating
	for _, row := range rows {
		if _, ok := agency.GradeOf(row.Cell(0)); ok {
			grades++
		}
		if col := slices.Index(header.Cells, row.Cell(0)); col > 0 && !isFraction(row.Cell(0)) {
			named++
			if v, _ := table.Number(row.Cell(col), table.Fraction); v == 1 {
				ones++
			}
		}
	}
	has, _ := new(roleIndex).named(header)
	switch square := named > 1 && 2*named >= len(header.Cells); {
	case square && ones == named && !slices.ContainsFunc(header.Cells, isDefault):
		return &factorsKind
	case square && ones < named && slices.ContainsFunc(header.Cells, isDefault):
		return &transitionsKind
	case square:
	case describesLoans(has):
		return &portfolioKind
	case editLayout.Score(header, table.Row{}) == len(editLayout):
		return &whatIfsKind
	case has[ratingRole] && has[pdRole] && len(header.Cells) == 2:
		return &ratingsKind
	case 2*grades > len(rows) && len(header.Cells) > 2 && !namesCurve(header.Cell(0)) && countOf(header.Cells[1:], isTenor) == len(header.Cells)-1:
		return &curvesKind
	}
	return nil
}

func countOf[T any](items []T, is func(T) bool) (n int) {
	for _, item := range items {
		if is(item) {
			n++
		}
	}
	return n
}
