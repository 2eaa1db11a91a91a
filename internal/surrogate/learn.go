// Package surrogate learns a cheap stand-in for a model from a few of its calls, tunes a
// mixture on that, and picks the draws that the model itself must check.
//
// Calls go where the stand-in is least sure of the tail's edge, as in Echard, Gayton and
// Lemaire's (2011) AK-MCS. The stand-in never stands as the estimate: it only chooses and
// weighs the checks, after Dubourg, Sudret and Deheeger (2013), "Metamodel-based
// importance sampling for structural reliability analysis".
package surrogate

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling/models"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A Task says what to learn.
type Task struct {
	Pilot              *pilot.Pilot // calls the model
	Sketch             *models.Spec // or nil
	Levels, Thresholds []float64    // the tails to aim at
	N                  int          // the calls of the whole run
	// GiveUp asks for an early end, with no mixture, if the stand-in is so poor that
	// tuning on the model itself would do better.
	GiveUp bool

	Directions [][]float64 // along which the search looks first
	OwnsNoise  bool        // the model may draw from its rng without a warning
}

// A Result is a mixture with the stand-in that it was tuned on.
type Result struct {
	tune.Result
	// Pick is the Screen of this run's proposal. A proposal that is kept for other runs has none.
	Pick func(z [][]float64, logRatio []float64, n int, rng *rand.Rand) []int
	// Losses returns the stand-in as a function of the inputs.
	Losses func(ctx context.Context) func(z [][]float64) ([]float64, error)
}

// Affordable reports whether n calls leave room for a gradient, if one is needed.
func Affordable(n, inputs int) bool {
	return inputs <= fewInputs || float64(inputs+1) <= gradientShare*float64(n)
}

type learner struct {
	Task
	*standIn
	rng   *rand.Rand
	cheap *pilot.Pilot // calls the stand-in
	noisy atomic.Bool  // the model has drawn from its rng

	z       [][]float64 // the calls that the process knows
	losses  []float64
	targets []float64
	steps   []proposals.Step
	seen    *view   // of the process as it is, or nil
	reach   float64 // the size past which an input is negligible, by the last view

	gradients int // the calls spent on them
	doubt     string
	useless   bool // the doubt is of the whole stand-in
}

// Learn spends up to 70% of the calls, or half if it may give up, and returns how to spend the rest. If it
// gives up, the result has no Method.
func Learn(ctx context.Context, task Task) (Result, error) {
	model := task.Pilot.Spec
	l := &learner{Task: task, rng: task.Pilot.Rand(), targets: slices.Sorted(slices.Values(task.Thresholds))}
	l.standIn = &standIn{space: space{inputs: model.Dim, reduced: model.Dim > fewInputs && task.Sketch == nil}, sketch: task.Sketch}
	l.cheap = &pilot.Pilot{Streams: stream.Family{Seed: l.rng.Uint64(), Source: task.Pilot.Streams.Source}, Workers: task.Pilot.Workers}
	task.Pilot.Use(pilot.Watched(model, &l.noisy))
	defer task.Pilot.Use(model)

	if err := l.learn(ctx); err != nil || l.givesUp() {
		return Result{Result: tune.Result{Steps: l.steps}}, err
	}
	return l.freeze(ctx)
}

func (l *learner) givesUp() bool {
	return l.GiveUp && (l.useless || l.doubt != "" && l.N >= ampleN || l.noisy.Load() && !l.OwnsNoise)
}

// left returns the calls that may still be made. Tuning has half, if it may give up.
func (l *learner) left() int {
	if l.GiveUp {
		return l.N/2 - l.Pilot.Calls
	}
	return l.N - max(leastChecks, l.N*3/10) - l.Pilot.Calls
}

// learn refines the stand-in, and searches for what it has missed, until a search finds
// nothing or the calls run out.
func (l *learner) learn(ctx context.Context) error {
	if err := l.begin(ctx); err != nil || l.givesUp() {
		return err
	}
	points, wide := min(int(learningShare*float64(l.N)), mostPoints), min(int(searchShare*float64(l.N)), mostSearched)
	if err := l.start(ctx, points); err != nil || l.givesUp() {
		return err
	}
	var found int
	for pass, share := range []float64{0.6, 0.85, 1} {
		v, err := l.refine(ctx, int(share*float64(points)))
		if err == nil && l.reduced && pass < 2 {
			v, err = l.turn(ctx, v, points)
		}
		if err != nil {
			return err
		}
		if pass == 2 || pass == 1 && v.misjudged > 4*doubtfulShare && l.GiveUp {
			l.judge(v, found)
			break
		}
		if found, err = l.search(ctx, v, min(wide/2, l.left())); err != nil || l.givesUp() {
			return err
		}
	}
	return nil
}

// judge sets the doubt, if there is one, from the last view and the last search.
func (l *learner) judge(v view, found int) {
	unsure := !(v.misjudged <= doubtfulShare)
	if l.sketch != nil { // which is not expected to be exact
		unsure = !(v.reducible <= doubtfulShare)
	}
	l.useless = l.useless || !(v.misjudged <= 2*doubtfulShare)
	switch {
	case l.doubt != "":
	case found > 0:
		l.doubt = "its last search still met losses that it could not foresee, as where the model jumps"
	case unsure:
		l.doubt = "it is still unsure of much of the tail"
	}
}

