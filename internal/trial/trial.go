// Package trial scores repeated estimates against a known truth. Tests and
// benchmarks use it to hold intervals to one standard.
package trial

import (
	"errors"
	"fmt"
	"math"
)

// A Tally gathers the runs of one case.
type Tally struct {
	Name  string
	Truth float64
	// Discrete marks a figure that moves in steps, whose standard error cannot
	// be compared with its real error.
	Discrete bool
	// Slack is the rounding error of Truth.
	Slack float64

	Runs, Covered, Warned int
	Honest                int // runs that covered or warned
	Gross                 int // runs that missed by over twice their half-width, and did not warn
	errors, squares       float64
	variances             float64
}

// Add records one run.
func (t *Tally) Add(value, stdErr, lo, hi float64, warned bool) {
	t.Runs++
	covered := lo-t.Slack <= t.Truth && t.Truth <= hi+t.Slack
	if covered {
		t.Covered++
	}
	if warned {
		t.Warned++
	}
	if covered || warned {
		t.Honest++
	} else if math.Abs(value-t.Truth) > hi-lo {
		t.Gross++
	}
	e, s := (value-t.Truth)/t.scale(), stdErr/t.scale()
	t.errors += e
	t.squares += e * e
	t.variances += s * s
}

// scale keeps the squares of tiny errors from underflowing.
func (t *Tally) scale() float64 {
	if t.Truth == 0 {
		return 1
	}
	return math.Abs(t.Truth)
}

// RMSE returns the root mean square error.
func (t *Tally) RMSE() float64 { return math.Sqrt(t.squares/float64(t.Runs)) * t.scale() }

// Bias returns the mean error, in standard errors of that mean.
func (t *Tally) Bias() float64 {
	if t.squares == 0 {
		return 0
	}
	return t.errors / math.Sqrt(t.squares)
}

// Coverage returns the share of intervals that held the truth.
func (t *Tally) Coverage() float64 { return float64(t.Covered) / float64(t.Runs) }

// Padding returns the reported standard error over the real error.
func (t *Tally) Padding() float64 { return math.Sqrt(t.variances / t.squares) }

// String returns the tally as a line of a table.
func (t *Tally) String() string {
	return fmt.Sprintf("%-28s covered %5.1f%%  warned %5.1f%%  RMSE %8.3g%%  stderr/RMSE %4.2f  bias %+4.1fσ",
		t.Name, 100*t.Coverage(), 100*float64(t.Warned)/float64(t.Runs), 100*t.RMSE()/t.scale(), t.Padding(), t.Bias())
}

// Hold returns an error unless the intervals hold: at least 93.5% covered in
// all, at least 89% in each case, and for a continuous figure a standard error
// of 0.75 to 1.35 times the real error. The limits suit 200 runs a case.
func Hold(cases ...*Tally) error {
	var faults []error
	var runs, covered int
	for _, t := range cases {
		runs += t.Runs
		covered += t.Covered
		if p := t.Padding(); !(t.Coverage() >= 0.89) || !t.Discrete && !(0.75 <= p && p <= 1.35) {
			faults = append(faults, errors.New(t.String()))
		}
	}
	if pooled := float64(covered) / float64(runs); !(pooled >= 0.935) {
		faults = append(faults, fmt.Errorf("pooled coverage is %.1f%%", 100*pooled))
	}
	return errors.Join(faults...)
}

// Agrees returns an error unless value is within four standard errors of
// truth, and the standard error is at most limit.
func Agrees(value, stdErr, truth, limit float64) error {
	if !(math.Abs(value-truth) <= 4*stdErr+1e-12*math.Abs(truth)) {
		return fmt.Errorf("got %v, want %v: off by %.1f standard errors", value, truth, (value-truth)/stdErr)
	}
	if !(stdErr <= limit) {
		return fmt.Errorf("the standard error of %v is %.3g, want at most %.3g", value, stdErr, limit)
	}
	return nil
}
