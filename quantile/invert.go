package quantile

import (
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/level"
	"github.com/tailrisk-go/tailrisk/internal/sum"
)

// rounding is the relative difference below which two masses count as equal.
const rounding = 0x1p-50

// Quantile returns the value-at-risk inf{x : F(x) ≥ p}, for 0 ≤ p ≤ 1.
//
// Under [FromTop], F may start above p, and the least value is returned.
// Under [FromBottom], F may end below p, which is an error.
func (f *CDF) Quantile(p float64) (float64, error) {
	if p != 0 && p != 1 {
		if err := level.Check("quantile", "p", p); err != nil {
			return 0, err
		}
	}
	// Normalized counts from the nearer end, where small masses keep their digits.
	if f.weighting == FromTop || f.weighting == Normalized && p > 0.5 {
		tail, slack := level.TailAndSlack(p)
		x, _ := f.pass(fromAbove, (tail*(1+rounding)+slack)*f.unit)
		return x, nil
	}
	x, ok := f.pass(fromBelow, p*(1-rounding)*f.unit)
	if !ok {
		return 0, fmt.Errorf("quantile: p is %v, but counted FromBottom the distribution function ends at %.6g; for a right tail use FromTop",
			p, f.mass(func(float64) float64 { return 1 }))
	}
	return x, nil
}

// TailQuantile returns the least value with a mass of at most tail above it.
// It is Quantile(1 - tail), for tails too small to subtract from 1.
func (f *CDF) TailQuantile(tail float64) (float64, error) {
	if !(0 <= tail && tail <= 1) {
		return 0, fmt.Errorf("quantile: tail is %v, want a value from 0 to 1", tail)
	}
	if f.weighting == FromBottom {
		return f.Quantile(level.Tail(tail))
	}
	x, _ := f.pass(fromAbove, tail*(1+rounding)*f.unit)
	return x, nil
}

// ES returns the expected shortfall of the right tail, for 0 ≤ p < 1:
//
//	ES = v + E[(X - v)⁺]/(1 - p),  v = Quantile(p).
//
// This counts as much of an atom at v as belongs to the tail, which the mean
// of the values beyond v does not. An infinite result is an error.
func (f *CDF) ES(p float64) (float64, error) {
	if p == 1 {
		return 0, fmt.Errorf("quantile: p is 1, want less: ES averages over the levels above p")
	}
	v, err := f.Quantile(p)
	if err != nil {
		return 0, err
	}
	es := v + f.mass(func(x float64) float64 { return max(x-v, 0) })/level.Tail(p)
	if math.IsNaN(es) || math.IsInf(es, 0) {
		return 0, fmt.Errorf("quantile: ES at %v is infinite, because values in its tail are", p)
	}
	return es, nil
}

// mass returns Σ g(x)·mass(x).
func (f *CDF) mass(g func(x float64) float64) float64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	var s sum.Sum
	for _, p := range f.points {
		if y := g(p.x); y != 0 {
			s = s.Plus(float64(y * p.w))
		}
	}
	return s.Value() / f.unit
}
