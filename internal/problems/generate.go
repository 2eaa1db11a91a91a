package problems

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"gonum.org/v1/gonum/floats"
)

// Generate returns a problem with an exact answer, the same for the same seed.
// It has from 1 to 2,000 inputs, and a tail of about 1e-3 to 1e-12.
//
// The tail is a tree of gates and jumps over independent events, each with
// inputs of its own and a chance in closed form or by quadrature. The inputs
// are then padded, and may be reordered or rotated.
func Generate(seed uint64) Problem {
	g := generator{rand.New(rand.NewPCG(seed, 0x70726f626c656d73)), new(int)}
	// Milder tails are the commoner, as they are in use.
	p := math.Pow(10, -3-9*math.Pow(g.Float64(), 1.7))
	for {
		var problem Problem
		*g.leaves = 0
		switch u := g.Float64(); {
		case u < 0.02:
			problem = g.needle(p)
		case u < 0.14:
			problem = g.shortfall(max(p, 1e-7))
		default:
			e := g.tree(p, 2)
			problem = Problem{Name: e.name, Dim: e.dim, Noisy: e.margin, Truth: e.chance}
		}
		if problem.Dim <= mostInputs && (problem.Level > 0 || 1e-13 < problem.Truth && problem.Truth < 3e-3) {
			problem = g.disguise(problem)
			problem.Name, problem.Events = fmt.Sprintf("%d: %s", seed, problem.Name), *g.leaves
			return problem
		}
	}
}

const mostInputs = 2000

type generator struct {
	*rand.Rand
	leaves *int // made so far
}

// size returns a whole number from lo to hi, uniform in its logarithm.
func (g generator) size(lo, hi int) int { return int(g.logUniform(float64(lo), float64(hi)+1)) }

func (g generator) logUniform(lo, hi float64) float64 { return lo * math.Pow(hi/lo, g.Float64()) }

func (g generator) chance(p float64) bool { return g.Float64() < p }

// An event is that a margin, on a scale of about 1, is above 0.
type event struct {
	name   string
	dim    int
	margin func(z []float64, rng *rand.Rand) float64
	chance float64
}

// tree returns an event of about the chance p, with gates to at most this depth.
func (g generator) tree(p float64, depth int) event {
	if depth == 0 || p > 0.02 || g.chance(0.9-0.3*float64(depth)) {
		return g.leaf(p)
	}
	branches := func(n int, chance func() float64) []event {
		events := make([]event, n)
		for i := range events {
			events[i] = g.tree(chance(), depth-1)
		}
		return events
	}
	switch u := g.Float64(); {
	case u < 0.35:
		n := g.size(2, 5)
		events := branches(n, func() float64 { return p / float64(n) * g.logUniform(0.1, 3) })
		if g.chance(0.4) {
			events[0] = flat(events[0])
		}
		return gate(1, events)
	case u < 0.5:
		n := g.size(2, 3)
		return gate(n, branches(n, func() float64 { return math.Pow(p, g.logUniform(0.7, 1.3)/float64(n)) }))
	case u < 0.6:
		n := g.size(3, 5)
		return gate(2, branches(n, func() float64 { return math.Sqrt(2*p/float64(n*(n-1))) * g.logUniform(0.5, 2) }))
	}
	// A jump gives a share of the tail, either alone or with the sum's help.
	share, help := g.logUniform(0.05, 0.95), 1.0
	x, size := normal.TailQuantile(p*(1-share)), 100.0
	if g.chance(0.5) {
		help = g.logUniform(0.02, 0.9)
		size = max(x-normal.TailQuantile(help), 0.5)
	}
	e := g.jump(size, g.tree(min(p*share/help, 0.3), depth-1))
	loss := e.margin
	e.margin, e.chance = func(z []float64, rng *rand.Rand) float64 { return loss(z, rng) - x }, jumpTail(x, size, e.chance)
	return e
}

// flat returns e with no slope: only whether it occurs can be seen.
func flat(e event) event {
	margin := e.margin
	e.name = "flat " + e.name
	e.margin = func(z []float64, rng *rand.Rand) float64 { return 20*step(margin(z, rng) > 0) - 10 }
	return e
}

