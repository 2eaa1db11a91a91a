// Package twist is the exponential change of measure, after Siegmund (1976),
// "Importance sampling in the Monte Carlo study of sequential tests".
//
// Let S have the cumulant function K(θ) = log E[exp(θ·S)]. Its law twisted by θ has
// the density exp(θ·s - K(θ)) against the true one, the mean K′(θ) and the variance
// K″(θ). A draw from it has the log likelihood ratio K(θ) - θ·S. That is right for
// any θ; the θ with K′(θ) = x suits the tail beyond x.
package twist

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// Cumulants describe a law twisted by Theta. From a pole of K on, K is +Inf.
type Cumulants struct {
	Theta             float64
	K, Mean, Variance float64 // K(θ), K′(θ) and K″(θ)
}

// Add makes c the cumulants of a sum with one more independent term.
func (c *Cumulants) Add(term Cumulants) {
	c.K += term.K
	c.Mean += term.Mean
	c.Variance += term.Variance
}

// LogRatio returns K(θ) - θ·s, the log likelihood ratio of the draw s. It is also the
// logarithm of Chernoff's bound on the tail beyond s.
func (c Cumulants) LogRatio(s float64) float64 { return c.K - c.Theta*s }

// Entropy returns θ·K′(θ) - K(θ), that of the twisted law relative to the true one.
func (c Cumulants) Entropy() float64 { return -c.LogRatio(c.Mean) }

// A Range bounds the search for |θ|, and says to what fraction of itself it is wanted.
type Range struct{ Least, Most, Tolerance float64 }

// Solve returns the twist with K′(θ) = x, on either side of the mean. It stops just
// short of x, or earlier where K ceases to be finite or the range ends.
func (r Range) Solve(x float64, at func(theta float64) Cumulants) Cumulants {
	best := at(0)
	sign := math.Copysign(1, x-best.Mean)
	r.Greatest(func(size float64) bool {
		c := at(sign * size)
		short := numeric.Finite(c.K) && sign*(x-c.Mean) > 0
		if short {
			best = c
		}
		return short
	})
	return best
}

// Greatest returns the greatest θ of the range at which a condition holds, or 0 if it
// finds none. Once false, the condition must stay false.
//
// Positive floats are ordered as their bits are. Bisecting those takes at most 63
// steps, at any scale and however near a pole.
func (r Range) Greatest(holds func(theta float64) bool) float64 {
	lo, hi := math.Float64bits(r.Least), math.Float64bits(r.Most)
	greatest := 0.0
	for width := max(uint64(r.Tolerance*0x1p52), 1); hi > lo+width; {
		mid := lo + (hi-lo)/2
		if theta := math.Float64frombits(mid); holds(theta) {
			lo, greatest = mid, theta
		} else {
			hi = mid
		}
	}
	return greatest
}

// A Mixture adds up the likelihood ratio of one draw against several twists,
//
//	w = 1 / Σⱼ shareⱼ/wⱼ,
//
// which is at most wⱼ/shareⱼ for each of them: Hesterberg (1995), "Weighted average
// importance sampling and defensive mixture distributions". The zero value is empty.
type Mixture struct {
	sum, logScale float64 // the Σ is sum·exp(logScale)
}

// Add takes in a component with its share and its own log ratio at the draw.
func (m *Mixture) Add(share, logRatio float64) {
	const overflow = 700
	if share == 0 {
		return
	}
	if -logRatio-m.logScale > overflow {
		m.sum *= math.Exp(m.logScale + logRatio)
		m.logScale = -logRatio
	}
	m.sum += share * math.Exp(-logRatio-m.logScale)
}

// LogRatio returns log w.
func (m Mixture) LogRatio() float64 { return -math.Log(min(m.sum, math.MaxFloat64)) - m.logScale }
