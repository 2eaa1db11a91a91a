package adaptive

import (
	"context"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/surrogate"
	"github.com/tailrisk-go/tailrisk/internal/tune"
)

// wantsStandIn reports whether to try one. It must below the calls that a mixture needs.
// Somewhat above those it is still far more precise, on a plain model that it can learn.
func (j *job) wantsStandIn() bool {
	s := j.settings
	plain := j.sketch == nil && j.spec.Tails() <= 1 && !j.spec.OwnsNoise && !j.spec.Control
	return s.N < tune.LeastN ||
		s.N < surrogate.BelowN && s.RelErr == 0 && plain && j.spec.Dim > 0 && surrogate.Affordable(s.N/2, j.spec.Dim)
}

// learnStandIn tunes on a stand-in, or else, if that is in doubt and calls are left for
// it, on the model itself.
func learnStandIn(ctx context.Context, j *job) (*Tuning, error) {
	s := j.settings
	task := surrogate.Task{
		Pilot: j.pilot, Levels: s.Levels, Thresholds: s.Thresholds, N: s.N, GiveUp: s.N >= tune.LeastN,
		Directions: j.spec.Directions, OwnsNoise: j.spec.OwnsNoise,
	}
	if j.sketch != nil {
		sketch := *j.sketch
		task.Sketch, task.Directions = &sketch, slices.Concat(task.Directions, j.sketch.Directions)
	}
	j.pilot.Slow = true
	r, err := surrogate.Learn(ctx, task)
	j.pilot.Slow = false
	if err != nil {
		return nil, err
	}
	if r.Method == "" {
		return learnMixture(ctx, j)
	}
	j.standIn = &r
	return j.tuningOf(r.Result, r.Method), nil
}
