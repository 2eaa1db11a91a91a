package marginal

import (
	"fmt"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Law is the distribution of a real random variable X. Only this package
// implements it, so that it can gain methods; [Wrap] admits any other law.
//
// Methods are safe for concurrent use and never panic. They return NaN if
// Check fails, if an argument is NaN, or if a probability is outside [0, 1].
type Law interface {
	// FromNormal returns the quantile at Φ(z), without forming Φ(z). It
	// increases with z, and turns a standard normal into a draw of X.
	FromNormal(z float64) float64
	// CDF returns P(X <= x).
	CDF(x float64) float64
	// TailProb returns P(X > x).
	TailProb(x float64) float64
	// LogTailProb returns log P(X > x), also where TailProb underflows.
	LogTailProb(x float64) float64
	// Density returns the density at x, or NaN if the law has atoms.
	Density(x float64) float64
	// Quantile returns the least x with CDF(x) >= p. At p = 0 it is the lower
	// end of the support.
	Quantile(p float64) float64
	// TailQuantile returns the least x with TailProb(x) <= q. It is Quantile(1-q)
	// without the rounding of 1-q.
	TailQuantile(q float64) float64
	// Mean returns E X. It is infinite if one tail has no mean, and NaN if
	// neither has.
	Mean() float64
	// Excess returns the stop-loss transform E max(X-x, 0), which is +Inf if
	// the right tail has no mean. ES at level p is v + Excess(v)/(1-p), where
	// v = Quantile(p).
	Excess(x float64) float64
	// Check returns an error that names the first bad parameter and its value.
	Check() error

	sealed()
}

// continuous is a law with a density, on the log scale that truncation far in
// a tail needs. These methods assume good parameters.
type continuous interface {
	Law
	logCDF(x float64) float64
	logDensity(x float64) float64
	// invert returns the x with log CDF(x) = logp and log TailProb(x) = logq.
	invert(logp, logq float64) float64
}

// HasAtoms reports whether some single value has positive probability. Such a
// law has no density.
func HasAtoms(law Law) bool {
	switch d := resolve(law).(type) {
	case Compound:
		return d.atoms
	case Spliced:
		return HasAtoms(d.body) || HasAtoms(d.tail)
	case restricted:
		return HasAtoms(d.law)
	}
	return IsDiscrete(law)
}

// IsDiscrete reports whether the law is known to have all its probability on atoms.
func IsDiscrete(law Law) bool {
	switch d := resolve(law).(type) {
	case Empirical, counting:
		return true
	case Compound:
		return d.curve != nil && d.curve.Discrete
	case Spliced:
		return IsDiscrete(d.body) && IsDiscrete(d.tail)
	case restricted:
		return IsDiscrete(d.law)
	}
	return false
}

// IsEmpirical reports whether the law is an [Empirical] or a truncation of one, and
// so can never exceed its data.
func IsEmpirical(law Law) bool {
	_, ok := resolve(law).(Empirical)
	return ok
}

func wantFinite(field string, x float64) error {
	if numeric.Finite(x) {
		return nil
	}
	return fmt.Errorf("marginal: %s is %v, want a finite number", field, x)
}

func wantPositive(field string, x float64) error {
	if isPositive(x) {
		return nil
	}
	return fmt.Errorf("marginal: %s is %v, want a finite number above 0", field, x)
}

func wantOrdered(law string, lo, hi float64) error {
	if lo < hi {
		return nil
	}
	return fmt.Errorf("marginal: %s.Max is %v, want more than Min, which is %v", law, hi, lo)
}