// call evaluates the model, and lets the process know.
func (l *learner) call(ctx context.Context, z [][]float64) error {
	for _, point := range z {
		l.limit(point)
	}
	losses, err := l.Pilot.Evaluate(ctx, z)
	if err != nil {
		return err
	}
	l.z = append(l.z, z...)
	l.losses = append(l.losses, losses...)
	return l.fit(ctx)
}

// limit keeps inputs where a model can be expected to answer.
func (l *learner) limit(z []float64) {
	for i, x := range z {
		z[i] = min(max(x, -tune.SafeInput), tune.SafeInput)
	}
}

func (l *learner) normal(n int, scale float64) []float64 {
	z := make([]float64, n)
	for i := range z {
		z[i] = scale * l.rng.NormFloat64()
	}
	return z
}

// batch returns the calls of a round. It does not depend on the workers, as no result may.
func (l *learner) batch() int {
	switch {
	case l.N < 150:
		return 4
	case l.N < 1000:
		return 8
	}
	return 16
}

// start calls the model at the origin, along any given directions, and at points of
// several widths.
func (l *learner) start(ctx context.Context, points int) error {
	z := [][]float64{make([]float64, l.inputs)}
	if l.reduced { // where the origin is no usual point
		z = nil
	}
	n := min(max(16, 3*min(l.dim(), fewInputs)), points*2/3)
	for _, d := range l.Directions[:min(len(l.Directions), n/3)] {
		z = append(z, floats.ScaleTo(make([]float64, len(d)), 4.5, mixture.Unit(d)))
	}
	for len(z) < n {
		width := 1 + 2*float64(len(z))/float64(n)
		z = append(z, l.lift(l.normal(l.dim(), width), l.rng))
	}
	return l.call(ctx, z)
}

// refine calls the model where the stand-in is unsure, until it is sure enough or knows
// so many points.
func (l *learner) refine(ctx context.Context, points int) (view, error) {
	settled := max(settledChecks/float64(l.N/2), leastSettled)
	for sure := false; ; {
		v, err := l.look(ctx)
		n := min(l.batch(), points-len(l.z), l.left())
		// One round more confirms it, since a process on few points may be sure and wrong.
		if err != nil || n <= 0 || v.reducible < settled && (sure || len(l.steps) > 3) {
			return v, err
		}
		z := l.choose(ctx, v, n)
		if len(z) == 0 {
			return v, nil
		}
		sure = v.reducible < settled
		if err := l.call(ctx, z); err != nil {
			return v, err
		}
	}
}

// freeze tunes the mixture on a stand-in that errs toward the tail.
func (l *learner) freeze(ctx context.Context) (Result, error) {
	l.cheap.Use(l.model(0, func([]float64) float64 { return 1 }))
	goal := tune.NewGoal(l.Levels, l.Thresholds)
	t, err := tune.Learn(ctx, l.task(goal, finalN))
	if err != nil {
		return Result{}, err
	}
	r := Result{Losses: l.standIn.losses}
	r.Method, r.Defensive, r.Steps = "Gaussian process", t.Defensive, l.steps
	switch {
	case l.sketch != nil:
		r.Method += " on the sketch"
	case l.reduced:
		r.Method += " along gradients"
	}
	for _, c := range t.Components {
		r.Components = append(r.Components, l.liftComponent(c))
	}
	for _, centre := range t.Centres {
		r.Centres = append(r.Centres, l.lift(centre, nil))
	}
	s, err := l.newScreen(ctx, t)
	if err != nil {
		return Result{}, err
	}
	r.Pick, r.Targets = s.pick, l.targets
	if l.doubt == "" && len(t.Warnings) > 0 {
		l.doubt = "its tail has more regions than could be found"
	}
	if l.doubt != "" {
		r.Warnings = []ci.Warning{{Code: ci.Unsettled, Message: fmt.Sprintf(
			"the stand-in for the model is in doubt after %d calls, since %s, so part of the tail may be missed: raise N", l.Pilot.Calls, l.doubt)}}
	}
	if l.noisy.Load() && !l.OwnsNoise {
		r.Warnings = append(r.Warnings, ci.Warning{Code: ci.UnseenNoise, Message: "the model draws from its rng, which so few calls cannot steer: make that noise inputs, or raise N"})
	}
	if l.givesUp() {
		return Result{Result: tune.Result{Steps: l.steps}}, nil
	}
	return r, nil
}

func (l *learner) task(goal tune.Goal, n int) tune.Task {
	t := tune.Task{Pilot: l.cheap, Goal: goal, N: max(n, min(100*l.dim(), 50_000)), OwnsNoise: true, Smooth: l.sketch == nil}
	for _, d := range l.Directions {
		if !l.reduced {
			t.Directions = append(t.Directions, append(slices.Clone(d), make([]float64, l.cheap.Dim-len(d))...))
		}
	}
	return t
}

// drawsOf returns the components that a tuned mixture draws from.
func drawsOf(t tune.Result) []proposals.Component {
	return append(mixture.Weighted(t.Components, 1-t.Defensive), proposals.Component{Weight: math.Max(t.Defensive, 0.02)})
}
