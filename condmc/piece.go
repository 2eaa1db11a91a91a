package condmc

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A piece is a part of the law of the sum, given one draw: with this weight,
// the sum is rest + Y for a Y of the term's law. Every estimator here is a way
// to make pieces.
//
// Under Asmussen and Kroese's, Y counts only where it is the largest term, and
// floor is the largest of the others; else floor is -Inf. If Y can tie with
// them, each of the tied is the largest with equal chance.
type piece struct {
	term   *term
	weight float64
	rest   float64
	floor  float64
	tie    float64 // the chance that Y wins a tie at floor
	given  given   // what a copula knows of Y
	last   bool    // it ends its draw
}

// A measure is a function of the law of the sum at a point.
type measure int

const (
	tail measure = iota
	cdf
	density
	excess
)

// slack allows for rounding at an atom, so that 0.1 + 0.2 does not exceed 0.3.
const slack = 1e-13

// A view evaluates pieces under a copula, or under independence if link is nil.
type view struct{ link link }

// value returns the piece's share of m at x. offset is uniform on [0, 1).
func (v view) value(m measure, p *piece, x, offset float64) float64 {
	y := x - p.rest
	if p.term.atoms {
		y += slack * (math.Abs(x) + math.Abs(p.rest))
	}
	above := y >= p.floor
	switch m {
	case tail:
		if above {
			return p.weight * v.tail(p, y)
		}
		return p.weight * (v.tail(p, p.floor) + v.tied(p))
	case cdf:
		if !above {
			return 0
		}
		if math.IsInf(p.floor, -1) {
			return p.weight * v.cdf(p, y)
		}
		return p.weight * (v.cdf(p, y) - v.cdf(p, p.floor) + v.tied(p))
	case density:
		if !above {
			return 0
		}
		return p.weight * v.density(p, y)
	}
	if above {
		return p.weight * v.excess(p, y, offset)
	}
	return p.weight * (v.excess(p, p.floor, offset) + (p.floor-y)*(v.tail(p, p.floor)+v.tied(p)))
}

// tied returns the chance that Y equals the floor and counts as the largest.
func (v view) tied(p *piece) float64 {
	if !p.term.atoms {
		return 0
	}
	return p.tie * (v.tail(p, math.Nextafter(p.floor, math.Inf(-1))) - v.tail(p, p.floor))
}

// conditional returns the logarithms of Y's CDF and tail at y, and of its
// density over the marginal's, under the copula.
func (v view) conditional(p *piece, y float64) (logp, logq, logc float64) {
	logq = p.term.law.LogTailProb(y)
	logp = math.Log(-math.Expm1(logq))
	if logq > -0.5 {
		logp = math.Log(p.term.law.CDF(y))
	}
	if math.IsInf(logp, -1) || math.IsInf(logq, -1) {
		return logp, logq, math.Inf(-1)
	}
	return v.link.conditional(p.given, logp, logq)
}

func (v view) tail(p *piece, y float64) float64 {
	if v.link == nil {
		return p.term.tail(y)
	}
	_, logq, _ := v.conditional(p, y)
	return math.Exp(logq)
}

func (v view) cdf(p *piece, y float64) float64 {
	if v.link == nil {
		return p.term.cdf(y)
	}
	logp, _, _ := v.conditional(p, y)
	return math.Exp(logp)
}

func (v view) density(p *piece, y float64) float64 {
	f := p.term.density(y)
	if v.link == nil || f == 0 {
		return f
	}
	_, _, logc := v.conditional(p, y)
	return math.Exp(logc + math.Log(f))
}

// excess returns E(Y - y)⁺. Without a closed form it integrates the quantile
// over the tail probabilities P(Y > y)·s⁴, which flattens a power tail, at
// equally spaced s from a random offset. That is unbiased, and what error it
// has shows in the interval.
func (v view) excess(p *piece, y, offset float64) float64 {
	if v.link == nil && numeric.Finite(p.term.overLimit) {
		return p.term.excess(y)
	}
	const nodes = 6
	q, total := v.tail(p, y), 0.0
	if q < 1e-280 {
		return 0
	}
	for k := range nodes {
		s := (float64(k) + 1 - offset) / nodes
		z := normal.TailQuantile(min(max(q*s*s*s*s, 1e-300), 1-0x1p-53))
		if v.link != nil {
			z = v.link.score(p.given, z)
		}
		total += 4 * s * s * s * max(p.term.fromNormal(z)-y, 0)
	}
	return q * total / nodes
}

// A topTwo tracks the two largest of some values, with their ties.
type topTwo struct {
	first, second   float64
	firsts, seconds int
}

func newTopTwo() topTwo { return topTwo{first: math.Inf(-1), second: math.Inf(-1)} }

func (l *topTwo) add(x float64) {
	switch {
	case x > l.first:
		*l = topTwo{x, l.first, 1, l.firsts}
	case x == l.first:
		l.firsts++
	case x > l.second:
		l.second, l.seconds = x, 1
	case x == l.second:
		l.seconds++
	}
}

// without returns the floor and the tie of a piece for the term that had the
// value own, or NaN if it was not added.
func (l topTwo) without(own float64) (floor, tie float64) {
	switch {
	case own != l.first:
		return l.first, 1 / float64(l.firsts+1)
	case l.firsts > 1:
		return l.first, 1 / float64(l.firsts)
	}
	return l.second, 1 / float64(l.seconds+1)
}
