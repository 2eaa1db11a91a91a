package branch

import (
	"context"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/splitting/internal/steer"
)

// A path is a state with the probability that it stands for.
type path[S any] struct {
	point[S]
	weight float64
	level  int
	node   *node[S] // if it is steered, and the graph has its state
	excess float64  // how many times heavier than its level's weight it is left
	copies int      // on the stack: how many wait there
}

// mostCopies bounds one split, so that a long jump cannot take all the steps.
const mostCopies = 256

// A worker grows trees one after another, depth first. It can pause at any step.
type worker[S any] struct {
	*Task[S]
	plan[S]
	guide   *guide[S] // nil without a graph
	rng     *rand.Rand
	steered *steer.Rand // on that

	now     path[S]
	walking bool
	stack   []path[S]
	reached float64 // the weight of this tree that has got there
	cost    int     // and its steps

	steps int
	trees sums
}

// A plan is what the pilot found: a graph to steer by, or else levels to split on.
type plan[S any] struct {
	graph    *graph[S]
	levels   []level
	complete bool    // whether it leads to the threshold
	opaque   bool    // see steer.Rand.Opaque
	unit     float64 // of the weights in the sums, which would otherwise underflow
	byJumps  float64 // the share of the answer that needs no climbing
}

func newWorker[S any](t *Task[S], p plan[S], rng *rand.Rand) *worker[S] {
	w := &worker[S]{Task: t, plan: p, rng: rng, steered: steer.NewRand(rng)}
	if p.graph != nil {
		w.guide = newGuide(t, p.graph, w.steered)
	}
	return w
}

// sums are over finished trees.
type sums struct {
	n, y, y2, y4 float64 // of 1, and of powers of the weight that got there
	cost, cost2  float64
}

func (s *sums) add(t sums) {
	*s = sums{s.n + t.n, s.y + t.y, s.y2 + t.y2, s.y4 + t.y4, s.cost + t.cost, s.cost2 + t.cost2}
}

func treeOf(y float64, steps int) sums {
	c := float64(steps)
	return sums{1, y, y * y, y * y * y * y, c, c * c}
}

func (w *worker[S]) busy() bool { return w.walking || len(w.stack) > 0 }

// advance takes so many steps, or up to most to finish a survey. With no root it only finishes its tree.
func (w *worker[S]) advance(ctx context.Context, steps, most int, root *path[S]) (err error) {
	defer recovered(&err)
	done, limit := ctx.Done(), w.steps+most
	for until := w.steps + steps; w.steps < until && (w.busy() || root != nil); {
		if ended(done) {
			return ctx.Err()
		}
		if !w.busy() {
			w.stack = append(w.stack, *root)
		}
		if !w.walking {
			top := &w.stack[len(w.stack)-1]
			w.now = *top
			top.copies--
			if top.copies == 0 {
				w.stack = w.stack[:len(w.stack)-1]
			}
			if w.now.point, err = w.fork(w.now.point); err != nil {
				return err
			}
		}
		before := w.steps
		if err := w.move(ctx, &w.now, limit); err != nil {
			return err
		}
		w.walking = w.applyWindow(&w.now)
		w.cost += w.steps - before
		if !w.busy() {
			w.trees.add(treeOf(w.reached/w.unit, w.cost))
			w.reached, w.cost = 0, 0
		}
	}
	return nil
}

// move steps a path, and weighs it if the step was steered. The worker's steps stay within a limit.
func (w *worker[S]) move(ctx context.Context, p *path[S], limit int) (err error) {
	w.steps++
	var proposal *steer.Proposal
	if w.guide == nil {
		proposal = w.levels[p.level].jumps
	} else {
		w.guide.steps = 0
		proposal, err = w.guide.proposalAt(ctx, p, limit-w.steps)
		w.steps += w.guide.steps
	}
	switch {
	case err != nil:
		w.steps-- // it was not made
	case proposal == nil:
		p.point, err = w.at(w.Step(p.state, w.rng))
	default:
		err = w.steer(p, proposal)
	}
	return err
}

// steer steps a path under a proposal. It ends the path at a fault that does not matter.
func (w *worker[S]) steer(p *path[S], proposal *steer.Proposal) (err error) {
	from := p.state
	p.point, err = w.tryStep(w.copyOf(from), w.steered.Draw(proposal))
	ratio := w.steered.Ratio(proposal)
	p.weight *= ratio
	if err == nil {
		return nil
	}
	// The ratio gives the width of what was steered to, of which the fault may be a tiny part.
	fails := func(rng *rand.Rand) bool {
		w.steps++
		_, err := w.tryStep(w.copyOf(from), rng)
		return err != nil
	}
	if ratio < 10*rounding || p.weight < faultShare*w.unit || w.steered.InSliver(fails, rounding) {
		p.weight, err = 0, nil
	}
	return err
}

// applyWindow ends a path that has just moved, or applies the weight window: a heavy path is
// split, and a light one faces Russian roulette. It reports whether the path goes on.
func (w *worker[S]) applyWindow(p *path[S]) bool {
	if p.weight == 0 {
		return false
	}
	if p.score > w.Threshold {
		w.reached += p.weight
		return false
	}
	if w.Stop(p.state) {
		return false
	}
	var wanted float64
	if w.guide != nil {
		wanted = w.guide.locate(p)
	} else {
		for p.level+1 < len(w.levels) && p.score >= w.levels[p.level+1].score {
			p.level++
		}
		wanted = w.levels[p.level].weightAt(p.score)
		if w.byJumps > 0 { // a jump is worth as much from any score
			wanted = 1 / ((1-w.byJumps)/wanted + w.byJumps)
		}
	}
	ratio := p.weight / (p.excess * wanted)
	switch {
	case ratio > 1.5:
		p.excess *= max(ratio/mostCopies, 1)
		p.copies = int(min(ratio, mostCopies) + 0.5)
		p.weight /= float64(p.copies)
		w.stack = append(w.stack, *p)
		return false
	case ratio < 0.4:
		p.weight /= ratio
		return w.rng.Float64() < ratio
	}
	return true
}

// pending returns the weight of the paths that have not ended.
func (w *worker[S]) pending() (weight float64) {
	for _, p := range w.stack {
		weight += p.weight * float64(p.copies)
	}
	if w.walking {
		weight += w.now.weight
	}
	return weight
}
