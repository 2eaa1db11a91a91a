package branch

import (
	"context"
	"math/rand/v2"
)

// A path is a state with the probability that it stands for.
type path[S any] struct {
	point[S]
	weight float64
	level  int
	excess float64 // how many times heavier than its level's weight it is left
	copies int     // on the stack: how many wait there
}

// mostCopies bounds one split, so that a long jump cannot take all the steps.
const mostCopies = 256

// A worker grows trees one after another, depth first. It can pause at any step.
type worker[S any] struct {
	*Task[S]
	levels []level
	unit   float64 // of the weights in the sums, which would otherwise underflow
	rng    *rand.Rand

	now     path[S]
	walking bool
	stack   []path[S]
	reached float64 // the weight of this tree that has got there
	cost    int     // and its steps

	steps int
	trees sums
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

// advance takes at most so many steps. With no root it only finishes its tree.
func (w *worker[S]) advance(ctx context.Context, steps int, root *point[S]) (err error) {
	defer recovered(&err)
	done := ctx.Done()
	for until := w.steps + steps; w.steps < until && (w.busy() || root != nil); w.steps++ {
		if ended(done) {
			return ctx.Err()
		}
		if !w.busy() {
			w.stack = append(w.stack, path[S]{point: *root, weight: 1, excess: 1, copies: 1})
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
		if w.now.point, err = w.at(w.Step(w.now.state, w.rng)); err != nil {
			return err
		}
		w.walking = w.applyWindow(&w.now)
		w.cost++
		if !w.busy() {
			w.trees.add(treeOf(w.reached/w.unit, w.cost))
			w.reached, w.cost = 0, 0
		}
	}
	return nil
}

// applyWindow ends a path that has just moved, or applies the weight window: a heavy path is
// split, and a light one faces Russian roulette. It reports whether the path goes on.
func (w *worker[S]) applyWindow(p *path[S]) bool {
	if p.score > w.Threshold {
		w.reached += p.weight
		return false
	}
	if w.Stop(p.state) {
		return false
	}
	for p.level+1 < len(w.levels) && p.score >= w.levels[p.level+1].score {
		p.level++
	}
	ratio := p.weight / (p.excess * w.levels[p.level].weightAt(p.score))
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
