package marginal

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

func isProbability(p float64) bool { return 0 <= p && p <= 1 }
func isPositive(x float64) bool    { return 0 < x && x <= math.MaxFloat64 }

// nanUnless returns x if ok, and NaN otherwise.
func nanUnless(ok bool, x float64) float64 {
	if ok {
		return x
	}
	return math.NaN()
}

// clamp returns the point of [lo, hi] nearest to x. NaN stays NaN.
func clamp(x, lo, hi float64) float64 { return min(max(x, lo), hi) }

// fromBelow returns the log CDF and log tail at the quantile p.
func fromBelow(p float64) (logp, logq float64) {
	p = nanUnless(isProbability(p), p)
	return numeric.Log(p), math.Log1p(-p)
}

// fromAbove returns the log CDF and log tail at the tail quantile q.
func fromAbove(q float64) (logp, logq float64) {
	logq, logp = fromBelow(q)
	return logp, logq
}

// logOf returns log p, given q = 1 - p as well.
func logOf(p, q float64) float64 {
	if q < 0.5 {
		return math.Log1p(-q)
	}
	return numeric.Log(p)
}

// logRatio returns log(x/y), also where x/y is out of range.
func logRatio(x, y float64) float64 {
	if r := x / y; 1e-300 < r && r < 1e300 {
		return math.Log(r)
	}
	return numeric.Log(x) - numeric.Log(y)
}

// scaledExp returns scale·exp(u), also where exp(u) is out of range.
func scaledExp(scale, u float64) float64 {
	if math.Abs(u) < 700 {
		return scale * math.Exp(u)
	}
	return numeric.Exp(numeric.Log(scale) + u)
}
