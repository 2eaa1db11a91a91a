// Package ladder samples a tail with no list of its regions, and with no slope.
//
// Let A(s) be the set of z with loss(s·z) > t. At a large scale s every region is common,
// so independent draws give P(A(s)) and a population inside it. The scale then falls to 1,
// rung by rung. At each, the survivors start Markov chains that fill the new set again.
// Rungs may also raise t, which is the subset simulation of Au and Beck (2001). Scaling
// the inputs is due to Sun, Li and others (2013).
//
// [Scout] finds the rungs. [Climb] takes them as fixed, so that its populations are
// independent and alike.
package ladder

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// Climb takes one population up a ladder, in at most so many calls, and returns the number
// that it made. It shows visit the states between each rung and the next, from the floor up.
// Their memory is used again afterwards.
func Climb(ctx context.Context, m Model, l proposals.Ladder, calls int, rng *rand.Rand, visit func(slab []State)) (made int, err error) {
	p := newPopulation(m, l, rng)
	var effort float64
	for _, r := range l.Rungs {
		effort += r.Effort
	}
	for k, r := range l.Rungs {
		left := calls - int(p.calls.Load())
		if err = p.step(ctx, r, k == 0, int(float64(left)*min(r.Effort/effort, 1)), left); err != nil || len(p.states) == 0 {
			break
		}
		effort -= r.Effort
		if k >= l.Floor {
			visit(below(p.states, l.Rungs[min(k+1, len(l.Rungs)-1)].Loss, k+1 == len(l.Rungs)))
		}
	}
	return int(p.calls.Load()), err
}

// step takes the population to a rung in about so many calls, and never more than most.
func (p *population) step(ctx context.Context, r proposals.Rung, first bool, calls, most int) error {
	switch {
	case first && r.Scale > 1:
		return p.start(ctx, r, calls-calls/4, calls/4)
	case first:
		return p.start(ctx, r, calls, calls)
	case r.Scale != p.rung.Scale: // the last rung left calls for this
		most -= len(p.states)
		calls = min(calls, most)
	}
	both, err := p.within(ctx, r)
	if err != nil {
		return err
	}
	return p.enter(ctx, r, both, calls, (calls+most)/2)
}

// below returns the states that do not exceed a loss, or all of them on the top rung.
func below(states []State, loss float64, top bool) []State {
	return slices.DeleteFunc(slices.Clone(states), func(s State) bool { return s.Loss > loss && !top })
}
