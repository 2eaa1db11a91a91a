package steer

import (
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// A span is an interval of one of a step's uniform draws.
type span struct {
	draw   int
	lo, hi float64
}

func (s span) width() float64 { return s.hi - s.lo }

// A band is a span that takes a share of the values of its draw.
type band struct {
	span
	share, density float64
	zLo, zHi       float64 // the normal scores of its ends
}

func bandOf(s span, share float64) band {
	return band{s, share, share / s.width(), normal.Quantile(s.lo), normal.Quantile(s.hi)}
}

// A tilt is a law for one draw: a mixture of uniforms on bands, each inside the next.
type tilt []band

// widenings are the bands around a span whose edges may move with the step's other draws, as
// where clocks race. The shares suit an edge that is exponential, with its median at the span's.
var widenings = [...]struct{ times, share float64 }{{1, 0.4}, {4, 0.4}, {12, 0.15}, {150, 0.05}}

func widened(s span) (t tilt) {
	for _, w := range widenings {
		width := min(w.times*s.width(), 1)
		lo := min(max((s.lo+s.hi-width)/2, 0), 1-width)
		t = append(t, bandOf(span{s.draw, lo, min(lo+width, 1)}, w.share))
	}
	return t
}

// score turns a uniform into the normal score of a value of the tilt.
func (t tilt) score(u float64) float64 {
	for len(t) > 1 && u >= t[0].share {
		u -= t[0].share
		t = t[1:]
	}
	b := t[0]
	z := normal.Quantile(min(max(b.lo+u/b.density, 0x1p-53), 1-0x1p-53))
	return min(max(z, b.zLo), b.zHi) // rounding must not leave the band
}

// A move is a law for a step's draws. Those without a tilt keep their own.
type move []tilt

// density returns that of the move over the step's own, at the scores that a step used. A draw
// that the step did not make is integrated out.
func (m move) density(scores []float64) float64 {
	product := 1.0
	for _, t := range m {
		if t[0].draw >= len(scores) {
			continue
		}
		z, sum := scores[t[0].draw], 0.0
		for i := len(t) - 1; i >= 0 && t[i].zLo <= z && z <= t[i].zHi; i-- {
			sum += t[i].density
		}
		product *= sum
	}
	return product
}

// A Law is what a survey found of a step.
type Law struct {
	// Parts add up to 1. Several may have the same outcome.
	Parts  []Part
	Slits  []Slit
	moves  []move // the first is the step's own law
	widths widths
}

// A Part is some of the chance of an outcome, which one move supplies.
type Part struct {
	Outcome uint64
	Chance  float64
	move    int
}

// A Proposal is a mixture of moves. The zero value is the step's own law.
type Proposal struct {
	moves  []move
	shares []float64
	widths widths
}

// Proposal returns the one that draws each outcome in proportion to its chance times its worth.
// A share is spread evenly over the moves instead, in case the worths are wrong. Another keeps the
// step's own law, which bounds the likelihood ratio, as in Hesterberg (1995), "Weighted average
// importance sampling and defensive mixture distributions".
func (l Law) Proposal(worth func(outcome uint64) float64, own, even float64) Proposal {
	shares, total := make([]float64, len(l.moves)), 0.0
	for _, p := range l.Parts {
		share := p.Chance * worth(p.Outcome)
		shares[p.move] += share
		total += share
	}
	if total == 0 {
		return Proposal{}
	}
	for k := range shares {
		shares[k] = (1-own-even)*shares[k]/total + even/float64(len(shares))
	}
	shares[0] += own
	return Proposal{l.moves, shares, l.widths}
}

// Draw starts a step under a proposal, and returns its rng.
func (r *Rand) Draw(p *Proposal) *rand.Rand {
	r.begin()
	rest := r.source.Rest
	if p.moves == nil {
		return rest
	}
	r.widths = p.widths
	k := 0
	for u := rest.Float64(); k+1 < len(p.shares) && u >= p.shares[k]; k++ {
		u -= p.shares[k]
	}
	for _, t := range p.moves[k] {
		r.set(t[0].draw, t.score(rest.Float64()))
	}
	return r.rng
}

// Ratio returns the likelihood ratio of the step that was just made under a proposal.
func (r *Rand) Ratio(p *Proposal) float64 {
	if p.moves == nil {
		return 1
	}
	density := 0.0
	for k, m := range p.moves {
		density += p.shares[k] * m.density(r.used)
	}
	return 1 / density
}
