package adaptive

import (
	"context"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// learnMixture tunes by the method Mixture. What a sketch has taught is tried
// against the model itself, unless it is known to suffice and leaves no doubt.
func learnMixture(ctx context.Context, j *job) (*Tuning, error) {
	first := j.sketched()
	task := first.task()
	task.Smooth, task.Edge, task.Rough = j.sketchSuffices(), j.spec.Conditional.Lines, j.quick()
	if j.starved() {
		task.N /= 5
	}
	if j.open && j.sketch == nil {
		task.Spare = tune.SpareCalls
		j.size += task.Spare
	}
	r, err := tune.Learn(ctx, task)
	for i := 0; i < len(r.Steps) && j.sketch != nil; i++ {
		r.Steps[i].Calls = 0
	}
	trusted := j.sketch == nil
	if err == nil && j.sketchSuffices() && r.Warnings == nil {
		trusted, err = tune.Resembles(ctx, j.pilot, first.pilot, r)
	}
	if err == nil && !trusted {
		sketched, trial := r, j.task()
		trial.Sketch = first.pilot
		r, err = tune.Audit(ctx, trial, sketched)
		r.Steps = append(sketched.Steps, r.Steps...)
	}
	if err != nil {
		return nil, err
	}

	// The further outputs are tuned for on the sketch too, if it has them and can be trusted.
	spec, whole := j.spec, j.task()
	whole.N = j.settings.N
	if trusted && j.sketchSuffices() && slices.Equal(j.sketch.Outputs, spec.Outputs) {
		spec, whole.Pilot = *j.sketch, first.pilot
		whole.N = max(whole.N, leastSketched*min(len(spec.Outputs), 3))
	}
	r, err = tune.Widen(ctx, whole, spec, len(j.spec.Outputs), j.spec.Followers, r)
	if err != nil {
		return nil, err
	}
	return j.tuningOf(r, "mixture"), nil
}

func (j *job) tuningOf(r tune.Result, method string) *Tuning {
	p := r.Proposal.Clone()
	p.Method, p.Levels = method, j.settings.Levels
	return &Tuning{Proposal: p, Calls: j.pilot.Calls, Steps: r.Steps}
}

func (j *job) task() tune.Task {
	s := j.settings
	return tune.Task{
		Pilot: j.pilot, Goal: tune.NewGoal(s.Levels, s.Thresholds), N: tune.Share(s.N-j.pilot.Calls, j.spec.Tails()), Capped: s.RelErr > 0,
		Directions: j.spec.Directions, OwnsNoise: j.spec.OwnsNoise,
	}
}

func (j *job) sketchSuffices() bool { return j.sketch != nil && j.spec.Conditional.SketchSuffices }

// quick reports whether the run may stop after a few hundred calls.
func (j *job) quick() bool {
	return j.sketchSuffices() && (j.settings.RelErr >= 0.003 || j.settings.RelErr >= 0.001 && j.settings.RelErrOf == sampling.OfES)
}

// leastSketched is the least size of run that a sketch is tuned for, since its
// calls cost little.
const leastSketched = 50_000

// sketched returns the job of the model's sketch, or j if there is none.
func (j *job) sketched() *job {
	if j.sketch == nil {
		return j
	}
	spec, s := *j.sketch, j.settings
	// The sketch's noise is not the model's, so steering it would teach nothing.
	spec.Directions, spec.OwnsNoise = slices.Concat(j.spec.Directions, spec.Directions), true
	s.N, spec.Outputs, spec.Followers = max(s.N, leastSketched), nil, 0 // the first is tuned for alone
	return &job{spec: spec, settings: s, pilot: &pilot.Pilot{
		Spec: spec, Streams: j.pilot.Streams, Workers: s.Workers,
	}}
}

// sketchOf returns the checked sketch of a model, or nil.
func sketchOf(spec sampling.Spec) (*sampling.Spec, error) {
	if spec.Sketch == nil {
		return nil, nil
	}
	sketch, err := sampling.SpecOf(spec.Sketch)
	if err != nil {
		return nil, fmt.Errorf("adaptive: Sketch: %w", err)
	}
	if sketch.Dim != spec.Dim {
		return nil, fmt.Errorf("adaptive: the Sketch has %d inputs, want the model's %d", sketch.Dim, spec.Dim)
	}
	return &sketch, nil
}
