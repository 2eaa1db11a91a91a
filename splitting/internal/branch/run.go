package branch

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/sequential"
	"github.com/tailrisk-go/tailrisk/internal/stream"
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
}

// A forest is the main run.
type forest[S any] struct {
	*Task[S]
	walkers []*walker[S]
	pilot   int // its steps
}

// Run finds the rungs and grows the trees.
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
	p := pilot[S]{Task: t, rng: t.Streams.Rand(stream.Tuning, 0)}
	rungs, complete, err := p.climb(ctx, start)
	if r.Steps = p.steps; err != nil {
		return r, err
	}
	for _, rung := range rungs[1:] {
		r.Ladder = append(r.Ladder, rung.level)
	}
	// Each walker has a tree to finish at the end, so a small run has few.
	f := forest[S]{Task: t, pilot: p.steps}
	for i := range min(max(t.Steps/500_000, 2), 64) {
		f.walkers = append(f.walkers, &walker[S]{Task: t, rungs: rungs, unit: rungs[len(rungs)-1].weight, rng: t.Streams.Rand(stream.Splitting, i)})
	}
	met, err := f.untilPrecise(ctx, start)
	e := f.estimate(err == nil)
	if r.Steps = f.steps(); err != nil && f.trees().n < 2 {
		return r, err
	}
	warn := func(code, message string) { e.Warnings = append(e.Warnings, ci.Warning{Code: code, Message: message}) }
	switch {
	case err != nil:
		warn(ci.Partial, "the run ended early: run it to the end before relying on it")
	case !complete:
		warn(ci.Unsettled, fmt.Sprintf("the pilot climbed only to a score of %.6g: raise N, or give the score a slope toward the event", rungs[len(rungs)-1].level))
	}
	if err == nil && !met {
		e.Warnings = append(e.Warnings, sequential.NotReached(t.RelErr, t.Steps, "steps"))
	}
	r.Estimate = e
	return r, err
}

func (f *forest[S]) steps() int {
	n := f.pilot
	for _, w := range f.walkers {
		n += w.steps
	}
	return n
}

func (f *forest[S]) trees() (all sums) {
	for _, w := range f.walkers {
		all.add(w.trees)
	}
	return all
}

// left returns the steps that may go to new trees, after a reserve for finishing those
// under way. It is 0 unless there is one for each walker.
func (f *forest[S]) left() int {
	reserve := f.Steps / 50
	if trees := f.trees(); trees.cost > 0 { // a tree under way is picked in proportion to its cost
		underWay := 4 * float64(len(f.walkers)) * trees.cost2 / trees.cost
		reserve = min(max(reserve, int(underWay)), f.Steps/4)
	}
	left := f.Steps - f.steps() - reserve
	if left < len(f.walkers) {
		return 0
	}
	return left
}

// untilPrecise grows trees until RelErr is met, or without it until the steps are spent.
func (f *forest[S]) untilPrecise(ctx context.Context, root spot[S]) (met bool, err error) {
	if f.RelErr == 0 {
		return true, f.grow(ctx, root, f.Steps)
	}
	draw := func(steps int) (float64, error) {
		err := f.grow(ctx, root, steps)
		e := f.estimate(true)
		if e.Warnings != nil { // a few more trees may clear it
			return max(e.RelErr(), 1.2*f.RelErr), err
		}
		return e.RelErr(), err
	}
	return sequential.Loop{RelErr: f.RelErr, First: max(f.pilot/4, 1000), Draw: draw, Left: f.left}.Run()
}

// grow starts trees for so many steps, or for those that are left. Then it finishes the
// trees under way: leaving them out would leave out the large ones.
func (f *forest[S]) grow(ctx context.Context, root spot[S], steps int) error {
	for until := f.steps() + steps; ; {
		each := min(until-f.steps(), f.left(), f.Steps/16) / len(f.walkers)
		if each == 0 {
			break
		}
		if err := f.advance(ctx, f.walkers, each, &root); err != nil {
			return err
		}
	}
	for {
		busy := slices.DeleteFunc(slices.Clone(f.walkers), func(w *walker[S]) bool { return !w.busy() })
		if len(busy) == 0 || f.Steps-f.steps() < len(busy) {
			return nil
		}
		if err := f.advance(ctx, busy, (f.Steps-f.steps())/len(busy), nil); err != nil {
			return err
		}
	}
}

func (f *forest[S]) advance(ctx context.Context, walkers []*walker[S], steps int, root *spot[S]) error {
	err := stream.RunBlocks(ctx, f.Workers, len(walkers), func(ctx context.Context, _, i int) error { return walkers[i].advance(ctx, steps, root) })
	if err != nil {
		return err
	}
	return f.Progress(f.steps())
}

// The fewest trees that a figure, and its variance, may in effect rest on.
const leastForValue, leastForVariance = 25, 4

// estimate returns the mean over the finished trees, and if asked the unfinished too.
func (f *forest[S]) estimate(all bool) ci.Estimate {
	t, pending := f.trees(), 0.0
	unit := f.walkers[0].unit
	for _, w := range f.walkers {
		if all && w.busy() {
			t.add(treeOf(w.reached/unit, w.cost))
			pending += w.pending()
		}
	}
	if t.y == 0 || t.n < 2 {
		return ci.Estimate{Hi: min(unit*-math.Log((1-f.Confidence)/2)/t.n+pending/max(t.n, 1), 1), Confidence: f.Confidence, Warnings: []ci.Warning{{Code: ci.FewTailPoints,
			Message: "no path passed the threshold: raise N, or give the score a slope toward the event"}}}
	}
	// The degrees of freedom are Satterthwaite's.
	mean, behindVariance := t.y/t.n, t.y2*t.y2/t.y4
	rule := ci.Student(f.Confidence, int(min(2*behindVariance, t.n-1)))
	e := rule.Skewed(unit*mean, unit*math.Sqrt(max(t.y2/t.n-mean*mean, 0)/(t.n-1)))
	if e.StdErr == 0 { // every tree got there
		e.Lo *= max(1+math.Log1p(-f.Confidence)/t.n, 0)
	}
	switch behind := t.y * t.y / t.y2; {
	case behind < leastForValue:
		e.Warnings = []ci.Warning{{Code: ci.FewTailPoints, Message: fmt.Sprintf("the figure rests on about %.0f independent paths: raise N, or make the score rank states better", behind)}}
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
