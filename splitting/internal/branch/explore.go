package branch

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/splitting/internal/steer"
)

const (
	// negligible is the share of the answer under which a state, or an outcome, is not sought.
	negligible = 1e-6
	// A transition is rare if its chance is under this. Without one, levels do as well at a
	// fraction of the time a step.
	rare = 0.1
	// One is very rare if levels would seldom draw it. Then steering is worth surveys on the way.
	veryRare = 2e-3
)

// An explorer builds the graph of a chain.
type explorer[S any] struct {
	prober[S]
	sawRare bool
}

// explore returns the solved graph of a chain, or nil if it should be split on levels instead:
// its states do not recur, or its way to the threshold has no rare step.
func (t *Task[S]) explore(ctx context.Context, start point[S], rng *rand.Rand, steered *steer.Rand) (g *graph[S], steps int, err error) {
	steps, err = t.findShared(start)
	if err != nil {
		return nil, steps, err
	}
	e := explorer[S]{prober: newProber(t, steered, nil)}
	e.steps = steps
	trail, err := e.walk(ctx, start, rng, min(t.Steps/100, 20_000))
	if err != nil {
		return nil, e.steps, err
	}
	e.hideCounters(trail)
	for g == nil {
		suffice, err := e.keysSuffice(trail, e.limit())
		if err != nil || !suffice {
			return nil, e.steps, err
		}
		var outcomes []outcome[S]
		g, outcomes, err = e.grow(ctx, start)
		if err != nil || g == nil && !e.hideContinuous(outcomes) {
			return nil, e.steps, err
		}
	}
	if !e.sawRare && (len(e.hidden) == 0 || g.surveys == 0) {
		return nil, e.steps, nil
	}
	expiry := e.expiry(trail, g)
	g.solve(expiry, 25*t.Steps)
	if err := g.fault(); err != nil && e.sawRare {
		return nil, e.steps, err
	}
	if g.worth() == 0 {
		return nil, e.steps, nil
	}
	g.propose()
	if len(g.hidden) > 0 {
		g.drifts, err = e.drifts(ctx, g, rng)
	}
	if err != nil || !g.drifts && !g.needsSteering() {
		return nil, e.steps, err
	}
	if g.drifts {
		g.solve(expiry, 25*t.Steps) // with what was missed
		g.propose()
	}
	return g, e.steps, nil
}

// limit returns the steps that exploring may take, which are few until a rare transition is seen.
func (e *explorer[S]) limit() int {
	if e.sawRare {
		return e.Steps / 4
	}
	return min(max(e.Steps/50, 8000), e.Steps/8)
}

// grow surveys states until the others are negligible or the steps run out. If a step has too
// many outcomes, it returns some of those and no graph.
func (e *explorer[S]) grow(ctx context.Context, start point[S]) (g *graph[S], continuous []outcome[S], err error) {
	g = &graph[S]{byKey: map[uint64]*node[S]{}, hidden: e.hidden}
	g.add(outcome[S]{point: start, key: e.keyOf(start)}).flow = 1
	continuous, err = e.expandAll(ctx, g)
	if err == nil && e.sawRare {
		err = e.combIdle(ctx, g)
	}
	for more := e.sawRare; more && err == nil; {
		continuous, err = e.expandAll(ctx, g)
		if err == nil {
			more, err = e.seekHidden(ctx, g)
		}
	}
	switch {
	case errors.Is(err, steer.ErrContinuous):
		return nil, continuous, nil
	case err != nil && !errors.Is(err, errSpent):
		return nil, nil, err
	}
	return g, nil, nil
}

// expandAll surveys the open states that are not negligible. With an error it returns the
// outcomes of the survey that failed.
func (e *explorer[S]) expandAll(ctx context.Context, g *graph[S]) ([]outcome[S], error) {
	for next := g.next(); len(next) > 0; next = g.next() {
		for _, n := range next {
			if outcomes, err := e.expand(ctx, g, n, 0); err != nil {
				return outcomes, err
			}
		}
		if err := e.Progress(e.steps); err != nil {
			return nil, err
		}
	}
	return nil, nil
}

// expand surveys a node, and links it to its outcomes.
func (e *explorer[S]) expand(ctx context.Context, g *graph[S], n *node[S], grid int) ([]outcome[S], error) {
	law, outcomes, err := e.survey(ctx, n.point, steer.Settings{Resolution: negligible * g.flow / n.flow, Grid: grid, Known: n.slits}, e.limit())
	if err != nil {
		return outcomes, err
	}
	g.link(n, law, outcomes)
	n.slits = slices.Clip(law.Slits)
	e.sawRare = e.sawRare || slices.ContainsFunc(n.edges, func(to edge[S]) bool { return to.chance < rare })
	return outcomes, nil
}

// next returns the states to survey next: the likeliest of all, and the likeliest of each score,
// which lead to the threshold even if the states are far too many.
func (g *graph[S]) next() (next []*node[S]) {
	g.open = slices.DeleteFunc(g.open, (*node[S]).surveyed)
	slices.SortStableFunc(g.open, func(a, b *node[S]) int { return cmp.Compare(b.flow, a.flow) })
	taken := map[float64]bool{}
	for i, n := range g.open {
		if n.flow <= max(negligible*g.flow, 1e-280) {
			break
		}
		if i < g.surveys/8 || !taken[n.score] {
			next = append(next, n)
			taken[n.score] = true
		}
	}
	return next
}
