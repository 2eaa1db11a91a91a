package marginal

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

const (
	// thin is the share of a tail below which a difference of two tails has
	// lost too many digits, and the density is integrated instead.
	thin = 0x1p-7
	// tolerance is asked of every quadrature.
	tolerance = 1e-11
)

// An edge is a point with a law's log CDF and log tail there.
type edge struct{ x, logp, logq float64 }

// edgeAt returns the edge at x, with both its tails to full precision.
func edgeAt(law continuous, x float64) edge {
	logq := law.LogTailProb(x)
	if logq > -0.1 {
		return edge{x, law.logCDF(x), logq}
	}
	return edge{x, numeric.LogComplement(logq), logq}
}

// logMass returns log P(a < X <= b), from the smaller pair of tails.
func logMass(law continuous, a, b edge) float64 {
	if a.x >= b.x {
		return math.Inf(-1)
	}
	outer, inner := a.logq, b.logq
	if b.logp < a.logq {
		outer, inner = b.logp, a.logp
	}
	if outer-inner < thin {
		return logMoment(law, a.x, b.x, 0)
	}
	return numeric.LogSub(outer, inner)
}

// logMoment returns the log of the integral of (x-a)^k f(x) over a thin range.
func logMoment(law continuous, a, b, k float64) float64 {
	width := b - a
	level := law.logDensity(a + width/2)
	if math.IsInf(level, -1) {
		return level
	}
	sum, _ := numeric.Integrate(func(u float64) float64 {
		return math.Pow(u, k) * math.Exp(law.logDensity(a+u*width)-level)
	}, tolerance, 0, 1)
	return level + (k+1)*numeric.Log(width) + math.Log(sum)
}

// A window is a continuous law conditioned on a range of positive probability.
type window struct {
	law     continuous
	lo, hi  edge
	logMass float64
}

// newWindow returns the law given that it lies between lo and hi.
func newWindow(law continuous, lo, hi float64) Law {
	w := window{law: law, lo: edgeAt(law, lo), hi: edgeAt(law, hi)}
	w.logMass = logMass(law, w.lo, w.hi)
	if !numeric.Finite(w.logMass) {
		return invalid()
	}
	return w
}

func (window) Check() error { return nil }
func (window) sealed()      {}

func (w window) FromNormal(z float64) float64   { return w.invert(normal.LogTails(z)) }
func (w window) Quantile(p float64) float64     { return w.invert(fromBelow(p)) }
func (w window) TailQuantile(q float64) float64 { return w.invert(fromAbove(q)) }
func (w window) TailProb(x float64) float64     { return math.Exp(w.LogTailProb(x)) }

func (w window) edge(x float64) edge { return edgeAt(w.law, clamp(x, w.lo.x, w.hi.x)) }

// logShare returns the log of the window's probability between a and b.
func (w window) logShare(a, b edge) float64 { return min(0, logMass(w.law, a, b)-w.logMass) }

func (w window) CDF(x float64) float64 { return math.Exp(w.logShare(w.lo, w.edge(x))) }

func (w window) LogTailProb(x float64) float64 {
	e := w.edge(x)
	if logq := w.logShare(e, w.hi); logq < -thin {
		return logq
	}
	return numeric.LogComplement(w.logShare(w.lo, e))
}

func (w window) Density(x float64) float64 {
	if x < w.lo.x || x > w.hi.x {
		return 0
	}
	return math.Exp(w.law.logDensity(x) - w.logMass)
}

// invert returns the value whose lower and upper tails have these logarithms.
func (w window) invert(logp, logq float64) float64 {
	below, above := logp+w.logMass, logq+w.logMass
	p, q := numeric.LogAdd(w.lo.logp, below), numeric.LogAdd(w.hi.logq, above)
	if p < q {
		q = numeric.LogComplement(p)
	} else {
		p = numeric.LogComplement(min(q, 0))
	}
	x := clamp(w.law.invert(p, q), w.lo.x, w.hi.x)

	// Close to a bound, those sums have rounded away part of the distance from
	// it. Newton's method on the mass between brings that back.
	from, mass, sign := w.lo, below, 1.0
	if logq < logp {
		from, mass, sign = w.hi, above, -1
	}
	share := mass - min(from.logp, from.logq)
	switch {
	case share < -20:
		x = from.x + sign*math.Exp(mass-w.law.logDensity(from.x))
	case !(share < -7):
		return x
	}
	x = clamp(x, w.lo.x, w.hi.x)
	if x != from.x {
		logf := w.law.logDensity(x)
		have := logMoment(w.law, min(x, from.x), max(x, from.x), 0)
		x += sign * (math.Exp(mass-logf) - math.Exp(have-logf))
	}
	return clamp(x, w.lo.x, w.hi.x)
}

func (w window) Mean() float64 {
	if math.IsInf(w.lo.logp, -1) && math.IsInf(w.hi.logq, -1) {
		return w.law.Mean()
	}
	if lo := w.Quantile(0); numeric.Finite(lo) {
		if mean := lo + w.Excess(lo); !(math.Abs(mean) < thin*math.Abs(lo)) {
			return mean
		}
	} else {
		// Quadrature over the score cannot reach the end of a heavy left tail.
		switch law := w.law.(type) {
		case StudentT:
			law.Mu = -law.Mu
			return -newWindow(law, -w.hi.x, math.Inf(1)).Mean()
		case wrapped:
			return w.hi.x - law.integral(w.hi.x, law.lo)/math.Exp(w.logMass)
		}
	}
	median := w.Quantile(0.5)
	return median + w.meanAbove(median)
}

func (w window) Excess(x float64) float64 {
	switch {
	case math.IsNaN(x):
		return x
	case math.IsInf(x, -1):
		return -x
	case x < w.lo.x:
		return w.Excess(w.lo.x) + (w.lo.x - x)
	}
	e := w.edge(x)
	mass := logMass(w.law, e, w.hi)
	if math.IsInf(mass, -1) {
		return 0
	}
	// The whole law's excess, less what lies beyond the window.
	whole, beyond := w.law.Excess(x), 0.0
	if !math.IsInf(w.hi.logq, -1) {
		beyond = w.law.Excess(w.hi.x) + scaledExp(w.hi.x-x, w.hi.logq)
	} else if math.IsInf(whole, 1) || math.IsNaN(whole) {
		return whole
	}
	switch {
	case whole > 1e-305 && whole-beyond > thin*whole:
		return scaledExp(whole-beyond, -w.logMass)
	case mass-min(e.logq, w.hi.logp) < math.Log(thin):
		return math.Exp(logMoment(w.law, x, w.hi.x, 1) - w.logMass)
	}
	return scaledExp(window{w.law, e, w.hi, mass}.meanAbove(x), mass-w.logMass)
}

// meanAbove returns E X - x by quadrature over the normal score, in which the
// integrand is smooth whatever the law's scale and however far out the window.
func (w window) meanAbove(x float64) float64 {
	points := []float64{-38, -30, -22, -15, -9, -3, 0, 3, 9, 15, 22, 30, 38}
	// Unless a bound is far out, the quantile has reached it by |z| = 9.
	if w.hi.logq-w.logMass > -20 {
		points = points[:len(points)-4]
	}
	if w.lo.logp-w.logMass > -20 {
		points = points[4:]
	}
	sum, _ := numeric.Integrate(func(z float64) float64 {
		return (clamp(w.FromNormal(z), -math.MaxFloat64, math.MaxFloat64) - x) * normal.Density(z)
	}, tolerance, points...)
	return sum
}
