package portfolio

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// WhatIfs are named changes to a portfolio.
type WhatIfs struct {
	Edits []Edit

	Provenance
}

// An Edit changes one column in some rows. The edits of one Scenario apply
// together: in order, each to the rows that it picks in the unchanged portfolio.
type Edit struct {
	Scenario string
	// Where holds conditions such as "sector=banks & country!=Italy". If it is
	// empty, every row is picked. A condition that no row has is an error.
	Where string
	// Column is named as in the portfolio's file, or by its role: pd, lgd, rho and so on.
	Column string
	// Action is "drop", which removes the rows; "times", "plus" or "set", with Value;
	// or "down" or "up", which move a rating by Value grades. A PD or an LGD is
	// capped at 1.
	Action string
	Value  float64
	Text   string // what "set" gives a column that holds text
}

var actions = []string{"drop", "times", "plus", "set", "down", "up"}

// Check finds the faults of an edit that do not depend on the portfolio.
func (e Edit) Check() error {
	switch {
	case !slices.Contains(actions, e.Action):
		return fmt.Errorf("the action is %.60q, want one of %s", e.Action, strings.Join(actions, ", "))
	case e.Action == "drop" && (e.Column != "" || e.Text != ""):
		return errors.New("drop removes whole rows, so it takes no column and no value")
	case e.Action != "drop" && e.Column == "":
		return fmt.Errorf("%s needs a column to change", e.Action)
	}
	_, err := ParseConditions(e.Where)
	return err
}

// A Condition asks for a value in a column, or for any other.
type Condition struct {
	Column, Value string
	Not           bool
}

// ParseConditions reads COLUMN=VALUE and COLUMN!=VALUE, joined by &. An & that no
// such condition follows is part of a value, as in Oil & Gas.
func ParseConditions(cell string) (conditions []Condition, err error) {
	var terms []string
	for piece := range strings.SplitSeq(norm.NFC.String(strings.ReplaceAll(cell, "≠", "!=")), "&") {
		if len(terms) > 0 && !strings.Contains(piece, "=") {
			terms[len(terms)-1] += "&" + piece
		} else if terms != nil || strings.TrimSpace(cell) != "" {
			terms = append(terms, piece)
		}
	}
	for _, term := range terms {
		column, value, ok := strings.Cut(term, "=")
		column, not := strings.CutSuffix(strings.TrimSpace(column), "!")
		if column = strings.TrimSpace(column); !ok || column == "" || strings.ContainsAny(column[len(column)-1:], "<>") {
			return nil, fmt.Errorf("the condition is %.100q, want COLUMN=VALUE or COLUMN!=VALUE, with & between several", strings.TrimSpace(term))
		}
		conditions = append(conditions, Condition{column, strings.TrimSpace(value), not})
	}
	return conditions, nil
}
