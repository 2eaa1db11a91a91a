package main

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"

	"github.com/tailrisk-go/tailrisk/credit"
)

var (
	//go:embed sectors/portfolio.csv
	builtinPortfolio []byte
	//go:embed sectors/factors.csv
	builtinFactors []byte
)

// input holds the flags that say what to read, and how.
type input struct {
	factors, ratings, transitions, curves string
	sheets                                map[string]string // of the tables beside the portfolio, by their flags
	dof, persistence                      float64
	years                                 int
	given                                 map[string]float64
	lgdGivenDefault, lgdShared            bool
	repair, check                         bool
	settings                              credit.ReadSettings // of the portfolio
}

// tables are the flags of the files beside the portfolio.
var tables = []string{"factors", "ratings", "transitions", "curves", "what-if", "deals", "compare"}

// read returns the portfolio at path, or the built-in one if path is empty. With
// -check it prints a listing instead, and returns no portfolio.
func (in *input) read(path string, s credit.ReadSettings, stdout io.Writer) (*credit.Portfolio, error) {
	if in.check {
		c, err := readInput(credit.Check, path, builtinPortfolio, s)
		if err != nil {
			return nil, err
		}
		return nil, writeReconciliation(stdout, c)
	}
	p, err := readInput(credit.Read, path, builtinPortfolio, s)
	if err != nil {
		return nil, err
	}
	p.DoF, p.Given = in.dof, in.given
	p.UnconditionalLGD, p.SeparateLGDs = !in.lgdGivenDefault, !in.lgdShared
	p.Years, p.Persistence = in.years, in.persistence
	return p, nil
}

// readTables returns the settings of the portfolio, with the tables that go with it.
// Its error has those of all the tables.
func (in *input) readTables(builtin bool) (credit.ReadSettings, error) {
	s := in.settings
	s.Name, s.Sheet = "built-in example", in.sheets[""]
	var errs [4]error
	if in.factors != "" || builtin {
		factors := beside(s, in.sheets["factors"])
		factors.Name, factors.Repair = "built-in factors", in.repair
		s.Factors, errs[0] = readInput(credit.ReadFactors, in.factors, builtinFactors, factors)
	} else if in.repair {
		errs[0] = errors.New("-repair needs a file after -factors")
	}
	if in.ratings != "" {
		s.Ratings, errs[1] = readInput(credit.ReadRatings, in.ratings, nil, beside(s, in.sheets["ratings"]))
	}
	if in.transitions != "" {
		s.Transitions, errs[2] = readInput(credit.ReadTransitions, in.transitions, nil, beside(s, in.sheets["transitions"]))
	}
	if in.curves != "" {
		s.Curves, errs[3] = readInput(credit.ReadCurves, in.curves, nil, beside(s, in.sheets["curves"]))
	}
	return s, errors.Join(errs[:]...)
}

// beside returns the settings of a table that is not a tape, given the portfolio's.
func beside(s credit.ReadSettings, sheet string) credit.ReadSettings {
	return credit.ReadSettings{Sheet: sheet, Encoding: s.Encoding, Accept: s.Accept}
}

// readInput applies read to the file at path or, if path is empty, to builtin.
func readInput[T any](read func(io.Reader, credit.ReadSettings) (*T, error), path string, builtin []byte, s credit.ReadSettings) (*T, error) {
	if path == "" {
		return read(bytes.NewReader(builtin), s)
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