// gate returns the event that at least k of the events occur.
func gate(k int, events []event) event {
	var names []string
	var chances []float64
	dim := 0
	for _, e := range events {
		names, chances, dim = append(names, e.name), append(chances, e.chance), dim+e.dim
	}
	return event{fmt.Sprintf("%d of (%s)", k, strings.Join(names, ", ")), dim, func(z []float64, rng *rand.Rand) float64 {
		margins := make([]float64, 0, 8)
		for _, e := range events {
			margins, z = append(margins, e.margin(z[:e.dim], rng)), z[e.dim:]
		}
		return greatest(k, margins)
	}, atLeast(k, chances)}
}

// jump returns, as a margin, a standard normal sum that rises by size when
// trigger occurs. Its chance is the trigger's.
func (g generator) jump(size float64, trigger event) event {
	sum := g.direction(g.size(1, 100))
	return event{fmt.Sprintf("sum %d + %.2g·[%s]", len(sum), size, trigger.name), len(sum) + trigger.dim, func(z []float64, rng *rand.Rand) float64 {
		return floats.Dot(sum, z[:len(sum)]) + size*step(trigger.margin(z[len(sum):], rng) > 0)
	}, trigger.chance}
}

// shortfall asks for ES of a sum with a jump that is rarer than the tail.
func (g generator) shortfall(alpha float64) Problem {
	level := 1 - math.Pow(10, math.Round(math.Log10(alpha)))
	size := g.logUniform(3, 100)
	e := g.jump(size, g.tree((1-level)*g.logUniform(0.01, 1), 1))
	return Problem{Name: "ES of " + e.name, Dim: e.dim, Noisy: e.margin, Level: level, Truth: jumpShortfall(1-level, size, e.chance)}
}

// needle returns a plain sum beside a mode that gives no sign of itself, and
// that no draw is much likelier to hit than a crude one.
func (g generator) needle(p float64) Problem {
	p = min(p, 1e-6)
	var e event
	var reason string
	if g.chance(0.5) {
		centre := 2 * g.NormFloat64() / 3
		half := p / 2 / normal.Density(centre)
		e = event{"slit", 1, func(z []float64, _ *rand.Rand) float64 { return half - math.Abs(z[0]-centre) }, p}
		reason = "a slit in the body of an input"
	} else {
		signs := make([]float64, int(-math.Log2(p)))
		for j := range signs {
			signs[j] = math.Copysign(1, g.NormFloat64())
		}
		e = event{"lock", len(signs), func(z []float64, _ *rand.Rand) float64 {
			least := math.Inf(1)
			for j, sign := range signs {
				least = min(least, sign*z[j])
			}
			return least
		}, math.Pow(0.5, float64(len(signs)))}
		reason = "one pattern of the signs of many inputs"
	}
	e = gate(1, []event{g.sum(p), flat(e)})
	return Problem{Name: e.name, Dim: e.dim, Noisy: e.margin, Truth: e.chance, Unfindable: reason}
}

// disguise adds idle inputs to p, and mixes all its inputs.
func (g generator) disguise(p Problem) Problem {
	own, loss := p.Dim, p.Noisy
	if g.chance(0.4) {
		p.Dim = max(own, min(own+g.size(1, 30)*g.size(1, 100), mostInputs))
	}
	p.Dim = max(p.Dim, 1)
	p.Name += fmt.Sprintf(" in %d", p.Dim)
	switch u := g.Float64(); {
	case u < 0.25:
		order, signs := g.Perm(p.Dim), make([]float64, own)
		for j := range signs {
			signs[j] = math.Copysign(1, g.NormFloat64())
		}
		p.Name += ", shuffled"
		p.Noisy = func(z []float64, rng *rand.Rand) float64 {
			x := make([]float64, own)
			for j := range x {
				x[j] = signs[j] * z[order[j]]
			}
			return loss(x, rng)
		}
	case u < 0.45 && own*p.Dim <= 10_000:
		basis := orthonormal(own, p.Dim, g.Rand)
		p.Name += ", rotated"
		p.Noisy = func(z []float64, rng *rand.Rand) float64 { return loss(project(basis, z), rng) }
	default:
		first := g.IntN(p.Dim - own + 1)
		p.Noisy = func(z []float64, rng *rand.Rand) float64 { return loss(z[first:first+own], rng) }
	}
	return p
}
