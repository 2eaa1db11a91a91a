// Package tape reads loan tapes and the tables that go with them: factors, ratings,
// transitions, curves and what-ifs. Package table finds a file's cells, and this
// package gives them their meaning.
//
// A new column of the tape is an entry of tapeColumns, in columns.go. A new kind of
// table is a file like whatif.go: a kind, and a function that parses it for readBeside.
package tape

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/check"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/table"
)

const absent = table.Absent

// Read is credit.Read.
func Read(r io.Reader, s portfolio.ReadSettings) (*portfolio.Portfolio, error) {
	t, err := readLoans(r, s, false)
	if err != nil {
		return nil, err
	}
	if t.faults != nil {
		return nil, fmt.Errorf("credit: %w", t.faults[0].err)
	}
	if t.Refusals() != nil {
		return nil, joined(t.Refusals()...)
	}
	return t.p, nil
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
	return portfolio.CheckTables(s.Transitions, s.Curves)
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
