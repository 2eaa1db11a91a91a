package main

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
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

func (in *input) register(fs *flag.FlagSet) {
	s := &in.settings
	fs.Func("factors", "CSV or xlsx `file` with the correlation matrix of the factors", inputFile(&in.factors))
	fs.Func("ratings", "CSV or xlsx `file` with the pd of each rating, for rows that have none", inputFile(&in.ratings))
	fs.Func("transitions", "`file` with one year's matrix of rating migration", oneFile(&in.transitions))
	fs.Func("curves", "`file` of forward zero rates by rating and year, to value bonds with", oneFile(&in.curves))
	fs.Func("years", "horizon as a whole `number` of years, with loans that run off at maturity", func(v string) (err error) {
		in.years, err = parseCount(v, 1)
		return err
	})
	fs.Func("persistence", "`correlation` of each factor with its last year's value (default 0)", func(v string) (err error) {
		if in.persistence, err = strconv.ParseFloat(v, 64); err != nil || !(math.Abs(in.persistence) <= 1) {
			return errors.New("want a number from -1 to 1, such as 0.5")
		}
		return nil
	})
	fs.BoolVar(&in.repair, "repair", false, "replace a factor matrix that is not positive semidefinite by the nearest that is")
	fs.BoolVar(&in.check, "check", false, "list every bad row and doubt, and print totals, without simulating")
	fs.Func("dof", "use a Student t copula with this `number` of degrees of freedom (default Gaussian)", func(v string) (err error) {
		if in.dof, err = strconv.ParseFloat(v, 64); err != nil || !(0 < in.dof && in.dof <= math.MaxFloat64) {
			return errors.New("want a finite number above 0, such as 5: for the Gaussian copula leave the flag out")
		}
		return nil
	})
	fs.Func("lgd-sd", "standard `deviation` of the LGD, for rows with no lgd_sd (default 0, fixed)", func(v string) (err error) {
		if s.LGDStdDev, err = strconv.ParseFloat(v, 64); err != nil || !(0 <= s.LGDStdDev && s.LGDStdDev < 0.5) {
			return errors.New("want a fraction of at least 0 and below 0.5, such as 0.2")
		}
		return nil
	})
	fs.Func("lgd-rho", "`correlation` that ties a random LGD to the factors, for rows with no lgd_rho (default 0)", func(v string) (err error) {
		if s.LGDRho, err = strconv.ParseFloat(v, 64); err != nil || !(0 <= s.LGDRho && s.LGDRho <= 1) {
			return errors.New("want a fraction from 0 to 1, such as 0.2")
		}
		return nil
	})
	fs.BoolVar(&in.lgdGivenDefault, "lgd-given-default", true, "read lgd as the mean over defaults; with -lgd-given-default=false, as the mean over all states")
	fs.BoolVar(&in.lgdShared, "lgd-shared", true, "an obligor's facilities recover together; -lgd-shared=false is for separate collateral")
	fs.Func("sheet", "`name` of the portfolio's sheet, or of another table's, as in factors=NAME (default detected)", in.setSheet)
	fs.Func("map", "read a column under another header: `COLUMN=HEADER`, such as ead=Drawn or, with its unit, \"maturity (months)=Term\"; may be repeated", inputPair(&s.Columns, "COLUMN=HEADER, such as ead=Drawn"))
	fs.Func("set", "give a column one value in every row: `COLUMN=VALUE`, such as lgd=0.45; may be repeated", inputPair(&s.Set, "COLUMN=VALUE, such as lgd=0.45"))
	fs.Func("accept", "accept the doubt of this `name`, which its error gives; several with commas, or repeat it", func(v string) error {
		for name := range strings.SplitSeq(v, ",") {
			s.Accept = append(s.Accept, strings.TrimSpace(name))
		}
		return nil
	})
	fs.Func("encoding", "`name` of the encoding of text files that are not UTF-8 and have no byte-order mark, such as windows-1252", notEmpty(&s.Encoding))
	fs.Func("where", "read only the rows with `COLUMN=VALUE` or COLUMN!=VALUE; join several with &, or repeat it", s.AddWhere)
	fs.Func("decimal", "decimal `mark` of the portfolio: point or comma (default detected)", inputSign(&s.Decimal))
	fs.Func("separator", "`sign` between the portfolio's cells: comma, semicolon, tab, space or any other (default detected)", inputSign(&s.Separator))
}

func inputFile(path *string) func(string) error {
	return func(v string) error {
		if *path = v; v == "" {
			return errors.New("want a file name")
		}
		return nil
	}
}

func inputSign(sign *rune) func(string) error {
	names := map[string]string{"point": ".", "dot": ".", "comma": ",", "semicolon": ";", "tab": "\t", `\t`: "\t", "space": " ", "bar": "|"}
	return func(v string) error {
		if v = cmp.Or(names[strings.ToLower(v)], v); len(v) != 1 {
			return errors.New("want one sign, or a name such as point, comma, semicolon or tab")
		}
		*sign = rune(v[0])
		return nil
	}
}

// tables are the flags of the files beside the portfolio.
var tables = []string{"factors", "ratings", "transitions", "curves", "what-if", "deals", "compare"}

func (in *input) setSheet(v string) error {
	table, name, _ := strings.Cut(v, "=")
	if !slices.Contains(tables, table) {
		table, name = "", v
	}
	if name == "" || in.sheets[table] != "" {
		return errors.New("want the name of one sheet for each file")
	}
	if in.sheets == nil {
		in.sheets = map[string]string{}
	}
	in.sheets[table] = name
	return nil
}

// inputPair returns a function that adds COLUMN=TEXT to a map.
func inputPair(pairs *map[string]string, form string) func(string) error {
	return func(v string) error {
		column, text, ok := strings.Cut(v, "=")
		if _, repeated := (*pairs)[column]; !ok || repeated {
			return fmt.Errorf("want %s, once for each column", form)
		}
		if *pairs == nil {
			*pairs = map[string]string{}
		}
		(*pairs)[column] = text
		return nil
	}
}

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
	p.DoF, p.Given, p.UnconditionalLGD, p.SeparateLGDs = in.dof, in.given, !in.lgdGivenDefault, !in.lgdShared
	p.Years, p.Persistence = in.years, in.persistence
	return p, nil
}

// readTables returns the settings of the portfolio, with the tables that go with it.
// Its error has those of all the tables.
func (in *input) readTables(builtin bool) (credit.ReadSettings, error) {
	s := in.settings
	s.Name, s.Sheet = "built-in example", in.sheets[""]
	var errs [4]error
	if factors := beside(s, in.sheets["factors"]); in.factors != "" || builtin {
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
