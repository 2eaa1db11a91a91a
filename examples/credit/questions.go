package main

import (
	"cmp"
	"errors"
	"flag"
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/credit"
)

// questions names the files of changes to the portfolio.
type questions struct{ whatIf, deals, compare string }

// registerQuestions adds the flags that ask for more than the portfolio's own figures.
func (o *options) registerQuestions(fs *flag.FlagSet) {
	q, s := &o.questions, &o.settings
	fs.Func("what-if", "CSV or xlsx `file` of named changes: scenario, where, column, action, value", oneFile(&q.whatIf))
	fs.Func("deals", "`file` of new obligors or facilities, each to be added alone", oneFile(&q.deals))
	fs.Func("compare", "another portfolio `file`, as a change in steps that add up", oneFile(&q.compare))
	fs.Func("given", "hold `FACTOR=X` fixed, in standard deviations or as a percentile such as 1%; several with commas", o.input.addGiven)
	fs.Func("loss", "give the chance of losing more than this `amount`, and how that comes about", func(v string) error {
		x, err := strconv.ParseFloat(v, 64)
		if err != nil || math.IsInf(x, 0) || math.IsNaN(x) || s.Loss != nil {
			return errors.New("want one amount, such as 2500 or 2.5e9")
		}
		s.Loss = &x
		return nil
	})
	fs.Func("allocate", "share capital out by each part's `measure`: var or es (default var)", func(v string) error {
		if s.AllocateByES = strings.EqualFold(v, "es"); !s.AllocateByES && !strings.EqualFold(v, "var") {
			return errors.New("want var or es")
		}
		return nil
	})
	fs.BoolVar(&s.Bridge, "bridge", false, "with -relerr, simulate every step from Basel to economic capital")
}

func oneFile(path *string) func(string) error {
	return func(v string) error {
		if *path != "" {
			return errors.New("want one file")
		}
		return inputFile(path)(v)
	}
}

func (in *input) addGiven(list string) error {
	if in.given == nil {
		in.given = map[string]float64{}
	}
	bad := errors.New("want FACTOR=X once for each factor, such as property=-2.5 or property=1%, with a decimal point")
	start := "" // of a name that holds a comma
	for item := range strings.SplitSeq(list, ",") {
		at := strings.LastIndex(item, "=")
		if at < 0 {
			start += item + ","
			continue
		}
		name := strings.TrimSpace(start + item[:at])
		number, percentile := strings.CutSuffix(strings.TrimSpace(strings.ReplaceAll(item[at+1:], "−", "-")), "%")
		x, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
		if _, twice := in.given[name]; err != nil || twice || name == "" {
			return bad
		}
		if percentile {
			if !(0 < x && x < 100) {
				return errors.New("want a percentile above 0% and below 100%: the worst year in a hundred is 1%")
			}
			x = distuv.UnitNormal.Quantile(x / 100)
		}
		in.given[name], start = x, ""
	}
	if start != "" {
		return bad
	}
	return nil
}

// read adds the changes to s. Further tapes are read as the portfolio was, with
// these settings. Its error has those of all the files.
func (q questions) read(s *credit.Settings, tapes credit.ReadSettings, sheets map[string]string) error {
	var errs [3]error
	if q.whatIf != "" {
		edits := beside(tapes, sheets["what-if"])
		edits.Date = tapes.Date
		s.WhatIfs, errs[0] = readInput(credit.ReadWhatIfs, q.whatIf, nil, edits)
	}
	if tapes.Sheet = cmp.Or(sheets["compare"], tapes.Sheet); q.compare != "" {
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
