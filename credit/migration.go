package credit

import (
	"io"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/tape"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
)

// Transitions are the chances of one year's moves between ratings. Default takes the
// lowest returns, then the worst rating, and so on up, as in CreditMetrics (Gupton,
// Finger and Bhatia, 1997). If a row has a PD of its own, that replaces its rating's,
// and the other moves from that rating are scaled to fit. A rating such as BBB+ or
// Baa1 falls to BBB if Ratings has no notches of that.
type Transitions struct {
	Ratings []string // the best first, without default; at most 40
	// P has a row for each rating, with an entry for each rating and then for
	// default. Each row adds up to 1.
	P [][]float64

	Assumptions []string     // what ReadTransitions chose or mended; Read adds them to the portfolio's
	Warnings    []ci.Warning // Read adds these too
	File        File

	asRead portfolio.Fingerprint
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
	t, err := tape.ReadTransitions(r, s.inner())
	if err != nil {
		return nil, err
	}
	return &Transitions{t.Ratings, t.P, t.Assumptions, t.Warnings, File(t.File), t.AsRead}, nil
}

func (t *Transitions) inner() *portfolio.Transitions {
	if t == nil {
		return nil
	}
	return &portfolio.Transitions{Ratings: t.Ratings, P: t.P, Assumptions: t.Assumptions, Warnings: t.Warnings, File: portfolio.File(t.File), AsRead: t.asRead}
}

// Curves are forward zero rates, compounded yearly, by rating and by the years from the
// horizon to a payment. A curve is linear between its points and flat beyond.
//
// A row pays its Coupon at yearly steps back from its Maturity, and EAD at the end. What
// it has paid by the horizon is held as cash, and the rest is discounted to it.
type Curves struct {
	Ratings []string
	Years   []float64   // rising
	Rates   [][]float64 // a row for each rating, with a fraction for each of Years

	Assumptions []string     // what ReadCurves chose; Read adds them to the portfolio's
	Warnings    []ci.Warning // Read adds these too
	File        File

	asRead portfolio.Fingerprint
}

// ReadCurves reads a table with a row for each rating and a column for each number of
// years, or the other way round, in any of the forms that [Read] accepts:
//
//	rating,1,2,5
//	A,3.7%,4.3%,5.3%
//
// Spreads, and calendar years or dates in place of tenors, are errors.
func ReadCurves(r io.Reader, s ReadSettings) (*Curves, error) {
	c, err := tape.ReadCurves(r, s.inner())
	if err != nil {
		return nil, err
	}
	return &Curves{c.Ratings, c.Years, c.Rates, c.Assumptions, c.Warnings, File(c.File), c.AsRead}, nil
}

func (c *Curves) inner() *portfolio.Curves {
	if c == nil {
		return nil
	}
	return &portfolio.Curves{Ratings: c.Ratings, Years: c.Years, Rates: c.Rates, Assumptions: c.Assumptions, Warnings: c.Warnings, File: portfolio.File(c.File), AsRead: c.asRead}
}
