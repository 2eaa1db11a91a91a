package tape

import (
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/agency"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

// A kind is one of the tables that the readers take.
type kind struct {
	name    string // of a file that has none
	flag    string // "" for the portfolio
	content string
}

var (
	portfolioKind   = kind{"portfolio", "", "a portfolio"}
	factorsKind     = kind{"factors", "factors", "a correlation matrix, for Factors (-factors)"}
	ratingsKind     = kind{"ratings", "ratings", "the PDs of ratings, for Ratings (-ratings)"}
	transitionsKind = kind{"transitions", "transitions", "a transition matrix, for Transitions (-transitions)"}
	curvesKind      = kind{"curves", "curves", "curves by rating, for Curves (-curves)"}
	whatIfsKind     = kind{"what-ifs", "what-if", "what-ifs, for WhatIfs (-what-if)"}
)

// wrongKind returns an error if the table is plainly not of the kind that is being read.
func (s *source) wrongKind() error {
	rows := s.Top()
	for i, header := range rows[:len(rows)-1] {
		switch found := kindOf(header, rows[i+1:]); {
		case found == s.kind:
			return nil
		case found != kind{}:
			return s.RowErrorf(header, "want %s, but this is the header of %s", s.kind.content, found.content)
		case header.Number >= s.Header.Number:
			return nil
		}
	}
	return nil
}

// explain returns the error of wrongKind, if there is one, in place of its symptom.
func (s *source) explain(err error) error {
	if err == nil {
		return nil
	}
	if cause := s.wrongKind(); cause != nil {
		return cause
	}
	return err
}

// kindOf returns the kind that a header and the rows below it are plainly of, or zero.
func kindOf(header table.Row, rows []table.Row) kind {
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
	has, _ := anyRoles().named(header)
	switch square := named > 1 && 2*named >= len(header.Cells); {
	case square && ones == named && !slices.ContainsFunc(header.Cells, isDefault):
		return factorsKind
	case square && ones < named && slices.ContainsFunc(header.Cells, isDefault):
		return transitionsKind
	case square:
	case has[eadRole] && (has[lgdRole] || has[recoveryRole]) && (has[pdRole] || has[ratingRole]):
		return portfolioKind
	case !slices.Contains(editColumns(header), absent):
		return whatIfsKind
	case has[ratingRole] && has[pdRole] && len(header.Cells) == 2:
		return ratingsKind
	case 2*grades > len(rows) && len(header.Cells) > 2 && !namesCurve(header.Cell(0)) && countOf(header.Cells[1:], isTenor) == len(header.Cells)-1:
		return curvesKind
	}
	return kind{}
}

func countOf[T any](items []T, is func(T) bool) (n int) {
	for _, item := range items {
		if is(item) {
			n++
		}
	}
	return n
}
