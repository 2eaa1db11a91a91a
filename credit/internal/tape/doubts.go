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

var doubtNames = append([]string{
	totalsDoubt, titleDoubt, obligorsDoubt, labelsDoubt, defaultsDoubt, couponsDoubt, valuesDoubt, horizonDoubt, rowSumsDoubt, ratingOrderDoubt, ratesDoubt,
}, table.DoubtNames...)

func checkAccept(names []string) error {
	for _, name := range names {
		if !slices.Contains(doubtNames, name) {
			return fmt.Errorf("credit: ReadSettings.Accept (-accept) has %.60q, want one of %s", name, strings.Join(doubtNames, ", "))
		}
	}
	return nil
}

// warn records, as a clause, something odd that leaves every figure right.
func (s *source) warn(format string, args ...any) {
	s.warnings = append(s.warnings, ci.Warning{Code: ci.DoubtfulInput, Message: s.Name + ": " + fmt.Sprintf(format, args...)})
}

// joined returns one error with a line for each that is not nil.
func joined(errs ...error) error {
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
	if s.kind == &portfolioKind {
		return forPortfolio
	}
	return forOthers
}

// mapping spells the setting that reads a header under a key, as a shell takes it.
func mapping(key, header string) string { return fmt.Sprintf("Columns (-map) %.100q", key+"="+header) }
