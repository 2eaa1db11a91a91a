package credit

import (
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
)

// ReadSettings adjust [Read], [Check], [ReadFactors] and [ReadRatings]. The zero
// value works. A field that does not apply to the function is an error.
type ReadSettings struct {
	Name string // of the input, for messages and for its File

	Sheet     string // of a workbook; if empty, the only one that looks like the table
	Separator rune   // of the cells in text; if 0, it is detected
	Decimal   rune   // the decimal mark, '.' or ','; if 0, it is detected
	// Encoding is that of text which is not UTF-8 or UTF-16, such as "windows-1251".
	// If it is empty, Windows-1252 is guessed.
	Encoding string

	// Columns names the headers of a portfolio or of ratings that are not
	// recognised, as in {"ead": "Drawn"}. An empty header means no such column.
	Columns map[string]string

	// Set gives columns of a portfolio one value in every row, as in
	// {"lgd": "0.45"}, whether or not the file has them.
	Set map[string]string

	// Where keeps the rows of a portfolio that have, in each column named, one of
	// the values listed, in any letter case. The other rows are not validated.
	Where map[string][]string

	// Factors are those that the portfolio's sectors or loading columns name.
	// If nil, all sectors share one factor, and loading columns are independent.
	Factors *Factors

	// Ratings give the PD of a portfolio's rows that have a rating and no pd.
	Ratings *Ratings

	// LGDStdDev and LGDRho are those of a portfolio's rows that have none. An LGD
	// of 0 or 1 stays fixed.
	LGDStdDev, LGDRho float64

	// Repair lets ReadFactors replace a matrix that is not positive semidefinite
	// by the nearest correlation matrix (Higham, 2002).
	Repair bool
}

// Read reads a portfolio from CSV or xlsx, one exposure a row. It needs the
// columns ead, lgd or recovery, and pd or rating. Systematic risk is given by
// sector and rho, or by a column of loadings for each factor, named as the factor or
// loading_NAME. With neither rho nor loadings, the Basel IRB formula gives rho.
// The columns id, obligor, count, lgd_sd, lgd_rho, asset_class and maturity are
// optional, and any others become labels. The portfolio's Assumptions state each
// default that was used, each column that had no role, and each row that was
// passed over, such as a subtotal.
//
// The format, encoding, separator, header row and decimal mark are detected. A
// cell that is wrong, or could be read in two ways, is an error that names its
// row and column. The page docs/credit-files.md has the details and the limits.
func Read(r io.Reader, s ReadSettings) (*Portfolio, error) {
	t, err := readLoans(r, s, false)
	if err != nil {
		return nil, err
	}
	if t.faults != nil {
		return nil, fmt.Errorf("credit: %w", t.faults[0].err)
	}
	return t.p, nil
}

// ReadFiles reads a portfolio with [Read] and, unless factorsPath is empty, its
// factors with [ReadFactors].
func ReadFiles(portfolioPath, factorsPath string) (*Portfolio, error) {
	var factors *Factors
	if factorsPath != "" {
		f, err := os.Open(factorsPath)
		if err != nil {
			return nil, fmt.Errorf("credit: factors: %w", err)
		}
		defer f.Close()
		if factors, err = ReadFactors(f, ReadSettings{Name: factorsPath}); err != nil {
			return nil, err
		}
	}
	f, err := os.Open(portfolioPath)
	if err != nil {
		return nil, fmt.Errorf("credit: portfolio: %w", err)
	}
	defer f.Close()
	return Read(f, ReadSettings{Name: portfolioPath, Factors: factors})
}

// onlyFor refuses the settings that reader has no use for. All readers use those
// of the file's format.
func (s *ReadSettings) onlyFor(reader string, used ...string) error {
	for _, f := range []struct {
		name string
		set  bool
	}{
		{"Columns", len(s.Columns) > 0}, {"Set", len(s.Set) > 0}, {"Where", len(s.Where) > 0}, {"Factors", s.Factors != nil}, {"Ratings", s.Ratings != nil},
		{"LGDStdDev", s.LGDStdDev != 0}, {"LGDRho", s.LGDRho != 0}, {"Repair", s.Repair},
	} {
		if f.set && !slices.Contains(used, f.name) {
			return fmt.Errorf("credit: ReadSettings.%s is set, but does not apply to %s", f.name, reader)
		}
	}
	return nil
}

func (s *ReadSettings) checkForPortfolio() error {
	switch {
	case !(0 <= s.LGDStdDev && s.LGDStdDev < 0.5):
		return fmt.Errorf("credit: ReadSettings.LGDStdDev is %v, want a fraction of at least 0 and below 0.5", s.LGDStdDev)
	case !(0 <= s.LGDRho && s.LGDRho <= 1):
		return fmt.Errorf("credit: ReadSettings.LGDRho %s", outsideUnitRange(s.LGDRho))
	case s.Factors != nil:
		if err := s.Factors.check(); err != nil {
			return fmt.Errorf("credit: Factors: %w", err)
		}
	}
	return s.onlyFor("a portfolio", "Columns", "Set", "Where", "Factors", "Ratings", "LGDStdDev", "LGDRho")
}

// describe lists the settings that shape the exposures, each as "name: value".
func (s *ReadSettings) describe() []string {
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
	return []string{
		fmt.Sprintf("Sheet (-sheet): %q", strings.ToLower(s.Sheet)),
		"Columns (-map): " + list(s.Columns),
		"Set (-set): " + list(s.Set),
		"Where (-where): " + list(where),
		fmt.Sprintf("LGDStdDev (-lgd-sd): %v", s.LGDStdDev),
		fmt.Sprintf("LGDRho (-lgd-rho): %v", s.LGDRho),
	}
}
