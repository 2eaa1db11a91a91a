package branch

import (
	"cmp"
	"context"
	"slices"

	"github.com/tailrisk-go/tailrisk/splitting/internal/fingerprint"
	"github.com/tailrisk-go/tailrisk/splitting/internal/steer"
)

// A step may keep a place among its rates for an event that changes nothing, such as a repair when
// nothing has failed. A failure between two such places is hidden from a survey. This file looks
// for it on a fine grid, and near where it shows in a neighbouring state.

// leastIdle is the chance of staying put from which a state is searched.
const leastIdle = 0.01

// idle returns the surveyed states that may stay put, the likeliest first.
func (g *graph[S]) idle() []*node[S] {
	idle := slices.DeleteFunc(slices.Clone(g.nodes), func(n *node[S]) bool { return n.stays < leastIdle })
	slices.SortStableFunc(idle, func(a, b *node[S]) int { return cmp.Compare(b.flow, a.flow) })
	return idle
}

// combIdle surveys the likeliest of those again, on grids that share a number of probes.
func (e *explorer[S]) combIdle(ctx context.Context, g *graph[S]) error {
	const leastGrid, mostProbes = 100, 200_000
	idle, total := g.idle(), 0.0
	for _, n := range idle {
		total += n.flow
	}
	for _, n := range idle {
		grid := int(float64(min(e.Steps/10, mostProbes)) * n.flow / total)
		if grid < leastGrid {
			break
		}
		if _, err := e.expand(ctx, g, n, grid); err != nil {
			return err
		}
	}
	return nil
}

// seekHidden searches each of them by its neighbours, and reports whether it found anything.
func (e *explorer[S]) seekHidden(ctx context.Context, g *graph[S]) (found bool, err error) {
	for _, n := range g.idle() {
		slits, err := e.seekAt(ctx, g, n)
		if err != nil {
			return false, err
		}
		if len(slits) > 0 {
			found, n.slits = true, append(n.slits, slits...)
			if _, err := e.expand(ctx, g, n, 0); err != nil {
				return false, err
			}
		}
	}
	return found, nil
}

// seekAt seeks the transitions that a node's neighbours have and it lacks. The neighbours that
// the rarest events lead to have the rates that are most like its own.
func (e *explorer[S]) seekAt(ctx context.Context, g *graph[S], n *node[S]) (slits []steer.Slit, err error) {
	edges := slices.Clone(n.edges)
	slices.SortStableFunc(edges, func(a, b edge[S]) int { return cmp.Compare(a.chance, b.chance) })
	for _, to := range edges {
		if effect := e.effect(n, to.to); !slices.Contains(n.sought, effect) {
			n.sought = append(n.sought, effect)
		}
	}
	step := e.stepFrom(ctx, n.point, e.limit(), func(outcome[S]) {})
	for _, to := range edges {
		for _, near := range to.to.law.Slits {
			beyond := g.byKey[near.Outcome]
			if beyond == nil || beyond == to.to || slices.Contains(n.sought, e.effect(to.to, beyond)) {
				continue
			}
			n.sought = append(n.sought, e.effect(to.to, beyond))
			slit, ok, err := e.rand.Seek(step, near, n.key, e.Steps/50)
			if err != nil {
				return nil, err
			}
			if ok {
				slits = append(slits, slit)
			}
		}
	}
	return slits, nil
}

// effect names a transition by the leaves that it raises and lowers.
func (e *explorer[S]) effect(from, to *node[S]) (hash uint64) {
	was := byPath(e.reader.Leaves(from.state))
	for _, l := range e.reader.Leaves(to.state) {
		if change := cmp.Compare(l.Bits, was[l.Path]); change != 0 && !slices.Contains(e.hidden, l.Path) {
			hash += fingerprint.Join(l.Path, uint64(change))
		}
	}
	return hash
}
