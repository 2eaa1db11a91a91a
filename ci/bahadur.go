package ci

import (
	"errors"
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"gonum.org/v1/gonum/floats"
)

// Draws are independent values with their likelihood ratios. Each method
// writes its estimator as a mean of independent terms, by Bahadur's
// representation, and applies the central limit theorem to those.
//
// Stratified draws are not independent, and weights normalised by their sum
// are not likelihood ratios. For the second, use [Sectioning].
type Draws struct {
	Values  []float64
	Weights []float64 // nil means all 1
	// Inverse is the quantile function of the draws, with the masses w/n
	// counted from the tail. The Quantile method of a quantile.CDF serves:
	// FromTop, or FromBottom if Left is set. Any other is an error.
	Inverse func(p float64) (float64, error)
	// Left says that the tail is the mass p at and below the quantile, and not
	// the mass 1 - p above it.
	Left bool
	// Confidence is that of the intervals. 0 means 0.95.
	Confidence float64
}

// Quantile estimates the p quantile q of a law with a density f. Its variance is
//
//	Var[w·1{X in the tail}]/(n·f(q)²),
//
// by Corollary 1 of Sun and Hong (2010), "Asymptotic representations for
// importance-sampling estimators of value-at-risk and conditional
// value-at-risk". 1/f(q) is a central difference of Inverse, as in Chu and
// Nakayama (2012).
func (d Draws) Quantile(p float64) (Estimate, error) {
	t, err := d.tail(p)
	if err != nil {
		return Estimate{}, err
	}
	terms, err := t.quantileTerms()
	if err != nil {
		return Estimate{}, err
	}
	return t.estimate(t.q, terms), nil
}

// TailMean estimates the mean of the tail, of mass α, beyond the p quantile q:
//
//	q + E[(X - q)⁺]/α,  or on the left  q - E[(q - X)⁺]/α.
//
// An error in q changes this only to second order, so no density is needed:
// Sun and Hong's Corollary 2. The interval is symmetric in the logarithm of
// the expectation, whose terms are skewed.
func (d Draws) TailMean(p float64) (Estimate, error) {
	t, err := d.tail(p)
	if err != nil {
		return Estimate{}, err
	}
	terms := make([]float64, len(d.Values))
	for i, w := range t.weights {
		if w > 0 {
			terms[i] = (d.Values[i] - t.q) * (w / t.alpha)
		}
	}
	excess := numeric.SumOf(terms) / float64(len(terms))
	if !numeric.Finite(t.q + excess) {
		return Estimate{}, fmt.Errorf("ci: the tail mean at %v is infinite, because values in its tail are", p)
	}
	e := t.estimate(t.q+excess, terms)
	if excess != 0 {
		skewed := t.rule().Skewed(excess, e.StdErr).Plus(t.q)
		e.Lo, e.Hi = skewed.Lo, skewed.Hi
	}
	return e, nil
}

// QuantileMinusMean estimates q - E[X] with both from these draws, so their
// covariance counts: (11) and (27) of Kaplan, Li and Nakayama (2018), "Monte
// Carlo estimation of economic capital".
//
// Draws aimed far into a tail say little of the mean, and understate its
// error. The estimate then warns; take the mean from a sample of its own.
func (d Draws) QuantileMinusMean(p float64) (Estimate, error) {
	t, err := d.tail(p)
	if err != nil {
		return Estimate{}, err
	}
	terms, err := t.quantileTerms()
	if err != nil {
		return Estimate{}, err
	}
	weighted := make([]float64, len(terms))
	for i, x := range d.Values {
		if w := d.weight(i); w > 0 {
			weighted[i] = w * x
		}
	}
	mean := numeric.SumOf(weighted) / float64(len(weighted))
	if !numeric.Finite(mean) {
		return Estimate{}, errors.New("ci: the mean is infinite, because some values are")
	}
	floats.Sub(terms, weighted)
	e := t.estimate(t.q-mean, terms)
	if d.Weights != nil {
		// The weights have mean 1. Far less shows that the body was never drawn.
		n := float64(len(terms))
		if effective(d.Weights) < n/3 || numeric.SumOf(d.Weights) < n/2 {
			e.Warnings = append(e.Warnings, Warning{DominantWeights,
				"the weights are too uneven to estimate the mean, and the interval may be too narrow: take the mean from unweighted draws"})
		}
	}
	return e, nil
}

func (d Draws) weight(i int) float64 {
	if d.Weights == nil {
		return 1
	}
	return d.Weights[i]
}

// check returns d with its defaults.
func (d Draws) check() (_ Draws, err error) {
	switch {
	case len(d.Values) < 2:
		return d, fmt.Errorf("ci: there are %d Values, want at least 2 for an interval", len(d.Values))
	case d.Weights != nil && len(d.Weights) != len(d.Values):
		return d, fmt.Errorf("ci: there are %d Values but %d Weights", len(d.Values), len(d.Weights))
	case d.Inverse == nil:
		return d, errors.New("ci: Inverse is nil, want the quantile function of the draws")
	}
	for i, x := range d.Values {
		if math.IsNaN(x) {
			return d, fmt.Errorf("ci: Values[%d] is NaN", i)
		}
		if w := d.weight(i); !(w >= 0 && numeric.Finite(w)) {
			return d, fmt.Errorf("ci: Weights[%d] is %v, want a finite weight of at least 0", i, w)
		}
	}
	d.Confidence, err = setting.Confidence("ci", d.Confidence)
	return d, err
}
