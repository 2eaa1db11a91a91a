package credit

import (
	"fmt"
	"io"
	"os"

	"github.com/tailrisk-go/tailrisk/credit/internal/tape"
)

// Read reads a portfolio from CSV or xlsx, one exposure a row. It needs the
// columns ead, lgd or recovery, and pd or rating. Systematic risk is given by
// sector and rho, or by a column of loadings for each factor, named as the factor or
// loading_NAME. With neither rho nor loadings, the Basel IRB formula gives rho.
// The columns id, obligor, count, lgd_sd, lgd_rho, asset_class, sales and maturity are
// optional, and any others become labels. The portfolio's Assumptions state each
// default that was used, each column that had no role, and each row that was
// passed over, such as a subtotal.
//
// The format, separator, header row and decimal mark are detected. A
// cell that is wrong, or could be read in two ways, is an error that names its
// row and column. So is any doubt that would change a figure, with the setting
// that settles it. The page docs/credit-files.md has the details and the limits.
func Read(r io.Reader, s ReadSettings) (*Portfolio, error) {
	p, err := tape.Read(r, s)
	return (*Portfolio)(p), err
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
	return tape.ReadFactors(r, s)
}

// ReadRatings reads a table with the columns rating and pd, in any of the forms
// that [Read] accepts. Other columns are passed over.
func ReadRatings(r io.Reader, s ReadSettings) (*Ratings, error) {
	return tape.ReadRatings(r, s)
}

// ReadTransitions reads a matrix as agencies publish it, in any of the forms that [Read] accepts:
//
//	rating,A,B,D,NR
//	A,88,7,0.1,4.9
//	B,5,80,5,10
//
// It takes fractions, percentages or counts of up to 40 ratings, with or without a row
// for default or names for the rows, and either way round. Withdrawn ratings are shared
// out among the other moves in proportion, and the rounding of a row goes to its diagonal.
// The page docs/credit-migration.md has the layouts.
func ReadTransitions(r io.Reader, s ReadSettings) (*Transitions, error) {
	return tape.ReadTransitions(r, s)
}

// ReadCurves reads a table with a row for each rating and a column for each number of
// years, or the other way round, in any of the forms that [Read] accepts:
//
//	rating,1,2,5
//	A,3.7%,4.3%,5.3%
//
// Spreads, and calendar years or dates in place of tenors, are errors.
func ReadCurves(r io.Reader, s ReadSettings) (*Curves, error) {
	return tape.ReadCurves(r, s)
}

// ReadWhatIfs reads a table with the columns scenario, where, column, action and
// value, in any of the forms that [Read] accepts. A maturity may be a date if s.Date is set.
func ReadWhatIfs(r io.Reader, s ReadSettings) (*WhatIfs, error) {
	return tape.ReadWhatIfs(r, s)
}

// Check reads a portfolio as [Read] does, but goes on past a bad row or a doubt. Its error
// is for a fault of the whole file, such as a missing column. Read succeeds if
// there is neither that nor any Faults.
func Check(r io.Reader, s ReadSettings) (*Reconciliation, error) {
	return tape.Check(r, s)
}
