package quantile

import (
	"errors"
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// At returns F(x). Likelihood ratios need not add up to n, so it can be below
// 0 under [FromTop] and above 1 under [FromBottom]: clipping would bias it.
func (f *CDF) At(x float64) (float64, error) { return f.probability(fromBelow, x) }

// TailProb returns the mass strictly above x. It is 1 - F(x), but keeps the
// digits of a small tail unless the weighting is [FromBottom].
func (f *CDF) TailProb(x float64) (float64, error) { return f.probability(fromAbove, x) }

func (f *CDF) probability(of side, x float64) (float64, error) {
	if err := f.check(); err != nil {
		return 0, err
	}
	switch {
	case math.IsNaN(x):
		return 0, errors.New("quantile: x is NaN, want a value")
	case f.weighting == FromTop && of == fromBelow, f.weighting == FromBottom && of == fromAbove:
		return 1 - f.mass(!of, x), nil
	}
	return f.mass(of, x), nil
}

// mass returns the mass above x, or that at and below it.
func (f *CDF) mass(of side, x float64) float64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	var s numeric.Sum
	for _, p := range f.points {
		if side(p.x > x) == of {
			s = s.Plus(p.w)
		}
	}
	return s.Value() / f.unit
}

// ES returns the expected shortfall of the right tail, for 0 ≤ p < 1:
//
//	ES = v + E[(X - v)⁺]/(1 - p),  v = Quantile(p).
//
// This counts as much of an atom at v as belongs to the tail, which the mean
// of the values beyond v does not. An infinite result is an error.
func (f *CDF) ES(p float64) (float64, error) {
	if p == 1 {
		return 0, errors.New("quantile: p is 1, want less: ES averages over the levels above p")
	}
	if err := errors.Join(f.check(), checkLevel("p", p, 0)); err != nil {
		return 0, err
	}
	// Either quantile gives the same ES. The upper is part of the tail, while
	// the lower may be so far below it that the sum cancels.
	c, e := cutAt(p), upper
	if f.weighting == FromBottom {
		e = lower // the masses above are not those that F leaves
	}
	v, err := f.invert(c, e)
	if err != nil {
		return 0, err
	}
	es, ok := f.tailMean(v, 1, c.tail)
	if !ok {
		return 0, fmt.Errorf("quantile: ES at %v is infinite, because values in its tail are", p)
	}
	return es, nil
}

// LeftES returns the mean of the left tail of mass alpha, for 0 < alpha ≤ 1:
//
//	c = v - E[(v - X)⁺]/alpha,  v = Quantile(alpha).
//
// Under [FromBottom] this is the conditional value-at-risk of Sun and Hong
// (2010), "Asymptotic representations for importance-sampling estimators of
// value-at-risk and conditional value-at-risk". An infinite result is an error.
func (f *CDF) LeftES(alpha float64) (float64, error) {
	if err := errors.Join(f.check(), checkLevel("alpha", alpha, 1)); err != nil {
		return 0, err
	}
	v, err := f.invert(cutAt(alpha), lower)
	if err != nil {
		return 0, err
	}
	c, ok := f.tailMean(v, -1, alpha)
	if !ok {
		return 0, fmt.Errorf("quantile: LeftES at %v is infinite, because values in its tail are", alpha)
	}
	return c, nil
}

// tailMean returns v + E[X - v; sign·X > sign·v]/tail, and whether it is finite.
func (f *CDF) tailMean(v, sign, tail float64) (float64, bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	scale := 1.0
	if math.Abs(v) > 1 {
		scale = 0.5 // X - v could overflow
	}
	s := numeric.Sum{}.Plus(scale * v)
	for _, p := range f.points {
		if sign*p.x > sign*v {
			// The share is about 1 at most, whatever the scale of the weights.
			share := p.w / f.unit / tail
			s = s.Plus(float64((scale*p.x - scale*v) * share))
		}
	}
	mean := s.Value() / scale
	return mean, numeric.Finite(mean)
}
