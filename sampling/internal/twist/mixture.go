package twist

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Mixture draws a sum from several twists in equal shares. It is safe for
// concurrent use.
type Mixture struct {
	sum   *Sum
	parts []part
}

// A part holds a twist for each tier, as a rule all by the same θ.
type part []tilt

// Toward returns a mixture that serves the tail beyond each of the finite
// targets. With none it is the sum's own law.
func (s *Sum) Toward(targets []float64) *Mixture {
	m := &Mixture{sum: s}
	for _, x := range targets {
		m.add(slices.Repeat([]float64{s.Theta(x)}, len(s.tiers)))
		for _, thetas := range s.routes(x) {
			m.add(thetas)
		}
	}
	if m.parts == nil {
		m.add(make([]float64, len(s.tiers)))
	}
	return m
}

// add adds the part with a θ for each tier, unless m has it.
func (m *Mixture) add(thetas []float64) {
	for _, p := range m.parts {
		if slices.EqualFunc(p, thetas, func(t tilt, theta float64) bool { return t.theta == theta }) {
			return
		}
	}
	p := make(part, len(thetas))
	for k, theta := range thetas {
		p[k] = m.sum.tiers[k].tilt(theta)
	}
	m.parts = append(m.parts, p)
}

// routes returns the twists, a θ for each tier, for an x between clusters. S
// passes it by one more step of the coarsest tier, or else from the cluster
// below, where the finer tiers face the same choice. A single θ would draw only
// the first way, and miss the others with no sign of it in the sample.
func (s *Sum) routes(x float64) (routes [][]float64) {
	if len(s.tiers) == 1 {
		return nil
	}
	thetas := make([]float64, len(s.tiers))
	// A route is not worth its draws if it is far rarer than one already taken.
	// The margin allows for entropy that is halved by stopping short of the top.
	spent, worthwhile := 0.0, math.Inf(1)
	take := func(k int, target float64) {
		theta := s.tiers[k].solve(target, maxEntropy)
		if entropy := spent + s.tiers[k].at(theta).entropy(); entropy < worthwhile {
			routes = append(routes, slices.Clone(thetas))
			routes[len(routes)-1][k], worthwhile = theta, min(worthwhile, 2*entropy+25)
		}
	}
	end := len(s.all)
	for k := len(s.tiers) - 1; k > 0; k-- {
		tier := s.tiers[k]
		end -= len(tier)
		step, usual := tier.step(), tier.at(0).anchor.Value()
		below := usual + step*math.Floor((x-s.all[:end].at(0).mean().Value()-usual)/step)
		if !finite(below) {
			return routes
		}
		below = max(below, usual)
		if top, bounded := tier.top(); bounded && top.Value() < below+step/2 {
			below = top.Value()
		} else {
			take(k, below+step)
		}
		thetas[k] = tier.solve(below, maxEntropy)
		spent, x = spent+tier.at(thetas[k]).entropy(), x-below
	}
	take(0, s.tiers[0].aim(x))
	return routes
}

// Fill draws a sum into each entry of loss, and into logRatio its log
// likelihood ratio against the whole mixture of m twists,
//
//	log w = -log( Σⱼ exp(θⱼ·S - K(θⱼ)) / m ),
//
// which is at most m times the ratio of any one. The twists take turns from a
// random start, so each draw has the mixture's law.
func (m *Mixture) Fill(rng *rand.Rand, loss, logRatio []float64) {
	var room [8]numeric.Sum
	sums := slices.Grow(room[:0], len(m.sum.tiers))[:len(m.sum.tiers)]
	start := rng.IntN(len(m.parts))
	for i := range loss {
		p := m.parts[(start+i)%len(m.parts)]
		var total numeric.Sum
		var size float64
		for k, tier := range m.sum.tiers {
			s, added := tier.draw(rng, &p[k])
			sums[k], total, size = s, add(total, 1, s), size+added
		}
		loss[i], logRatio[i] = total.Value(), m.logRatio(sums)
		if math.Abs(loss[i]) < 0x1p-96*size {
			loss[i] = 0 // all that is left of 0.1 + 0.2 - 0.3
		}
	}
}

// logRatio returns log w, given the sum of each tier.
func (m *Mixture) logRatio(sums []numeric.Sum) float64 {
	top, total := -math.MaxFloat64, 0.0 // Σ exp is total·exp(top)
	for _, p := range m.parts {
		var d float64
		for k, s := range sums {
			d += p[k].logDensity(s)
		}
		switch {
		case len(m.parts) == 1:
			return -d
		case d > top:
			top, total = d, total*math.Exp(top-d)+1
		default:
			total += math.Exp(d - top)
		}
	}
	return -top - math.Log(total/float64(len(m.parts)))
}
