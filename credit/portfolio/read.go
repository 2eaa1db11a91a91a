package portfolio

import (
	"errors"

	"github.com/tailrisk-go/tailrisk/ci"
)

// ReadSettings adjust the readers of package credit. The zero value works.
// A field that does not apply to the reader is an error.
type ReadSettings struct {
	Name string // of the input, for messages and for its File

	Sheet     string // of a workbook; if empty, the only one that looks like the table
	Separator rune   // of the cells in text; if 0, it is detected
	Decimal   rune   // the decimal mark, '.' or ','; if 0, it is detected
	// Encoding is that of text which is not UTF-8 and has no byte-order mark, such as
	// "windows-1252". If it is empty, such text is an error.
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
	list, err := ParseConditions(conditions)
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
