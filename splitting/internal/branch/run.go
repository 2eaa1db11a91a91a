package branch

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/sequential"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/splitting/internal/fingerprint"
	"github.com/tailrisk-go/tailrisk/splitting/internal/steer"
	"github.com/tailrisk-go/tailrisk/splitting/markov"
)

// A Task is a chain with checked settings.
type Task[S any] struct {
	markov.Chain[S]
	Threshold          float64
	Steps, Workers     int
	RelErr, Confidence float64
	Streams            stream.Family
	Ladder             []float64
	Share              float64
	Progress           func(steps int) error

	shared fingerprint.Shared // by the states
}

// A mainRun grows independent trees: each is one root path, with all that are split from it.
type mainRun[S any] struct {
	*Task[S]
	workers []*worker[S]
	pilot   int // its steps
}

// Run finds the graph or the levels, and grows the trees.
func (t *Task[S]) Run(ctx context.Context) (r markov.Result, err error) {
	defer recovered(&err)
	start, err := t.at(t.Start)
	switch {
	case err != nil:
		return r, err
	case start.score > t.Threshold:
		return markov.Result{Estimate: ci.Estimate{Value: 1, Lo: 1, Hi: 1, Confidence: t.Confidence}}, nil
	case t.Stop(t.Start):
		return markov.Result{Estimate: ci.Estimate{Confidence: t.Confidence, Warnings: []ci.Warning{{Code: ci.DoubtfulInput,
			Message: "the chain stops at its Start, so it takes no step: start it one step in"}}}}, nil
	}
	root := path[S]{point: start, weight: 1, excess: 1, copies: 1}
	p := pilot[S]{Task: t, rng: t.Streams.Rand(stream.Tuning, 0), entries: map[int]point[S]{}}
	plan, err := p.plan(ctx, start)
	r.Steps = p.steps
	if err != nil {
		return r, err
	}
	if plan.graph != nil {
		root.node, r.States = plan.graph.nodes[0], plan.graph.surveys
	}
	for i := 1; i < len(plan.levels); i++ {
		r.Ladder = append(r.Ladder, plan.levels[i].score)
	}
	// Each worker has a tree to finish at the end, so a small run has few.
	m := mainRun[S]{Task: t, pilot: p.steps}
	for i := range min(max(t.Steps/500_000, 2), 64) {
		m.workers = append(m.workers, newWorker(t, plan, t.Streams.Rand(stream.Splitting, i)))
	}
	met, err := m.untilPrecise(ctx, root)
	e := m.estimate(err == nil)
	r.Steps = m.steps()
	if err != nil && m.trees().n < 2 {
		return r, err
	}
	warn := func(code, message string) { e.Warnings = append(e.Warnings, ci.Warning{Code: code, Message: message}) }
	switch {
	case err != nil:
		warn(ci.Partial, "the run ended early: run it to the end before relying on it")
	case !plan.complete:
		warn(ci.Unsettled, fmt.Sprintf("the pilot climbed only to a score of %.6g: raise N, or give the score a slope toward the event", plan.levels[len(plan.levels)-1].score))
	}
	if plan.opaque {
		// An event that no tree met may have any chance that so many would miss.
		e.Hi = min(e.Hi-math.Log((1-t.Confidence)/2)/max(m.trees().n, 1), 1)
		warn(ci.UnseenNoise, "the step takes bits from its rng as a seed or for a remainder, which cannot be steered, so the upper bound allows for a rare event in them: draw with rng.IntN or rng.Float64")
	}
	if err == nil && !met {
		e.Warnings = append(e.Warnings, sequential.NotReached(t.RelErr, t.Steps, "steps"))
	}
	r.Estimate = e
	return r, err
}

// plan explores the chain, and climbs it if that gives no graph to steer by.
func (p *pilot[S]) plan(ctx context.Context, start point[S]) (found plan[S], err error) {
	rng := p.Streams.Rand(stream.Tuning, 1)
	steered := steer.NewRand(rng)
	found.graph, p.steps, err = p.explore(ctx, start, rng, steered)
	found.opaque = steered.Opaque()
	switch {
	case err != nil:
		return found, err
	case found.graph != nil:
		found.complete, found.unit = true, found.graph.worth()
		return found, nil
	}
	found.levels, found.complete, err = p.climb(ctx, start)
	if err != nil {
		return found, err
	}
	jump, err := p.findJumps(ctx, found.levels, found.complete, steered)
	found.unit = found.levels[len(found.levels)-1].weight + jump
	found.byJumps = jump / found.unit
	found.opaque = steered.Opaque()
	return found, err
}

func (m *mainRun[S]) steps() int {
	n := m.pilot
	for _, w := range m.workers {
		n += w.steps
	}
	return n
}

func (m *mainRun[S]) trees() (all sums) {
	for _, w := range m.workers {
		all.add(w.trees)
	}
	return all
}

