package marginal

import (
	"errors"
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Distribution is a continuous law with the methods of gonum's stat/distuv.
// They must be safe for concurrent use.
type Distribution interface {
	CDF(x float64) float64      // P(X <= x)
	Survival(x float64) float64 // P(X > x)
	Prob(x float64) float64     // the density
	Quantile(p float64) float64 // at 0 and 1, the ends of the support
	Mean() float64
}

// Wrap returns dist as a Law. It is the way to use one of gonum's continuous
// distributions, or your own.
//
// The tails reach as far as dist's CDF and Survival are accurate, and no
// further: a quantile is checked against them, and solved from them if it is
// off. A Survival that is computed as 1 - CDF, as in gonum's Normal, LogNormal
// and GumbelRight, has four digits left at 1e-12 and is 0 near 1e-16, so
// FromNormal stops growing near z = 8.3. LogTailProb is -Inf once Survival
// underflows. Prefer this package's own laws where there is one.
//
// Mean is dist's. Excess comes from quadrature of Survival, and is NaN if the
// tail is too heavy, or Survival too coarse, for about six digits.
// A panic in dist becomes NaN. Check compares Quantile with
// CDF and Survival, and so refuses a law with atoms at its quartiles.
func Wrap(dist Distribution) Law {
	if isNil(dist) {
		return wrapped{err: errors.New("marginal: Wrap's distribution is nil, want one such as distuv.Laplace")}
	}
	w := wrapped{dist: dist, lo: math.Inf(-1), hi: math.Inf(1)}
	if lo := w.call(Distribution.Quantile, 0); !math.IsNaN(lo) {
		w.lo = lo
	}
	if hi := w.call(Distribution.Quantile, 1); !math.IsNaN(hi) {
		w.hi = hi
	}
	for _, p := range [...]float64{0.25, 0.5, 0.75} {
		x := w.Quantile(p)
		if cdf, tail := w.CDF(x), w.TailProb(x); !(math.Abs(cdf-p) < 1e-6 && math.Abs(1-tail-p) < 1e-6) {
			return wrapped{err: fmt.Errorf("marginal: Wrap's %T has CDF %v and Survival %v at its %v quantile, want a continuous law with valid parameters", dist, cdf, tail, p)}
		}
	}
	w.median = w.Quantile(0.5)
	return w
}

// wrapped is a user's distribution as a Law.
type wrapped struct {
	dist   Distribution
	lo, hi float64 // the support
	median float64
	err    error
}

func (w wrapped) Check() error { return w.err }
func (wrapped) sealed()        {}

// call returns method(x), or NaN if that panics, as gonum does on bad input.
func (w wrapped) call(method func(Distribution, float64) float64, x float64) (y float64) {
	if w.err != nil || math.IsNaN(x) {
		return math.NaN()
	}
	defer func() {
		if recover() != nil {
			y = math.NaN()
		}
	}()
	return method(w.dist, x)
}

// probability calls a CDF or Survival only inside the support.
func (w wrapped) probability(method func(Distribution, float64) float64, x, atLo float64) float64 {
	switch {
	case w.err == nil && x <= w.lo:
		return atLo
	case w.err == nil && x >= w.hi:
		return 1 - atLo
	}
	return clamp(w.call(method, x), 0, 1)
}

func (w wrapped) CDF(x float64) float64          { return w.probability(Distribution.CDF, x, 0) }
func (w wrapped) TailProb(x float64) float64     { return w.probability(Distribution.Survival, x, 1) }
func (w wrapped) LogTailProb(x float64) float64  { return logOf(w.TailProb(x), w.CDF(x)) }
func (w wrapped) logCDF(x float64) float64       { return logOf(w.CDF(x), w.TailProb(x)) }
func (w wrapped) logDensity(x float64) float64   { return numeric.Log(w.Density(x)) }
func (w wrapped) Quantile(p float64) float64     { return w.at(p, 1-p) }
func (w wrapped) TailQuantile(q float64) float64 { return w.at(1-q, q) }
func (w wrapped) FromNormal(z float64) float64   { return w.at(normal.CDF(z), normal.Tail(z)) }

func (w wrapped) invert(logp, logq float64) float64 { return w.at(math.Exp(logp), math.Exp(logq)) }

func (w wrapped) Density(x float64) float64 {
	if x < w.lo || x > w.hi || math.IsInf(x, 0) {
		return nanUnless(w.err == nil, 0)
	}
	return w.call(Distribution.Prob, x)
}

func (w wrapped) Mean() float64 {
	return w.call(func(d Distribution, _ float64) float64 { return d.Mean() }, 0)
}

// at returns the point with CDF p and tail q.
func (w wrapped) at(p, q float64) float64 {
	switch {
	case w.err != nil || !isProbability(p) || !isProbability(q):
		return math.NaN()
	case p == 0:
		return w.lo
	case q == 0:
		return w.hi
	}
	miss := func(x float64) float64 {
		if p < q {
			return w.CDF(x) - p
		}
		return q - w.TailProb(x)
	}
	if x := w.call(Distribution.Quantile, p); math.Abs(miss(x)) <= 1e-12*min(p, q) {
		return x
	}
	// At absurd arguments a CDF may overflow to NaN. The side that they lie on
	// is clear all the same, but the answer itself must not border on one.
	median := w.call(Distribution.Quantile, 0.5)
	x := numeric.Least(func(x float64) bool {
		m := miss(x)
		return m >= 0 || math.IsNaN(m) && x > median
	}, w.lo, w.hi)
	return nanUnless(!math.IsNaN(miss(x)+miss(math.Nextafter(x, w.lo))), x)
}

func (w wrapped) Excess(x float64) float64 {
	switch {
	case w.err != nil || math.IsNaN(x):
		return math.NaN()
	case math.IsInf(w.Mean(), 1) || math.IsInf(x, -1):
		return math.Inf(1)
	case x < w.median:
		return w.integral(w.median, w.hi) + (w.median - x) - w.integral(w.median, max(x, w.lo))
	}
	return w.integral(min(x, w.hi), w.hi)
}

// integral returns the area under the tail from x up to end, or under the CDF
// from x down to end. It works in the log of the distance from x, where a tail
// of any scale, light or heavy, is one smooth hump.
func (w wrapped) integral(x, end float64) float64 {
	tail, sign := w.TailProb, 1.0
	if end < x {
		tail, sign = w.CDF, -1
	}
	height := tail(x)
	if x == end || height == 0 {
		return 0
	}
	halfway := w.Quantile(height / 2)
	if sign > 0 {
		halfway = w.TailQuantile(height / 2)
	}
	f := func(u float64) float64 { return tail(x+sign*math.Exp(u)) * math.Exp(u) }
	last := min(numeric.Log(math.Abs(end-x)), 700)
	peak := min(numeric.Log(math.Abs(halfway-x)), last)
	points := []float64{peak - 32, peak - 12, peak - 4, peak}
	for step := 1.0; ; step *= 2 {
		u := min(peak+step, last)
		points = append(points, u)
		if u == last || !(f(u) > 1e-20*f(peak)) {
			break
		}
	}
	area, err := numeric.Integrate(f, tolerance, points...)
	if math.IsInf(end, 0) {
		// What the hump still holds where the tail rounds to 0, or the floats
		// end, is area that could not be counted.
		vanished := numeric.Least(func(u float64) bool { return !(f(u) > 0) }, peak, points[len(points)-1])
		err += f(vanished - 0.01)
	}
	return nanUnless(err <= 1e-6*area, area)
}
