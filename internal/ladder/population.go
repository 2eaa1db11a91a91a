package ladder

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A population is a weighted sample of the standard normal within a rung.
type population struct {
	*caller
	rng     *rand.Rand
	rung    proposals.Rung
	states  []State
	overlap float64    // the share of the latest rung of another scale that lay in the one before
	rooms   [2][]State // the first holds the states, and the second is for the next

	mu              sync.Mutex
	tried, accepted [moves]int // on this rung
}

func newPopulation(m Model, l proposals.Ladder, rng *rand.Rand) *population {
	return &population{caller: &caller{Model: m, output: l.Output, singly: l.Singly, edges: l.Edges, workers: make([]*worker, m.Workers)}, rng: rng, overlap: 0.8}
}

const (
	// recorded is the number of a chain's states that join the population.
	recorded = 8
	// mostValues bounds the memory of a population. Past it, chains grow longer instead.
	mostValues = 1 << 21
)

// capacity returns the most states that the population may hold.
func capacity(dim int) int { return max(mostValues/(dim+8), 32*recorded) }

// spare returns room for n states beside those of the population.
func (p *population) spare(n int) []State {
	if len(p.rooms[1]) < n {
		p.rooms[1] = newStates(n, p.Dim)
	}
	return p.rooms[1][:n]
}

// adopt makes the population the states, which lie in the spare room.
func (p *population) adopt(r proposals.Rung, states []State) error {
	p.rung, p.states = r, states
	p.rooms[0], p.rooms[1] = p.rooms[1], p.rooms[0]
	if p.Progress == nil {
		return nil
	}
	return p.Progress(int(p.calls.Load()))
}

// start makes n independent draws, and keeps up to most of those that lie in the rung.
func (p *population) start(ctx context.Context, r proposals.Rung, n, most int) error {
	draws := newStates(min(n, capacity(p.Dim)/4), p.Dim)
	kept, hits := p.spare(min(most, capacity(p.Dim))), 0
	for first := 0; first < n; first += len(draws) {
		draws = draws[:min(len(draws), n-first)]
		err := p.each(ctx, len(draws), p.rng, func(ctx context.Context, w *worker, lo, hi int) error {
			for i := lo; i < hi; i++ {
				w.normals.Fill(draws[i].Z)
				draws[i].Noise, draws[i].Family = w.rng.Uint64(), first+i
			}
			return w.call(ctx, draws[lo:hi], r.Scale)
		})
		if err != nil {
			return err
		}
		for _, s := range draws {
			if !(s.Loss > r.Loss) {
				continue
			}
			if hits < len(kept) {
				kept[hits].set(s)
			}
			hits++
		}
	}
	kept = kept[:min(hits, len(kept))]
	for i := range kept {
		kept[i].Weight = float64(hits) / float64(n) / float64(len(kept))
	}
	return p.adopt(r, kept)
}

// within returns the states that lie in another rung, with their losses there.
func (p *population) within(ctx context.Context, r proposals.Rung) ([]State, error) {
	states := slices.Clone(p.states)
	if r.Scale != p.rung.Scale {
		err := p.each(ctx, len(states), p.rng, func(ctx context.Context, w *worker, lo, hi int) error {
			return w.call(ctx, states[lo:hi], r.Scale)
		})
		if err != nil {
			return nil, err
		}
	}
	return slices.DeleteFunc(states, func(s State) bool { return !(s.Loss > r.Loss) }), nil
}
