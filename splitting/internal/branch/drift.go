package branch

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/splitting/internal/steer"
)

// A node is surveyed at one value of the leaves that its key hides. A rare transition may move with
// those, as under ageing, or exist only for some. This file tests for that where steered paths go.

const (
	// An outcome is missed by a proposal if it would multiply a path's worth by more than mostGain,
	// and a survey of the state itself draws it leastCure times as often.
	mostGain, leastCure = 100, 10
	// mostMissed is the share of the answer that such outcomes may have.
	mostMissed = 1e-3
)

// drifts reports whether the proposals of a graph miss outcomes that matter at other states of their keys.
// It notes their worth in the nodes.
func (e *explorer[S]) drifts(ctx context.Context, g *graph[S], rng *rand.Rand) (bool, error) {
	const leastStates = 12 // are tested even if that takes more than a tenth of the steps
	pilot := newWorker(e.Task, plan[S]{graph: g, unit: g.worth()}, rng)
	met, err := pilot.meet(ctx, min(e.Steps/40, 20_000))
	e.steps += pilot.steps
	if err != nil {
		return false, err
	}
	rng.Shuffle(len(met), func(i, j int) { met[i], met[j] = met[j], met[i] })
	stepsPerTree := float64(pilot.steps) / max(pilot.trees.n, 1)
	missed, tested, before := 0.0, 0, e.steps
	tests := map[*node[S]]float64{}
	for _, p := range met {
		if tested >= leastStates && e.steps-before > e.Steps/10 {
			break
		}
		share, err := e.missedAt(ctx, pilot.guide, p, before+e.Steps/5)
		if errors.Is(err, errSpent) {
			break
		}
		if err != nil && !errors.Is(err, steer.ErrContinuous) {
			return false, err
		}
		missed, tested = missed+share, tested+1
		tests[p.node]++
		p.node.missed += (share*pilot.guide.worthOf(p.node, p.score) - p.node.missed) / tests[p.node]
	}
	return missed*stepsPerTree > mostMissed*float64(tested), nil
}

// meet grows trees for so many steps, and returns some unlike states that they met at surveyed nodes.
func (w *worker[S]) meet(ctx context.Context, steps int) (met []path[S], err error) {
	const most = 300
	start := w.graph.nodes[0]
	root := path[S]{point: start.point, node: start, weight: 1, excess: 1, copies: 1}
	seen, unlike := map[uint64]bool{}, 0
	for w.steps < steps {
		if err := w.advance(ctx, 1, steps-w.steps, &root); err != nil {
			return nil, err
		}
		p := w.now
		hash := w.guide.reader.Hash(p.state, nil)
		if !w.busy() || p.weight == 0 || p.score > w.Threshold || w.Stop(p.state) || p.node == nil || !p.node.surveyed() || seen[hash] {
			continue
		}
		seen[hash], unlike = true, unlike+1
		p.state = w.copyOf(p.state)
		if len(met) < most {
			met = append(met, p)
		} else if i := w.rng.IntN(unlike); i < most {
			met[i] = p
		}
	}
	return met, nil
}

// missedAt surveys a path's own state. It returns the worth of the outcomes that its node's proposal
// misses there, as a share of the node's.
func (e *explorer[S]) missedAt(ctx context.Context, g *guide[S], p path[S], limit int) (share float64, err error) {
	worth := g.worthOf(p.node, p.score)
	law, outcomes, err := e.survey(ctx, p.point, g.settingsAt(&p), limit)
	if err != nil {
		return 0, err
	}
	worths := g.worthsOf(outcomes)
	fresh := law.Proposal(func(key uint64) float64 { return worths[key] }, ownShare, 0.5)
	step := e.stepFrom(ctx, p.point, limit, func(outcome[S]) {})
	const draws = 32
	for range draws {
		key, err := step(e.rand.Draw(&fresh), false)
		if err != nil {
			return 0, err
		}
		gain, stale, ratio := worths[key]/worth, e.rand.Ratio(&p.node.proposal), e.rand.Ratio(&fresh)
		if gain*stale > mostGain && stale > leastCure*ratio {
			share += gain * ratio / draws
		}
	}
	return share, nil
}
