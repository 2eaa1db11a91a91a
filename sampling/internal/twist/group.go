package twist

import (
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A group is a sum S of independent laws that share one θ.
type group []law

// cumulants describes a group under the twist θ, from its anchor a.
type cumulants struct {
	theta    float64
	anchor   numeric.Sum
	k, slope float64 // K(θ) - θ·a and K'(θ) - a
}

func (g group) at(theta float64) cumulants {
	c := cumulants{theta: theta}
	for i := range g {
		l := &g[i]
		q, k, slope := l.twist(theta)
		c.k, c.slope = c.k+k, c.slope+l.c*slope
		if q.anchor != 0 {
			c.anchor = l.plus(c.anchor, q.anchor)
		}
	}
	return c
}

func (c cumulants) mean() numeric.Sum { return c.anchor.Plus(c.slope) }

// entropy returns θ·K'(θ) - K(θ), which rises with θ. Chernoff's bound on the
// tail beyond the twisted mean is exp(-entropy).
func (c cumulants) entropy() float64 { return c.theta*c.slope - c.k }

// logDensity returns θ·s - K(θ).
func (c cumulants) logDensity(s numeric.Sum) float64 {
	return c.theta*difference(s, c.anchor) - c.k
}

// step returns the least move of S, or 0 if S has a density.
func (g group) step() float64 {
	step := math.Inf(1)
	for _, l := range g {
		if !l.counts() {
			return 0
		}
		if !l.constant() {
			step = min(step, math.Abs(l.c))
		}
	}
	return step
}

// top returns the greatest S, if there is one.
func (g group) top() (top numeric.Sum, bounded bool) {
	for _, l := range g {
		switch {
		case l.kind == Bernoulli && (l.c > 0 || l.constant()):
			top = l.plus(top, l.n)
		case l.kind == Normal || l.c > 0:
			return top, false
		}
	}
	return top, true
}

// aim returns the mean that serves the event S > x. On a lattice it is at least
// a step above the usual loss: P(S > 0) may be tiny though 0 is under the mean.
func (g group) aim(x float64) float64 {
	if step, usual := g.step(), g.at(0).anchor.Value(); x >= usual && finite(step) {
		return max(x, usual+step)
	}
	return x
}

// maxEntropy is that of a tail too small for a float64.
const maxEntropy = 750

// solve returns the θ ≥ 0 at which the twisted mean reaches x or the entropy
// its limit, whichever comes first. No θ takes the mean to the greatest loss,
// so it stops half a step short, where that loss is drawn often.
func (g group) solve(x, limit float64) float64 {
	target, step := exactly(x), g.step()
	if math.IsInf(step, 1) {
		return 0 // S is constant
	}
	if top, bounded := g.top(); bounded {
		if last := top.Plus(-step / 2); difference(target, last) > 0 {
			target = last
		}
	}
	short := func(theta float64) bool { // false on overflow, and past a pole
		c := g.at(theta)
		return difference(c.mean(), target) < 0 && c.entropy() < limit && finite(c.k)
	}
	if !short(0) {
		return 0
	}
	// Positive floats are ordered as their bits are. Bisecting those needs no
	// bracket, and takes 63 steps at any scale and however near a pole.
	lo, hi := uint64(0), math.Float64bits(math.Inf(1))
	for hi-lo > 1 {
		if mid := lo + (hi-lo)/2; short(math.Float64frombits(mid)) {
			lo = mid
		} else {
			hi = mid
		}
	}
	return math.Float64frombits(lo)
}

// A tilt is a group's law under one twist.
type tilt struct {
	cumulants
	laws []twisted
}

func (g group) tilt(theta float64) tilt {
	t := tilt{g.at(theta), make([]twisted, len(g))}
	for i := range g {
		t.laws[i], _, _ = g[i].twist(theta)
	}
	return t
}

// draw returns S under t, and the total size of what was added up.
func (g group) draw(rng *rand.Rand, t *tilt) (s numeric.Sum, size float64) {
	for i := range g {
		l := &g[i]
		if x := l.draw(rng, t.laws[i]); x != 0 {
			s, size = l.plus(s, x), size+math.Abs(x*l.c)
		}
	}
	return s, size
}
