package quantile

import (
	"fmt"

	"github.com/tailrisk-go/tailrisk/internal/setting"
)

// rounding is the relative difference below which two masses count as equal.
const rounding = 0x1p-50

// A cut is a level seen from both ends, since a small mass does not survive
// subtraction from 1.
type cut struct {
	p, tail float64
	slack   float64 // how far the rounding of p may have moved tail
}

func cutAt(p float64) cut {
	tail, slack := setting.TailMassAndSlack(p)
	return cut{p, tail, slack}
}

// An end chooses between the quantiles of a level at which F is flat. It is
// the direction in which the level leans.
type end float64

const (
	lower end = -1
	upper end = 1
)

// Quantile returns the value-at-risk inf{x : F(x) ≥ p}, for 0 ≤ p ≤ 1.
//
// Under [FromTop], F may start above p, and the least value is returned.
// Under [FromBottom], F may end below p, which is an error.
func (f *CDF) Quantile(p float64) (float64, error) {
	if err := checkLevel("p", p, 0, 1); err != nil {
		return 0, err
	}
	return f.quantile(cutAt(p), lower)
}

// UpperQuantile returns inf{x : F(x) > p}, for 0 ≤ p < 1. It differs from
// Quantile only where F equals p: for 1, …, 10 at 0.9 it is 10, not 9.
func (f *CDF) UpperQuantile(p float64) (float64, error) {
	if err := checkLevel("p", p, 0); err != nil {
		return 0, err
	}
	return f.quantile(cutAt(p), upper)
}

// TailQuantile returns the least value with a mass of at most tail above it.
// It is Quantile(1 - tail), for tails too small to subtract from 1.
func (f *CDF) TailQuantile(tail float64) (float64, error) {
	if !(0 <= tail && tail <= 1) {
		return 0, fmt.Errorf("quantile: tail is %v, want a value from 0 to 1", tail)
	}
	return f.quantile(cut{p: setting.TailMass(tail), tail: tail}, lower)
}

// checkLevel accepts a level strictly between 0 and 1, or one of ends.
func checkLevel(name string, p float64, ends ...float64) error {
	for _, e := range ends {
		if p == e {
			return nil
		}
	}
	return setting.CheckLevel("quantile", name, p)
}

// quantile is invert under the normalisation ν.
func (f *CDF) quantile(c cut, e end) (float64, error) {
	if err := f.check(); err != nil {
		return 0, err
	}
	c, err := f.nu.move(c, e)
	if err != nil {
		return 0, err
	}
	return f.invert(c, e)
}

func (f *CDF) invert(c cut, e end) (float64, error) {
	lean := float64(e)
	// Normalized counts from the nearer end, where small masses keep their digits.
	if f.weighting == FromTop || f.weighting == Normalized && c.p > 0.5 {
		x, _ := f.pass(fromAbove, (c.tail*(1-lean*rounding)-lean*c.slack)*f.unit)
		return x, nil
	}
	x, ok := f.pass(fromBelow, c.p*(1+lean*rounding)*f.unit)
	if !ok {
		return 0, fmt.Errorf("quantile: p is %v, but counted FromBottom the distribution function ends at %.6g; for a right tail use FromTop",
			c.p, f.mass(fromBelow, x))
	}
	return x, nil
}
