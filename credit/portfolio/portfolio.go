// Package portfolio defines a credit portfolio: its exposures, and the tables of factors,
// ratings, transitions, curves and what-ifs that go with them. It checks them, and gives
// the Basel capital, which needs no simulation.
//
// Package credit reads these types from files and simulates them. It repeats their
// names, so a program seldom needs to import this package.
package portfolio

import "github.com/tailrisk-go/tailrisk/ci"

// A Portfolio is a book of exposures. Build one in code, or with credit.Read.
type Portfolio struct {
	Exposures  []Exposure
	Factors    *Factors // if nil, all sectors share one factor
	LabelNames []string // names of the columns that only describe an exposure

	// DoF, if not 0, gives the returns a Student t copula with this many degrees
	// of freedom: all are divided by one common shock sqrt(χ²/DoF), and default
	// below the PD quantile of the t law. Each PD stays as it is, but defaults
	// cluster more, even with no correlation. 0 is the Gaussian copula.
	DoF float64

	// Given holds factors fixed, by name, at so many standard deviations. The others
	// keep their law given those, and every simulated figure and the expected loss
	// are conditional. With no Factors, the one factor is "common factor".
	Given map[string]float64

	// UnconditionalLGD reads each LGD as the mean over all states of the economy, so that a tie
	// to the factors raises the expected loss. Otherwise it is the mean over defaults, which is
	// what banks estimate, and the expected loss is EAD·PD·LGD.
	UnconditionalLGD bool
	// SeparateLGDs gives each facility's random LGD noise of its own, as with separate
	// collateral. Otherwise an obligor's facilities recover together, so that cutting a
	// loan into rows does not diversify it.
	SeparateLGDs bool

	// Transitions, unless nil, move each rating once a year. With Curves, or with Values
	// in its rows, a loss is the value at the horizon with the rating unchanged, less the
	// value there in the end, which in default is EAD·(1 - LGD). Otherwise only defaults lose.
	Transitions *Transitions
	Curves      *Curves

	// Years, if not 0, is the horizon, and a row can then default only up to its Maturity. If it
	// is 0, loans are renewed to the end of one year, but protection still ends when it expires.
	// Each year has fresh noise, and factors whose correlation with the last year's is
	// Persistence. Given holds in the first year.
	Years       int
	Persistence float64

	Assumptions []string     // what Read supplied where the file was silent, as sentences
	Warnings    []ci.Warning // what Read accepted but doubts
	File        File         // a report drops its hash if the rows have changed since Read
	Ratings     File         // that Read took PDs from, if any
	Origin      Origin
}

// With returns a portfolio with p's model and these rows.
func (p *Portfolio) With(rows []Exposure) *Portfolio {
	q := *p
	q.Exposures = rows
	return &q
}

// Horizon returns the number of years that p is followed for.
func (p *Portfolio) Horizon() int { return max(p.Years, 1) }
