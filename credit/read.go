package credit

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/tape"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

// ReadSettings adjust [Read] and the other readers. The zero value works.
// A field that does not apply to the function is an error.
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
	// A unit in a key replaces the header's, as in {"maturity (months)": "Term"}.
	Columns map[string]string

	// Set gives columns of a portfolio one value in every row, as in
	// {"lgd": "0.45"}, whether or not the file has them.
	Set map[string]string

	// Where keeps the rows of a portfolio that have, in each column named, one of
	// the values listed, in any letter case. The other rows are not validated.
	// WhereNot leaves out the rows that have one.
	Where, WhereNot map[string][]string

	// Factors are those that the portfolio's sectors or loading columns name.
	// If nil, all sectors share one factor, and loading columns are independent.
	Factors *Factors

	// Ratings give the PD of a portfolio's rows that have a rating and no pd.
	Ratings *Ratings

	// Transitions and Curves become the portfolio's. Every row then needs a rating, which
	// gives its PD unless it has its own. The columns coupon and value_RATING are read too.
	Transitions *Transitions
	Curves      *Curves

	// Date, as in 2026-12-31, is the day from which maturities that are dates count.
	Date string

	// LGDStdDev and LGDRho are those of a portfolio's rows that have none. An LGD
	// of 0 or 1 stays fixed.
	LGDStdDev, LGDRho float64

	// Accept names the doubts, such as "totals", whose reading the user vouches for.
	// Any other doubt that would change a figure is an error, which gives its name.
	Accept []string

	// Repair lets ReadFactors replace a matrix that is not positive semidefinite
	// by the nearest correlation matrix (Higham, 2002).
	Repair bool
}

// AddWhere adds conditions such as "country=France & sector!=banks" to Where and WhereNot.
func (s *ReadSettings) AddWhere(conditions string) error {
	list, err := tape.ParseConditions(conditions)
	if err == nil && list == nil {
		err = errors.New("there is no condition, want COLUMN=VALUE, such as country=France")
	}
	for _, c := range list {
		where := &s.Where
		if c.Not {
			where = &s.WhereNot
		}
		if *where == nil {
			*where = map[string][]string{}
		}
		(*where)[c.Column] = append((*where)[c.Column], c.Value)
	}
	return err
}

func (s ReadSettings) inner() tape.ReadSettings {
	inner := tape.ReadSettings{
		Name: s.Name, Sheet: s.Sheet, Separator: s.Separator, Decimal: s.Decimal, Encoding: s.Encoding, Columns: s.Columns, Set: s.Set,
		Where: s.Where, WhereNot: s.WhereNot, Factors: s.Factors.inner(), LGDStdDev: s.LGDStdDev, LGDRho: s.LGDRho, Repair: s.Repair,
		Transitions: s.Transitions.inner(), Curves: s.Curves.inner(), Date: s.Date, Accept: s.Accept,
	}
	if r := s.Ratings; r != nil {
		inner.Ratings = &tape.Ratings{PD: r.PD, Order: r.order, File: portfolio.File(r.File), Assumptions: r.Assumptions, Warnings: r.Warnings}
	}
	return inner
}

// Read reads a portfolio from CSV or xlsx, one exposure a row. It needs the
// columns ead, lgd or recovery, and pd or rating. Systematic risk is given by
// sector and rho, or by a column of loadings for each factor, named as the factor or
// loading_NAME. With neither rho nor loadings, the Basel IRB formula gives rho.
// The columns id, obligor, count, lgd_sd, lgd_rho, asset_class, sales and maturity are
// optional, and any others become labels. The portfolio's Assumptions state each
// default that was used, each column that had no role, and each row that was
// passed over, such as a subtotal.
//
// The format, encoding, separator, header row and decimal mark are detected. A
// cell that is wrong, or could be read in two ways, is an error that names its
// row and column. So is any doubt that would change a figure, with the setting
// that settles it. The page docs/credit-files.md has the details and the limits.
func Read(r io.Reader, s ReadSettings) (*Portfolio, error) {
	read, err := tape.Read(r, s.inner())
	if err != nil {
		return nil, err
	}
	p := outerPortfolio(read)
	p.Factors, p.Transitions, p.Curves = cmp.Or(s.Factors, p.Factors), s.Transitions, s.Curves
	return p, nil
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

// ReadFactors reads the correlation matrix of the factors:
//
//	sector,energy,retail
//	energy,1,0.4
//	retail,0.4,1
//
// Rows are matched to columns by name; without the column of names, they are in
// the order of the columns. An empty cell takes its value from across the
// diagonal. A matrix that is not positive semidefinite is refused, with its
// least eigenvalue, unless s.Repair is set. The file may take any of the forms
// that [Read] accepts.
func ReadFactors(r io.Reader, s ReadSettings) (*Factors, error) {
	f, err := tape.ReadFactors(r, s.inner())
	return outerFactors(f), err
}

// Ratings are a master scale: the PD of each grade.
type Ratings struct {
	PD   map[string]float64
	File File

	Assumptions []string     // what ReadRatings chose; Read adds them to the portfolio's
	Warnings    []ci.Warning // Read adds these too

	order []string // of the file, which ranks grades with equal PDs
}

// ReadRatings reads a table with the columns rating and pd, in any of the forms
// that [Read] accepts. Other columns are passed over.
func ReadRatings(r io.Reader, s ReadSettings) (*Ratings, error) {
	read, err := tape.ReadRatings(r, s.inner())
	if err != nil {
		return nil, err
	}
	return &Ratings{read.PD, File(read.File), read.Assumptions, read.Warnings, read.Order}, nil
}

// A Reconciliation lists the bad rows and the doubts of a portfolio file, with totals of the
// good ones to compare with the ledger.
type Reconciliation struct {
	Faults []error // the first of each bad row, in the order of the file, and then the doubts
	Doubts int     // how many of Faults are those: readings of the file that a setting must settle

	Rows    int // that are good
	Skipped int // rows that ReadSettings.Where left out

	Loans, Obligors int64 // a pool counts for all of its loans in both
	Exposure        float64
	Defaulted       float64 // the part of Exposure with a PD of 1
	MeanLoss        float64 // the sum of EAD·PD·LGD; tied LGDs add to the expected loss

	Assumptions []string
	Warnings    []ci.Warning
}

// Check reads a portfolio as [Read] does, but goes on past a bad row or a doubt. Its error
// is for a fault of the whole file, such as a missing column. Read succeeds if
// there is neither that nor any Faults.
func Check(r io.Reader, s ReadSettings) (*Reconciliation, error) {
	c, err := tape.Check(r, s.inner())
	return (*Reconciliation)(c), err
}
