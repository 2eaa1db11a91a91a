package main

import (
	"cmp"
	"errors"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit"
)

// questions names the files of changes to the portfolio.
type questions struct{ whatIf, deals, compare string }

// read adds the changes to s. Further tapes are read as the portfolio was, with
// these settings. Its error has those of all the files.
func (q questions) read(s *credit.Settings, tapes credit.ReadSettings, sheets map[string]string) error {
	var errs [3]error
	if q.whatIf != "" {
		edits := beside(tapes, sheets["what-if"])
		edits.Date = tapes.Date
		s.WhatIfs, errs[0] = readInput(credit.ReadWhatIfs, q.whatIf, nil, edits)
	}
	if q.compare != "" {
		tapes.Sheet = cmp.Or(sheets["compare"], tapes.Sheet)
		s.Compare, errs[1] = readTape("compare", q.compare, tapes)
	}
	if q.deals != "" { // every deal is wanted, and its file is seldom the same workbook
		tapes.Where, tapes.WhereNot, tapes.Sheet = nil, nil, sheets["deals"]
		s.Deals, errs[2] = readTape("deals", q.deals, tapes)
	}
	return errors.Join(errs[:]...)
}

// readTape reads the further tape that a flag names, whose sheet is chosen by that name.
func readTape(flag, path string, s credit.ReadSettings) (*credit.Portfolio, error) {
	p, err := readInput(credit.Read, path, nil, s)
	if err != nil && strings.Contains(err.Error(), "(-sheet)") {
		err = errors.New(strings.ReplaceAll(err.Error(), "(-sheet)", "(-sheet "+flag+"=NAME)"))
	}
	return p, err
}
