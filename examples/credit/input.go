package main

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit"
)

var (
	//go:embed sectors/portfolio.csv
	builtinPortfolio []byte
	//go:embed sectors/factors.csv
	builtinFactors []byte
)

// tables are the flags that name a file beside the portfolio.
var tables = []string{"factors", "ratings", "transitions", "curves", "what-if", "deals", "compare"}

// input holds the flags that say what to read, and how.
type input struct {
	portfolio     string            // "" for the built-in one
	paths, sheets map[string]string // by the flag of each table; sheets has the portfolio's under ""
	settings      credit.ReadSettings
	repair, check bool

	dof, persistence           float64
	years                      int
	given                      map[string]float64
	lgdGivenDefault, lgdShared bool
}

// files returns the paths of the portfolio and of the tables, of which some may be "".
func (in *input) files() []string {
	paths := []string{in.portfolio}
	for _, table := range tables {
		paths = append(paths, in.paths[table])
	}
	return paths
}

// read returns the portfolio, and adds the what-ifs, the deals and the comparison to run.
// With -check it prints a listing instead, and returns no portfolio.
func (in *input) read(run *credit.Settings, stdout io.Writer) (*credit.Portfolio, error) {
	for _, table := range tables {
		if in.paths[table] == "" && in.sheets[table] != "" {
			return nil, fmt.Errorf("-sheet %s=NAME needs a file after -%[1]s", table)
		}
	}
	s := in.settings
	s.Name, s.Sheet, s.Date = "built-in example", in.sheets[""], run.Date
	if err := in.readModelTables(&s); err != nil {
		return nil, err
	}
	book, err := in.readPortfolio(s, stdout)
	if err := errors.Join(err, in.readChanges(run, s)); err != nil {
		return nil, err
	}
	return book, nil
}

// readModelTables adds to the portfolio's settings the tables that it is read with.
func (in *input) readModelTables(s *credit.ReadSettings) error {
	r := &tableReader{input: in}
	plain := credit.ReadSettings{Encoding: s.Encoding, Accept: s.Accept}
	factors := plain
	factors.Repair = in.repair
	s.Factors = readTable(r, "factors", credit.ReadFactors, factors)
	s.Ratings = readTable(r, "ratings", credit.ReadRatings, plain)
	s.Transitions = readTable(r, "transitions", credit.ReadTransitions, plain)
	s.Curves = readTable(r, "curves", credit.ReadCurves, plain)
	var err error
	switch {
	case in.portfolio == "":
		factors.Name = "built-in factors"
		s.Factors, err = credit.ReadFactors(bytes.NewReader(builtinFactors), factors)
	case in.repair && in.paths["factors"] == "":
		err = errors.New("-repair needs a file after -factors")
	}
	return errors.Join(append(r.errs, err)...)
}

func (in *input) readPortfolio(s credit.ReadSettings, stdout io.Writer) (*credit.Portfolio, error) {
	if in.check {
		c, err := readFile(in.portfolio, credit.Check, s)
		if err != nil {
			return nil, err
		}
		return nil, writeReconciliation(stdout, c)
	}
	p, err := readFile(in.portfolio, credit.Read, s)
	if err != nil {
		return nil, err
	}
	p.DoF, p.Given = in.dof, in.given
	p.UnconditionalLGD, p.SeparateLGDs = !in.lgdGivenDefault, !in.lgdShared
	p.Years, p.Persistence = in.years, in.persistence
	return p, nil
}

// readChanges reads further tapes with s, as the portfolio was.
func (in *input) readChanges(run *credit.Settings, s credit.ReadSettings) error {
	r := &tableReader{input: in}
	run.WhatIfs = readTable(r, "what-if", credit.ReadWhatIfs, credit.ReadSettings{Encoding: s.Encoding, Accept: s.Accept, Date: s.Date})
	run.Compare = readTable(r, "compare", credit.Read, s)
	// Every deal is wanted, and its file is seldom the same workbook.
	s.Where, s.WhereNot, s.Sheet = nil, nil, ""
	run.Deals = readTable(r, "deals", credit.Read, s)
	return errors.Join(r.errs...)
}

// A tableReader gathers errors, so that one run reports those of several files.
type tableReader struct {
	*input
	errs []error
}

// readTable returns the table that a flag names, or nil if there is none.
func readTable[T any](r *tableReader, flag string, read func(io.Reader, credit.ReadSettings) (*T, error), s credit.ReadSettings) *T {
	if r.paths[flag] == "" {
		return nil
	}
	s.Sheet = cmp.Or(r.sheets[flag], s.Sheet)
	table, err := readFile(r.paths[flag], read, s)
	// The reader of tapes cannot know that this one is not the portfolio.
	if err != nil && strings.Contains(err.Error(), "(-sheet)") {
		err = errors.New(strings.ReplaceAll(err.Error(), "(-sheet)", "(-sheet "+flag+"=NAME)"))
	}
	r.errs = append(r.errs, err)
	return table
}

// readFile applies read to the file at path or, if path is empty, to the built-in portfolio.
func readFile[T any](path string, read func(io.Reader, credit.ReadSettings) (*T, error), s credit.ReadSettings) (*T, error) {
	if path == "" {
		return read(bytes.NewReader(builtinPortfolio), s)
	}
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	s.Name = path
	return read(f, s)
}

// writeReconciliation prints c, and returns an error if a row is bad or a doubt is open.
func writeReconciliation(w io.Writer, c *credit.Reconciliation) error {
	var b bytes.Buffer
	for _, fault := range c.Faults {
		fmt.Fprintln(&b, printable(inFlags(fault.Error())))
	}
	bad := len(c.Faults) - c.Doubts
	if c.Doubts > 0 {
		fmt.Fprint(&b, "\nThe totals are those of the good rows, and may change when the doubts are settled.\n")
	} else if bad > 0 {
		fmt.Fprint(&b, "\nThe totals are those of the good rows.\n")
	}
	fmt.Fprintf(&b, "Good rows          %d\nBad rows           %d\nRows left out      %d\n", c.Rows, bad, c.Skipped)
	fmt.Fprintf(&b, "Loans              %d\nObligors           %d\n", c.Loans, c.Obligors)
	amount := func(v float64) string {
		v, _ = strconv.ParseFloat(fmt.Sprintf("%.14g", v), 64) // without the rounding of the sum
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	fmt.Fprintf(&b, "Exposure           %s\n  in default       %s\nSum of ead·pd·lgd  %s\n", amount(c.Exposure), amount(c.Defaulted), amount(c.MeanLoss))
	for _, a := range c.Assumptions {
		fmt.Fprintln(&b, "Assumed:", printable(inFlags(a)))
	}
	for _, warning := range c.Warnings {
		fmt.Fprintln(&b, "Warning:", printable(inFlags(warning.Message)))
	}
	if _, err := b.WriteTo(w); err != nil || c.Faults == nil {
		return err
	}
	return fmt.Errorf("bad rows: %d of %d; doubts to settle: %d", bad, bad+c.Rows, c.Doubts)
}
