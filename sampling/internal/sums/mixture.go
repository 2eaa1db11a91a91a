package sums

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/twist"
)

// A mixture draws a sum from several twists in equal shares. It is safe for
// concurrent use.
type mixture struct {
	sum        *Sum
	components []component
}

// A component holds a twist for each part, as a rule all by the same θ.
type component []twistedGroup

// toward returns a mixture that serves the tail beyond each of the finite
// targets. With none it is the sum's own law.
func (s *Sum) toward(targets []float64) *mixture {
	m := &mixture{sum: s}
	for _, x := range targets {
		m.add(slices.Repeat([]float64{s.theta(x)}, len(s.parts)))
		for _, route := range s.routes(x) {
			thetas := make([]float64, len(s.parts))
			for k, tier := range s.tierOf {
				thetas[k] = route[tier]
			}
			m.add(thetas)
		}
	}
	for _, x := range targets {
		if s.combines() {
			m.addCombinations(x)
		}
	}
	if m.components == nil {
		m.add(make([]float64, len(s.parts)))
	}
	return m
}

// add adds the component with a θ for each part, unless m has it.
func (m *mixture) add(thetas []float64) {
	for _, c := range m.components {
		if slices.EqualFunc(c, thetas, func(t twistedGroup, theta float64) bool { return t.Theta == theta }) {
			return
		}
	}
	c := make(component, len(thetas))
	for k, theta := range thetas {
		c[k] = m.sum.parts[k].twist(theta)
	}
	m.components = append(m.components, c)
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
		if entropy := spent + s.tiers[k].at(theta).Entropy(); entropy < worthwhile {
			route := slices.Clone(thetas)
			route[k] = theta
			routes = append(routes, route)
			worthwhile = min(worthwhile, 2*entropy+25)
		}
	}
	end := len(s.all)
	for k := len(s.tiers) - 1; k > 0; k-- {
		tier := s.tiers[k]
		end -= len(tier)
		step, usual := tier.step(), tier.at(0).anchor.Value()
		below := usual + step*math.Floor((x-s.all[:end].at(0).mean().Value()-usual)/step)
		if !numeric.Finite(below) {
			return routes
		}
		below = max(below, usual)
		if top, bounded := tier.top(); bounded && top.Value() < below+step/2 {
			below = top.Value()
		} else {
			take(k, below+step)
		}
		thetas[k] = tier.solve(below, maxEntropy)
		spent += tier.at(thetas[k]).Entropy()
		x -= below
	}
	take(0, s.tiers[0].meanFor(x))
	return routes
}

// fill draws a sum into each entry of loss, and into logRatio its log likelihood
// ratio against the whole mixture. The components take turns from a random start,
// so each draw has the mixture's law.
func (m *mixture) fill(rng *rand.Rand, loss, logRatio []float64) {
	var room [8]numeric.Sum
	sums := slices.Grow(room[:0], len(m.sum.parts))[:len(m.sum.parts)]
	start := rng.IntN(len(m.components))
	for i := range loss {
		c := m.components[(start+i)%len(m.components)]
		var total numeric.Sum
		var size float64
		for k, part := range m.sum.parts {
			s, added := part.draw(rng, &c[k])
			sums[k] = s
			total = add(total, 1, s)
			size += added
		}
		loss[i], logRatio[i] = total.Value(), m.logRatio(sums)
		if math.Abs(loss[i]) < 0x1p-96*size {
			loss[i] = 0 // all that is left of 0.1 + 0.2 - 0.3
		}
	}
}

// logRatio returns that of a draw, given the sum of each part.
func (m *mixture) logRatio(sums []numeric.Sum) float64 {
	var all twist.Mixture
	for _, c := range m.components {
		var logRatio float64
		for k, s := range sums {
			logRatio += c[k].LogRatio(difference(s, c[k].anchor))
		}
		if len(m.components) == 1 {
			return logRatio
		}
		all.Add(1/float64(len(m.components)), logRatio)
	}
	return all.LogRatio()
}
