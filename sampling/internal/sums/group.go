package sums

import (
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/twist"
)

// A group is a sum S of independent laws that share one θ.
type group []law

// cumulants are those of S - anchor, where the anchor is the sum of the laws' own.
type cumulants struct {
	twist.Cumulants
	anchor numeric.Sum
}

// at returns the group's cumulants under the twist θ, but for the variance.
func (g group) at(theta float64) (c cumulants) {
	c.Theta = theta
	for i := range g {
		l := &g[i]
		q, k, slope := l.twist(theta)
		c.Add(twist.Cumulants{K: k, Mean: l.c * slope})
		if q.anchor != 0 {
			c.anchor = l.plus(c.anchor, q.anchor)
		}
	}
	return c
}

// mean returns that of S itself.
func (c cumulants) mean() numeric.Sum { return c.anchor.Plus(c.Mean) }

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

// meanFor returns the mean that serves the event S > x. On a lattice it is at least
// a step above the usual loss: P(S > 0) may be tiny though 0 is under the mean.
func (g group) meanFor(x float64) float64 {
	if step, usual := g.step(), g.at(0).anchor.Value(); x >= usual && numeric.Finite(step) {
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
	target, step := numeric.Sum{}.Plus(x), g.step()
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
		return difference(c.mean(), target) < 0 && c.Entropy() < limit && numeric.Finite(c.K)
	}
	if !short(0) {
		return 0
	}
	return twist.Range{Most: math.Inf(1)}.Greatest(short)
}

// A twistedGroup is a group's law under one twist.
type twistedGroup struct {
	cumulants
	laws []twisted
}

func (g group) twist(theta float64) twistedGroup {
	t := twistedGroup{g.at(theta), make([]twisted, len(g))}
	for i := range g {
		t.laws[i], _, _ = g[i].twist(theta)
	}
	return t
}

// draw returns S under t, and the total size of what was added up.
func (g group) draw(rng *rand.Rand, t *twistedGroup) (s numeric.Sum, size float64) {
	for i := range g {
		l := &g[i]
		if x := l.draw(rng, t.laws[i]); x != 0 {
			s = l.plus(s, x)
			size += math.Abs(x * l.c)
		}
	}
	return s, size
}
