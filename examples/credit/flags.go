package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/sampling"
)

type options struct {
	portfolio    string
	input        input
	files        outputs
	json, detail bool
	questions    questions
	merge        []string
	repeated     []string // flags of the run that were given with -merge
	mergeReads   bool     // the merge needs the portfolio
	settings     credit.Settings
}

// register defines the flags. The library takes 0 to mean a default, so a 0 that was
// typed is refused here.
func (o *options) register(fs *flag.FlagSet) {
	s := &o.settings
	o.input.register(fs)
	fs.Func("level", "`levels` of the risk measures, such as 0.99,0.999 (default 0.999)", func(v string) (err error) {
		s.Levels, err = appendLevels(s.Levels, v)
		return err
	})
	fs.Func("n", "`number` of scenarios, tuning included; with -relerr, a cap (default 100000)", func(v string) (err error) {
		s.N, err = parseCount(v, 1)
		return err
	})
	fs.Func("relerr", "run until the interval of ES, or of -relerr-of, is within this `fraction` of it, such as 0.001", func(v string) (err error) {
		if s.RelErr, err = strconv.ParseFloat(v, 64); err != nil || !(0 < s.RelErr && s.RelErr < 1) {
			return errors.New("want a fraction above 0 and below 1: for 1% write 0.01")
		}
		return nil
	})
	fs.TextVar(&s.RelErrOf, "relerr-of", sampling.OfES, "the `measure` that -relerr governs: es, var or ec")
	fs.Func("seed", "`seed` of the random numbers (default 0)", func(v string) (err error) {
		if s.Seed, err = strconv.ParseUint(v, 10, 64); err != nil {
			return fmt.Errorf("want a whole number from 0 to %d", uint64(math.MaxUint64))
		}
		return nil
	})
	fs.Func("workers", "`number` of threads; the figures do not depend on it (default 0, all cores)", func(v string) (err error) {
		s.Workers, err = parseCount(v, 0)
		return err
	})
	fs.TextVar(&s.Method, "method", credit.Adaptive, "sampling `method`: adaptive or crude")
	fs.Func("by", "give contributions by this `column`, such as sector, or by id; may be repeated", func(v string) error {
		if !slices.Contains(s.Breakdowns, v) {
			s.Breakdowns = append(s.Breakdowns, v)
		}
		return notEmpty(new(string))(v)
	})
	o.registerQuestions(fs)
	o.files.register(fs)
	o.registerSharing(fs)
	fs.BoolVar(&o.json, "json", false, "print JSON instead of a table")
	fs.BoolVar(&o.detail, "detail", false, "add the curves and the typical scenario to the JSON")
	fs.Func("title", "`text` at the head of the report", notEmpty(&s.Title))
	fs.Func("date", "`day` of the portfolio, such as 2026-12-31, from which maturity dates count", notEmpty(&s.Date))
	fs.Func("unit", "`name` of the unit of the amounts, such as \"EUR m\"", notEmpty(&s.Unit))
}

// parseFlags reads the command line, and for -h writes the usage to help.
func parseFlags(args []string, help io.Writer) (o options, err error) {
	s := &o.settings
	fs := flag.NewFlagSet("credit", flag.ContinueOnError)
	o.register(fs)
	fs.SetOutput(io.Discard) // or an error would be buried under the usage
	files, err := parseAround(fs, args)
	if err == nil && o.merge != nil {
		err = o.checkMerge(fs, len(files) > 0)
	}
	s.Detail, s.Blocks = o.files.html != "" || o.detail, cmp.Or(s.Blocks, blocksFor(s.Shard))
	switch {
	case errors.Is(err, flag.ErrHelp):
		printUsage(help, fs)
	case err != nil:
	case s.RelErrOf != sampling.OfES && s.RelErr == 0:
		err = errors.New("-relerr-of needs -relerr, such as -relerr 0.001")
	case s.Shard.K > 0 && s.Save == "":
		err = errors.New("-shard needs -save, a file to keep the shard in")
	case s.AllocateByES && s.Breakdowns == nil && o.merge == nil:
		err = errors.New("-allocate needs -by, such as -by sector")
	case o.detail && !o.json:
		err = errors.New("-detail adds to the JSON, so it needs -json")
	case len(files) > 1:
		err = fmt.Errorf("got %d files %q, want one portfolio: a factor file goes after -factors", len(files), files)
	case len(files) == 1:
		if o.portfolio = files[0]; o.portfolio == "" {
			err = errors.New("the name of the portfolio file is empty")
		}
	case o.input.factors != "":
		err = errors.New("-factors needs a portfolio file to go with it")
	}
	return o, err
}

// parseAround parses flags before and after the other arguments, and returns those.
func parseAround(fs *flag.FlagSet, args []string) (others []string, err error) {
	for {
		if err := fs.Parse(args); err != nil {
			return nil, err
		}
		used := len(args) - fs.NArg()
		if fs.NArg() == 0 || used > 0 && args[used-1] == "--" {
			return append(others, fs.Args()...), nil
		}
		others, args = append(others, fs.Arg(0)), fs.Args()[1:]
	}
}

// parseCount reads a whole number written as 50000, 50_000 or 5e4.
func parseCount(v string, least int) (int, error) {
	const most = min(1e15, math.MaxInt) // whole numbers up to here are exact in a float64
	x, err := strconv.ParseFloat(v, 64)
	switch {
	case x > most:
		return 0, fmt.Errorf("want at most %g", float64(most))
	case err != nil || x != math.Trunc(x) || x < float64(least):
		return 0, fmt.Errorf("want a whole number, at least %d", least)
	}
	return int(x), nil
}

func appendLevels(levels []float64, list string) ([]float64, error) {
	for v := range strings.SplitSeq(list, ",") {
		v, percent := strings.CutSuffix(strings.TrimSpace(v), "%")
		p, err := strconv.ParseFloat(v, 64)
		switch {
		case err == nil && 0 < p && p < 100 && (percent || p >= 50):
			return nil, fmt.Errorf("want a fraction: for %v%% write %.12g", p, p/100)
		case err != nil || !(0 < p && p < 1):
			return nil, errors.New("want levels above 0 and below 1, such as 0.999 or 0.99,0.999")
		case slices.Contains(levels, p):
			return nil, fmt.Errorf("%v is given twice", p)
		}
		levels = append(levels, p)
	}
	return levels, nil
}
