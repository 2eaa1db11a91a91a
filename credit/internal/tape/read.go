// Package tape reads loan tapes, factor matrices and rating scales as people
// save them.
package tape

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tailrisk-go/tailrisk/credit/internal/check"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

// absent is the index of a column that the file lacks. Its cells are empty.
const absent = -1

// Read is credit.Read.
func Read(r io.Reader, s portfolio.ReadSettings) (*portfolio.Portfolio, error) {
	t, err := readLoans(r, s, false)
	if err != nil {
		return nil, err
	}
	if t.faults != nil {
		return nil, fmt.Errorf("credit: %w", t.faults[0].err)
	}
	if t.refusals != nil {
		return nil, joined(t.refusals)
	}
	return t.p, nil
}

// onlyFor refuses the settings that reader has no use for. All readers use those
// of the file's format.
func onlyFor(s *portfolio.ReadSettings, reader string, used ...string) error {
	for _, f := range []struct {
		name string
		set  bool
	}{
		{"Columns", len(s.Columns) > 0}, {"Set", len(s.Set) > 0}, {"Where", len(s.Where)+len(s.WhereNot) > 0}, {"Factors", s.Factors != nil}, {"Ratings", s.Ratings != nil},
		{"LGDStdDev", s.LGDStdDev != 0}, {"LGDRho", s.LGDRho != 0}, {"Repair", s.Repair},
		{"Transitions", s.Transitions != nil}, {"Curves", s.Curves != nil}, {"Date", s.Date != ""},
	} {
		if f.set && !slices.Contains(used, f.name) {
			return fmt.Errorf("credit: ReadSettings.%s is set, but does not apply to %s", f.name, reader)
		}
	}
	return nil
}

func checkForPortfolio(s *portfolio.ReadSettings) error {
	switch {
	case !(0 <= s.LGDStdDev && s.LGDStdDev < 0.5):
		return fmt.Errorf("credit: ReadSettings.LGDStdDev (-lgd-sd) is %v, want a fraction of at least 0 and below 0.5", s.LGDStdDev)
	case !(0 <= s.LGDRho && s.LGDRho <= 1):
		return fmt.Errorf("credit: ReadSettings.LGDRho (-lgd-rho) %s", check.OutsideUnitRange(s.LGDRho))
	case s.Factors != nil:
		if err := s.Factors.Check(); err != nil {
			return fmt.Errorf("credit: Factors: %w", err)
		}
	}
	if _, err := time.Parse(time.DateOnly, s.Date); err != nil && s.Date != "" {
		return fmt.Errorf("credit: Date (-date) is %q, want a day such as 2026-12-31", s.Date)
	}
	if err := portfolio.CheckTables(s.Transitions, s.Curves); err != nil {
		return err
	}
	return onlyFor(s, "a portfolio", "Columns", "Set", "Where", "Factors", "Ratings", "LGDStdDev", "LGDRho", "Transitions", "Curves", "Date")
}

// describe lists the settings that shape the exposures, each as "name: value".
func describe(s *portfolio.ReadSettings) []string {
	list := func(pairs map[string]string) string {
		var all []string
		for _, name := range slices.Sorted(maps.Keys(pairs)) {
			all = append(all, name+"="+pairs[name])
		}
		return strconv.Quote(strings.Join(all, ", "))
	}
	where := map[string]string{}
	for name, values := range s.Where {
		where[name] = strings.Join(values, " or ")
	}
	for name, values := range s.WhereNot {
		where[name+"!"] = strings.Join(values, " or ")
	}
	return []string{
		fmt.Sprintf("Sheet (-sheet): %q", strings.ToLower(s.Sheet)),
		"Columns (-map): " + list(s.Columns),
		"Set (-set): " + list(s.Set),
		"Where (-where): " + list(where),
		fmt.Sprintf("LGDStdDev (-lgd-sd): %v", s.LGDStdDev),
		fmt.Sprintf("LGDRho (-lgd-rho): %v", s.LGDRho),
	}
}
