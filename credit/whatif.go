package credit

import (
	"io"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/tape"
)

// WhatIfs are named changes to a portfolio, for [Settings.WhatIfs].
type WhatIfs struct {
	Edits []Edit

	File        File
	Assumptions []string     // what ReadWhatIfs chose
	Warnings    []ci.Warning // a report adds these to its own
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

// ReadWhatIfs reads a table with the columns scenario, where, column, action and
// value, in any of the forms that [Read] accepts. A maturity may be a date if s.Date is set.
func ReadWhatIfs(r io.Reader, s ReadSettings) (*WhatIfs, error) {
	read, err := tape.ReadWhatIfs(r, s.inner())
	if err != nil {
		return nil, err
	}
	w := &WhatIfs{File: File(read.File), Assumptions: read.Assumptions, Warnings: read.Warnings}
	for _, e := range read.Edits {
		w.Edits = append(w.Edits, Edit(e))
	}
	return w, nil
}

func (w *WhatIfs) edits() (edits []tape.Edit) {
	for _, e := range w.Edits {
		edits = append(edits, tape.Edit(e))
	}
	return edits
}
