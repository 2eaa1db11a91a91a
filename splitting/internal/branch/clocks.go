package branch

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/splitting/internal/fingerprint"
)

// A state may hold a clock, a count of steps or a running cost, and then never recurs. This file
// finds such leaves, so that keys can leave them out.

// A trail is some plain paths from the start.
type trail[S any] struct {
	steps   []transition[S]
	ended   int // paths
	longest int
}

type transition[S any] struct {
	from point[S]
	to   outcome[S]
}

// walk returns a trail of at most so many steps.
func (p *prober[S]) walk(ctx context.Context, start point[S], rng *rand.Rand, most int) (t trail[S], err error) {
	const leastSteps, leastPaths = 100, 6
	from, length := start, 0
	for len(t.steps) < most && (len(t.steps) < leastSteps || t.ended < leastPaths) {
		if err := ctx.Err(); err != nil {
			return t, err
		}
		before := p.reader.Hash(from.state, nil)
		now, err := p.fork(from)
		if err != nil {
			return t, err
		}
		to := p.outcomeOf(now.state, rng)
		switch {
		case to.fault != nil:
			return t, to.fault
		case p.reader.Hash(from.state, nil) != before:
			return t, errShared
		}
		t.steps = append(t.steps, transition[S]{from, to})
		from, length = to.point, length+1
		t.longest = max(t.longest, length)
		if to.reached || to.stopped {
			from, length = start, 0
			t.ended++
		}
	}
	return t, nil
}

// longPath is the number of steps from which a path's clock matters.
const longPath = 8

// hideCounters hides the leaves that rose at every step of long paths, or fell at every step.
func (p *prober[S]) hideCounters(t trail[S]) {
	if t.longest < longPath {
		return
	}
	var counters []fingerprint.Leaf
	rose := map[uint64]bool{}
	for i, step := range t.steps {
		before := slices.Clone(p.reader.Leaves(step.from.state))
		if i == 0 {
			counters = slices.Clone(before)
		}
		was, is := byPath(before), byPath(p.reader.Leaves(step.to.state))
		counters = slices.DeleteFunc(counters, func(l fingerprint.Leaf) bool {
			change := int64(is[l.Path] - was[l.Path])
			if i == 0 {
				rose[l.Path] = change > 0
			}
			return change == 0 || change > 0 != rose[l.Path]
		})
		if len(counters) == 0 {
			return
		}
	}
	for _, l := range counters {
		p.hidden = append(p.hidden, l.Path)
	}
}

func byPath(leaves []fingerprint.Leaf) map[uint64]uint64 {
	bits := make(map[uint64]uint64, len(leaves))
	for _, l := range leaves {
		bits[l.Path] = l.Bits
	}
	return bits
}

// hideContinuous hides the leaves that take many values among the outcomes of one step, and
// reports whether any was not yet hidden.
func (p *prober[S]) hideContinuous(outcomes []outcome[S]) bool {
	const many = 32
	seen, values, before := map[fingerprint.Leaf]bool{}, map[uint64]int{}, len(p.hidden)
	for _, o := range outcomes {
		for _, l := range p.reader.Leaves(o.state) {
			if seen[l] {
				continue
			}
			seen[l] = true
			values[l.Path]++
			if values[l.Path] == many && !slices.Contains(p.hidden, l.Path) {
				p.hidden = append(p.hidden, l.Path)
			}
		}
	}
	return len(p.hidden) > before
}

// keysSuffice reports whether states of one key mostly go to one key when they draw the same
// values. They do not if a hidden leaf drives the chain, as a job's remaining work does.
func (p *prober[S]) keysSuffice(t trail[S], limit int) (bool, error) {
	const mostPairs = 100
	first, pairs, unlike := map[uint64]point[S]{}, 0, 0
	for i := 0; i < len(t.steps) && pairs < mostPairs && p.steps+2 <= limit; i++ {
		at := t.steps[i].from
		key := p.keyOf(at)
		other, ok := first[key]
		if !ok {
			first[key] = at
		}
		if !ok || p.reader.Hash(at.state, nil) == p.reader.Hash(other.state, nil) {
			continue
		}
		var next [2]outcome[S]
		for k, from := range []point[S]{at, other} {
			now, err := p.fork(from)
			if err != nil {
				return false, err
			}
			next[k] = p.outcomeOf(now.state, rand.New(rand.NewPCG(p.Streams.Seed, uint64(i))))
		}
		pairs++
		if next[0].key != next[1].key && next[0].stopped == next[1].stopped {
			unlike++
		}
	}
	return unlike <= pairs/10, nil
}

// expiry returns the chance a step that stands in for a limit on a hidden leaf, such as the end
// of a mission. It is 0 unless paths stop at keys where others go on, and are long or cannot
// stop at their first step.
func (p *prober[S]) expiry(t trail[S], g *graph[S]) float64 {
	stops := slices.ContainsFunc(g.nodes[0].edges, func(e edge[S]) bool { return e.to.stopped })
	if len(p.hidden) == 0 || stops && len(t.steps) < longPath*t.ended {
		return 0
	}
	goesOn, expired := map[uint64]bool{}, 0
	for _, step := range t.steps {
		goesOn[p.reader.Hash(step.from.state, p.hidden)] = true
	}
	for _, step := range t.steps {
		if step.to.stopped && goesOn[p.reader.Hash(step.to.state, p.hidden)] {
			expired++
		}
	}
	if t.ended == 0 {
		expired = 1
	}
	return float64(expired) / float64(len(t.steps))
}
