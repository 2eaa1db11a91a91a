package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"

	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// options hold all that the command line says.
type options struct {
	input        input
	files        outputs
	json, detail bool
	merge        []string
	repeated     []string // flags of the run that were given with -merge
	mergeReads   bool     // the merge needs the portfolio
	settings     credit.Settings
}

const usage = `Usage: credit [flags] [portfolio.csv]

Prints the VaR, ES and economic capital of a loan portfolio, or with no file,
of a built-in one. Flags may come before or after the file.
`

// flagGroups has the flags by what they are for, in the order of the usage.
var flagGroups = []struct {
	title, example string
	define         func(*options, *flag.FlagSet)
}{
	{"Read a tape", "book.xlsx -check -map ead=Drawn -set lgd=0.45", (*options).tapeFlags},
	{"Choose the model", "book.csv -factors factors.csv -dof 8 -lgd-sd 0.2 -lgd-rho 0.1", (*options).modelFlags},
	{"Set the level and the precision", "book.csv -level 0.99,0.999 -relerr 0.001 -relerr-of var", (*options).precisionFlags},
	{"Allocate and explain capital", "book.csv -by sector -by obligor -allocate es", (*options).capitalFlags},
	{"Ask what if", "book.csv -what-if changes.csv -deals deals.csv -loss 2500", (*options).questionFlags},
	{"Write the report", `book.csv -html report.html -csv tables.csv -unit "EUR m"`, (*options).outputFlags},
	{"Store, share out and resume a run", "book.csv -n 1e8 -shard 1/2 -save part1", (*options).storeFlags},
}

func (o *options) tapeFlags(fs *flag.FlagSet) {
	in, s := &o.input, &o.input.settings
	fs.BoolVar(&in.check, "check", false, "list every bad row and doubt, and print totals, without simulating")
	in.tableFlag(fs, "factors", "CSV or xlsx `file` with the correlation matrix of the factors")
	fs.BoolVar(&in.repair, "repair", false, "replace a factor matrix that is not positive semidefinite by the nearest that is")
	in.tableFlag(fs, "ratings", "CSV or xlsx `file` with the pd of each rating, for rows that have none")
	fs.Func("map", "read a column under another header: `COLUMN=HEADER`, such as ead=Drawn or, with its unit, \"maturity (months)=Term\"; may be repeated",
		pair(&s.Columns, "COLUMN=HEADER, such as ead=Drawn"))
	fs.Func("set", "give a column one value in every row: `COLUMN=VALUE`, such as lgd=0.45; may be repeated", pair(&s.Set, "COLUMN=VALUE, such as lgd=0.45"))
	fs.Func("where", "read only the rows with `COLUMN=VALUE` or COLUMN!=VALUE; join several with &, or repeat it", s.AddWhere)
	fs.Func("sheet", "`name` of the portfolio's sheet, or of another table's, as in factors=NAME (default detected)", in.setSheet)
	fs.Func("decimal", "decimal `mark` of the portfolio: point or comma (default detected)", sign(&s.Decimal))
	fs.Func("separator", "`sign` between the portfolio's cells: comma, semicolon, tab, space or any other (default detected)", sign(&s.Separator))
	fs.Func("encoding", "`name` of the encoding of text files that are not UTF-8 and have no byte-order mark, such as windows-1252", notEmpty(&s.Encoding))
	fs.Func("date", "`day` of the portfolio, such as 2026-12-31, from which maturity dates count", notEmpty(&o.settings.Date))
	fs.Func("accept", "accept the doubt of this `name`, which its error gives; several with commas, or repeat it", list(&s.Accept))
}

func (o *options) modelFlags(fs *flag.FlagSet) {
	in, s := &o.input, &o.input.settings
	fs.Func("dof", "use a Student t copula with this `number` of degrees of freedom (default Gaussian)",
		number(&in.dof, func(x float64) bool { return x > 0 }, "a finite number above 0, such as 5: for the Gaussian copula leave the flag out"))
	fs.Func("lgd-sd", "standard `deviation` of the LGD, for rows with no lgd_sd (default 0, fixed)",
		number(&s.LGDStdDev, func(x float64) bool { return 0 <= x && x < 0.5 }, "a fraction of at least 0 and below 0.5, such as 0.2"))
	fs.Func("lgd-rho", "`correlation` that ties a random LGD to the factors, for rows with no lgd_rho (default 0)",
		number(&s.LGDRho, func(x float64) bool { return 0 <= x && x <= 1 }, "a fraction from 0 to 1, such as 0.2"))
	fs.BoolVar(&in.lgdGivenDefault, "lgd-given-default", true, "read lgd as the mean over defaults; with -lgd-given-default=false, as the mean over all states")
	fs.BoolVar(&in.lgdShared, "lgd-shared", true, "an obligor's facilities recover together; -lgd-shared=false is for separate collateral")
	in.tableFlag(fs, "transitions", "`file` with one year's matrix of rating migration")
	in.tableFlag(fs, "curves", "`file` of forward zero rates by rating and year, to value bonds with")
	fs.Func("years", "horizon as a whole `number` of years, with loans that run off at maturity", count(&in.years, 1))
	fs.Func("persistence", "`correlation` of each factor with its last year's value (default 0)",
		number(&in.persistence, func(x float64) bool { return -1 <= x && x <= 1 }, "a number from -1 to 1, such as 0.5"))
}