// left returns the steps that may go to new trees, after a reserve for finishing those
// under way. It is 0 unless there is one for each worker.
func (m *mainRun[S]) left() int {
	reserve := m.Steps / 50
	if trees := m.trees(); trees.cost > 0 { // a tree under way is picked in proportion to its cost
		underWay := 4 * float64(len(m.workers)) * trees.cost2 / trees.cost
		reserve = min(max(reserve, int(underWay)), m.Steps/4)
	}
	left := m.Steps - m.steps() - reserve
	if left < len(m.workers) {
		return 0
	}
	return left
}

// untilPrecise grows trees until RelErr is met, or without it until the steps are spent.
func (m *mainRun[S]) untilPrecise(ctx context.Context, root path[S]) (met bool, err error) {
	if m.RelErr == 0 {
		return true, m.grow(ctx, root, m.Steps)
	}
	draw := func(steps int) (float64, error) {
		err := m.grow(ctx, root, steps)
		e := m.estimate(true)
		if e.Warnings != nil { // a few more trees may clear it
			return max(e.RelErr(), 1.2*m.RelErr), err
		}
		return e.RelErr(), err
	}
	return sequential.Loop{RelErr: m.RelErr, First: max(m.pilot/4, 1000), Draw: draw, Left: m.left}.Run()
}

// grow starts trees for so many steps, or for those that are left. Then it finishes the
// trees under way: leaving them out would leave out the large ones.
func (m *mainRun[S]) grow(ctx context.Context, root path[S], steps int) error {
	for until := m.steps() + steps; ; {
		each := min(until-m.steps(), m.left(), m.Steps/16) / len(m.workers)
		if each == 0 {
			break
		}
		if err := m.advance(ctx, m.workers, each, &root); err != nil {
			return err
		}
	}
	for {
		busy := slices.DeleteFunc(slices.Clone(m.workers), func(w *worker[S]) bool { return !w.busy() })
		if len(busy) == 0 || m.Steps-m.steps() < len(busy) {
			return nil
		}
		if err := m.advance(ctx, busy, (m.Steps-m.steps())/len(busy), nil); err != nil {
			return err
		}
	}
}

func (m *mainRun[S]) advance(ctx context.Context, workers []*worker[S], steps int, root *path[S]) error {
	most := (m.Steps - m.steps()) / len(workers)
	err := stream.RunBlocks(ctx, m.Workers, len(workers), func(ctx context.Context, _, i int) error { return workers[i].advance(ctx, steps, most, root) })
	if err != nil {
		return err
	}
	return m.Progress(m.steps())
}

// The fewest trees that a figure, and its variance, may in effect rest on.
const leastForValue, leastForVariance = 25, 4

// estimate returns the mean over the finished trees, and if asked the unfinished too.
func (m *mainRun[S]) estimate(all bool) ci.Estimate {
	t, pending := m.trees(), 0.0
	unit := m.workers[0].unit
	for _, w := range m.workers {
		if all && w.busy() {
			t.add(treeOf(w.reached/unit, w.cost))
			pending += w.pending()
		}
	}
	if t.y == 0 || t.n < 2 {
		return ci.Estimate{Hi: min(unit*-math.Log((1-m.Confidence)/2)/t.n+pending/max(t.n, 1), 1), Confidence: m.Confidence, Warnings: []ci.Warning{{Code: ci.FewTailPoints,
			Message: "no path passed the threshold: raise N, or give the score a slope toward the event"}}}
	}
	// The degrees of freedom are Satterthwaite's.
	mean, behindVariance := t.y/t.n, t.y2*t.y2/t.y4
	rule := ci.Student(m.Confidence, int(min(2*behindVariance, t.n-1)))
	e := rule.Skewed(unit*mean, unit*math.Sqrt(max(t.y2/t.n-mean*mean, 0)/(t.n-1)))
	if e.StdErr == 0 { // every tree got there
		e.Lo *= max(1+math.Log1p(-m.Confidence)/t.n, 0)
	}
	switch behind := t.y * t.y / t.y2; {
	case behind < leastForValue:
		e.Warnings = []ci.Warning{{Code: ci.FewTailPoints, Message: fmt.Sprintf("the figure rests on about %.0f independent paths: raise N, or make the score rank states better", behind)}}
		if g := m.workers[0].graph; g != nil && g.drifts {
			// Surveys may leave steps for only a few trees, which say little of their own spread.
			e.Hi += unit * -math.Log((1-m.Confidence)/2) / behind
		}
	case behindVariance < leastForVariance:
		e.Warnings = []ci.Warning{{Code: ci.DominantWeights, Message: "a few paths carry the error, as when the score takes long jumps or ranks states badly, so the interval may be too narrow: raise N"}}
	}
	if pending > 0 {
		e.Hi += pending / t.n
		e.Warnings = append(e.Warnings, ci.Warning{Code: ci.Stalled, Message: "some paths had not ended when the steps ran out, so the upper bound counts them as getting there: raise N, or make Stop end every path"})
	}
	e.Value, e.Hi = min(e.Value, 1), min(e.Hi, 1)
	e.Lo = min(e.Lo, e.Value)
	return e
}
