package branch

import (
	"context"
	"errors"

	"github.com/tailrisk-go/tailrisk/splitting/internal/steer"
)

// A guide steers the paths of one worker by a graph, which it only reads. It surveys for itself
// the states that they meet beyond it, or all if the graph drifts.
type guide[S any] struct {
	prober[S]
	graph *graph[S]
	own   map[uint64]*steer.Proposal
}

// mostOwn bounds the proposals that a guide keeps.
const mostOwn = 4096

func newGuide[S any](t *Task[S], g *graph[S], r *steer.Rand) *guide[S] {
	return &guide[S]{newProber(t, r, g.hidden), g, map[uint64]*steer.Proposal{}}
}

// worthOf returns that of a state at which paths go on. It is never 0, since the graph may lack a way.
func (g *guide[S]) worthOf(n *node[S], score float64) float64 {
	least := g.graph.worth() / 100
	if n == nil {
		return max(g.graph.worthAt(score), least)
	}
	return max(n.worth, least)
}

// locate finds the node of a path, and returns the weight that the path should have there.
func (g *guide[S]) locate(p *path[S]) float64 {
	p.node = g.graph.byKey[g.keyOf(p.point)]
	return g.graph.worth() / g.worthOf(p.node, p.score)
}

// proposalAt returns the proposal for a path's next step. It adds at most spare to the guide's steps.
func (g *guide[S]) proposalAt(ctx context.Context, p *path[S], spare int) (*steer.Proposal, error) {
	inGraph := p.node != nil && p.node.surveyed()
	if inGraph && !g.graph.drifts {
		return &p.node.proposal, nil
	}
	key := g.keyOf(p.point)
	if g.graph.drifts {
		key = g.reader.Hash(p.state, nil)
	}
	if known := g.own[key]; known != nil {
		return known, nil
	}
	var proposal steer.Proposal
	if inGraph {
		proposal = p.node.proposal // in case the survey cannot be finished
	}
	switch law, outcomes, err := g.survey(ctx, p.point, g.settingsAt(p), g.steps+spare); {
	case err == nil:
		worths := g.worthsOf(outcomes)
		proposal = law.Proposal(func(key uint64) float64 { return worths[key] }, ownShare, g.graph.even)
	case !errors.Is(err, errSpent) && !errors.Is(err, steer.ErrContinuous):
		return nil, err
	}
	if len(g.own) == mostOwn {
		clear(g.own)
	}
	g.own[key] = &proposal
	return &proposal, nil
}

// settingsAt returns those for a survey of a path's state.
func (g *guide[S]) settingsAt(p *path[S]) steer.Settings {
	settings := steer.Settings{Resolution: 1e-4 * g.worthOf(p.node, p.score)}
	if p.node != nil {
		settings.Known = p.node.slits
	}
	return settings
}

func (g *guide[S]) worthsOf(outcomes []outcome[S]) map[uint64]float64 {
	worths := map[uint64]float64{}
	for _, o := range outcomes {
		switch {
		case o.reached:
			worths[o.key] = 1
		case !o.stopped && o.fault == nil:
			worths[o.key] = g.worthOf(g.graph.byKey[o.key], o.score)
		}
	}
	return worths
}
