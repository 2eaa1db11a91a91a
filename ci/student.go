package ci

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// A Rule turns standard errors into intervals.
type Rule struct {
	Confidence float64
	T          float64 // the half-width of an interval, in standard errors
}

// Student returns the rule for a standard error with df degrees of freedom.
func Student(confidence float64, df int) Rule {
	tail, nu := (1-confidence)/2, float64(df)
	if df < 100 {
		return Rule{confidence, -distuv.StudentsT{Sigma: 1, Nu: nu}.Quantile(tail)}
	}
	// gonum's quantile drifts here, and Fisher's expansion is good to 1e-6.
	z := -distuv.UnitNormal.Quantile(tail)
	z2 := z * z
	return Rule{confidence, z * (1 + ((z2+1)/4+((5*z2*z2+16*z2+3)/96+(((3*z2+19)*z2+17)*z2-15)/384/nu)/nu)/nu)}
}

// Symmetric returns value ± T standard errors.
func (r Rule) Symmetric(value, stdErr float64) Estimate {
	return Estimate{Value: value, StdErr: stdErr, Lo: value - r.T*stdErr, Hi: value + r.T*stdErr, Confidence: r.Confidence}
}

// Skewed returns the estimate of an average whose terms have one sign. Its
// interval is symmetric in the logarithm: such an average is skewed, and its
// standard error is smallest just when it falls short.
func (r Rule) Skewed(value, stdErr float64) Estimate {
	e := Estimate{Value: value, StdErr: stdErr, Confidence: r.Confidence}
	if value != 0 {
		factor := math.Exp(r.T * stdErr / value)
		e.Lo, e.Hi = value/factor, value*factor
	}
	return e
}

// Woodruff returns the estimate of a quantile whose tail mass could be anything
// from least to most. The interval is the quantiles of those two, after Woodruff
// (1952). That needs no density, and stays honest at an atom.
func (r Rule) Woodruff(value, least, most float64, quantile func(tail float64) float64) Estimate {
	lo, hi := min(quantile(most), value), max(quantile(least), value)
	return Estimate{Value: value, StdErr: (hi - lo) / (2 * r.T), Lo: lo, Hi: hi, Confidence: r.Confidence}
}

// TailMean returns q + excess/mass: the mean of the tail of this mass beyond the
// quantile q, where excess estimates E(X - q)⁺. An error in q changes that only
// to second order, so the interval is that of the excess, unless q's is open:
// Sun and Hong (2010), "Asymptotic representations for importance-sampling
// estimators of value-at-risk and conditional value-at-risk", Theorem 2.
func TailMean(q, excess Estimate, mass float64) Estimate {
	e := excess
	e.Value /= mass
	e.StdErr /= mass
	e.Lo /= mass
	e.Hi /= mass
	e = e.Plus(q.Value)
	if math.IsInf(q.Lo, 0) {
		e.Lo = q.Lo
	}
	if math.IsInf(q.Hi, 0) {
		e.Hi = q.Hi
	}
	return e
}

// Difference returns a - b, whose errors have the correlation rho, with the
// warnings of both. Each side of the interval combines like a standard error,
// as in Zou and Donner (2008), which keeps any asymmetry.
func Difference(a, b Estimate, rho float64) Estimate {
	combine := func(x, y float64) float64 {
		if math.IsInf(y, 0) {
			return y
		}
		return math.Hypot(x-rho*y, y*math.Sqrt(max(1-rho*rho, 0)))
	}
	d := a.Value - b.Value
	return Estimate{
		Value:      d,
		StdErr:     combine(a.StdErr, b.StdErr),
		Lo:         d - combine(a.Value-a.Lo, b.Hi-b.Value),
		Hi:         d + combine(a.Hi-a.Value, b.Value-b.Lo),
		Confidence: a.Confidence,
		Warnings:   slices.Concat(a.Warnings, b.Warnings),
	}
}
