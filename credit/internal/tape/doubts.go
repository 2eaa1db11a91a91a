package tape

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

// The names of the doubts about what a table means.
const (
	totalsDoubt      = "totals"
	titleDoubt       = "title"
	obligorsDoubt    = "obligors"
	labelsDoubt      = "labels"
	defaultsDoubt    = "defaults"
	couponsDoubt     = "coupons"
	valuesDoubt      = "values"
	horizonDoubt     = "horizon"
	rowSumsDoubt     = "row-sums"
	ratingOrderDoubt = "rating-order"
	ratesDoubt       = "rates"
)

var doubtNames = []string{
	totalsDoubt, titleDoubt, obligorsDoubt, labelsDoubt, defaultsDoubt, couponsDoubt, valuesDoubt, horizonDoubt, rowSumsDoubt, ratingOrderDoubt, ratesDoubt,
	table.HiddenRows, table.MergedCells, table.Formulas, table.Quotes, table.ShortHeader,
}

func checkAccept(names []string) error {
	for _, name := range names {
		if !slices.Contains(doubtNames, name) {
			return fmt.Errorf("credit: ReadSettings.Accept (-accept) has %.60q, want one of %s", name, strings.Join(doubtNames, ", "))
		}
	}
	return nil
}

// assume records a decision, as a sentence.
func (s *source) assume(format string, args ...any) {
	s.assumptions = append(s.assumptions, fmt.Sprintf(format, args...))
}

// warn records, as a clause, something odd that leaves every figure right.
func (s *source) warn(format string, args ...any) {
	s.warnings = append(s.warnings, ci.Warning{Code: ci.DoubtfulInput, Message: s.Name + ": " + fmt.Sprintf(format, args...)})
}

// refuse records an error that another setting settles. Reading goes on, to find the others.
func (s *source) refuse(err error) { s.refusals = append(s.refusals, err) }

// doubt refuses a reading unless the user has accepted it by its name.
func (s *source) doubt(name, problem, remedy, reading string) {
	if slices.Contains(s.accepted, name) {
		s.assume("In %s, %s. As accepted, %s.", s.Name, problem, reading)
	} else {
		s.refuse(fmt.Errorf("%s: %s: %s; or, with Accept (-accept %s), %s", s.Name, problem, remedy, name, reading))
	}
}

// finish adds what the table itself assumed and doubts, once all its rows have been read.
func (s *source) finish() {
	for _, d := range s.Doubts(s.unused) {
		s.doubt(d.Name, d.Problem, d.Remedy, d.Reading)
	}
	s.assumptions = append(s.Table.Assumptions(), s.assumptions...)
}

// conclude returns the error of a table beside the portfolio: that which stopped
// its reading, if any, and all that is refused.
func (s *source) conclude(stop error) error {
	s.finish()
	return joined(append([]error{stop}, s.refusals...))
}

// joined returns one error with a line for each that is not nil.
func joined(errs []error) error {
	var lines []error
	for _, err := range errs {
		if err != nil {
			lines = append(lines, fmt.Errorf("credit: %w", err))
		}
	}
	return errors.Join(lines...)
}

// advice returns one remedy for a portfolio, and another for a table that the program's
// flags for columns do not reach.
func (s *source) advice(forPortfolio, forOthers string) string {
	if s.kind == portfolioKind {
		return forPortfolio
	}
	return forOthers
}

// mapping spells the setting that reads a header under a key, as a shell takes it.
func mapping(key, header string) string { return fmt.Sprintf("Columns (-map) %.100q", key+"="+header) }