func (o *options) precisionFlags(fs *flag.FlagSet) {
	s := &o.settings
	fs.Func("level", "`levels` of the risk measures, such as 0.99,0.999 (default 0.999)", o.addLevels)
	fs.Func("n", "`number` of scenarios, tuning included; with -relerr, a cap (default 100000)", count(&s.N, 1))
	fs.Func("relerr", "run until the interval of ES, or of -relerr-of, is within this `fraction` of it, such as 0.001",
		number(&s.RelErr, func(x float64) bool { return 0 < x && x < 1 }, "a fraction above 0 and below 1: for 1% write 0.01"))
	fs.TextVar(&s.RelErrOf, "relerr-of", sampling.OfES, "the `measure` that -relerr governs: es, var or ec")
	fs.TextVar(&s.Method, "method", credit.Adaptive, "sampling `method`: adaptive or crude")
	fs.Func("seed", "`seed` of the random numbers (default 0)", o.setSeed)
	fs.Func("workers", "`number` of threads; the figures do not depend on it (default 0, all cores)", count(&s.Workers, 0))
}

func (o *options) capitalFlags(fs *flag.FlagSet) {
	fs.Func("by", "give contributions by this `column`, such as sector, or by id; may be repeated", o.addBreakdown)
	fs.Func("allocate", "share capital out by each part's `measure`: var or es (default var)", o.setAllocation)
	fs.BoolVar(&o.settings.Bridge, "bridge", false, "with -relerr, simulate every step from Basel to economic capital")
}

func (o *options) questionFlags(fs *flag.FlagSet) {
	o.input.tableFlag(fs, "what-if", "CSV or xlsx `file` of named changes: scenario, where, column, action, value")
	o.input.tableFlag(fs, "deals", "`file` of new obligors or facilities, each to be added alone")
	o.input.tableFlag(fs, "compare", "another portfolio `file`, as a change in steps that add up")
	fs.Func("given", "hold `FACTOR=X` fixed, in standard deviations or as a percentile such as 1%; several with commas", o.input.addGiven)
	fs.Func("loss", "give the chance of losing more than this `amount`, and how that comes about", o.setLoss)
}

func (o *options) outputFlags(fs *flag.FlagSet) {
	fs.Func("html", "write the report as a web page to this `file`", notEmpty(&o.files.html))
	fs.Func("csv", "write the tables in full, such as all the contributions of -by, to this `file`", notEmpty(&o.files.csv))
	fs.BoolVar(&o.json, "json", false, "print JSON instead of a table")
	fs.BoolVar(&o.detail, "detail", false, "add the curves and the typical scenario to the JSON")
	fs.Func("title", "`text` at the head of the report", notEmpty(&o.settings.Title))
	fs.Func("unit", "`name` of the unit of the amounts, such as \"EUR m\"", notEmpty(&o.settings.Unit))
}

func (o *options) storeFlags(fs *flag.FlagSet) {
	fs.Func("save", "keep the sample in this `file`, and go on from it after an interruption", notEmpty(&o.settings.Save))
	fs.Func("shard", "draw only share `I/K` of the run, counting from 1; needs -save", o.setShard)
	fs.Func("blocks", "least `number` of blocks to cut the run into (default 32, or K if there are more shards)", count(&o.settings.Blocks, 1))
	fs.Func("merge", "report from these stored `files`, separated by commas, without simulating", list(&o.merge))
}

func printUsage(w io.Writer) {
	fmt.Fprint(w, usage)
	for _, group := range flagGroups {
		fmt.Fprintf(w, "\n%s, as in\n    credit %s\n\n", group.title, group.example)
		fs := flag.NewFlagSet("", flag.ContinueOnError)
		fs.SetOutput(w)
		group.define(new(options), fs)
		fs.PrintDefaults()
	}
}

// parseFlags reads the command line, and for -h writes the usage to help.
func parseFlags(args []string, help io.Writer) (o options, err error) {
	s := &o.settings
	fs := flag.NewFlagSet("credit", flag.ContinueOnError)
	for _, group := range flagGroups {
		group.define(&o, fs)
	}
	fs.SetOutput(io.Discard) // or an error would be buried under the usage
	files, err := parseAround(fs, args)
	if err == nil && o.merge != nil {
		err = o.checkMerge(fs, len(files) > 0)
	}
	s.Detail = o.files.html != "" || o.detail
	switch {
	case errors.Is(err, flag.ErrHelp):
		printUsage(help)
	case err != nil:
	case s.RelErrOf != sampling.OfES && s.RelErr == 0:
		err = errors.New("-relerr-of needs -relerr, such as -relerr 0.001")
	case s.RelErr > 0 && (s.Shard.K > 0 || s.Blocks > 0):
		err = errors.New("-relerr does not go with -shard or -blocks: only a run of a fixed -n can be cut up")
	case s.Shard.K > 0 && s.Save == "":
		err = errors.New("-shard needs -save, a file to keep the shard in")
	case s.AllocateByES && s.Breakdowns == nil && o.merge == nil:
		err = errors.New("-allocate needs -by, such as -by sector")
	case o.detail && !o.json:
		err = errors.New("-detail adds to the JSON, so it needs -json")
	case len(files) > 1:
		err = fmt.Errorf("got %d files %q, want one portfolio: a factor file goes after -factors", len(files), files)
	case len(files) == 1:
		o.input.portfolio = files[0]
		if o.input.portfolio == "" {
			err = errors.New("the name of the portfolio file is empty")
		}
	case o.input.paths["factors"] != "":
		err = errors.New("-factors needs a portfolio file to go with it")
	}
	s.Blocks = cmp.Or(s.Blocks, blocksFor(s.Shard))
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
		others = append(others, fs.Arg(0))
		args = fs.Args()[1:]
	}
}
