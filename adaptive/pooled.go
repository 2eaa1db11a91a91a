package adaptive

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// runPooled tunes the shift for the whole run, and keeps each draw with the
// weight that it had when drawn: Egloff and Leippold's (4.29).
func runPooled(ctx context.Context, j *job) (*sampling.Sample, *Tuning, error) {
	r := newRobbinsMonro(j)
	return r.pooled(ctx, r.tailSteering)
}

// pooled runs r to the end. The first few batches stand in for the paper's
// preliminary simulation, and are left out: their rare, heavy hits would carry
// most of the variance and skew the interval.
//
// The draws are neither independent nor alike. But the errors of the terms
// w·g(L) are martingale differences (Lemma 3.1), so those of different sections
// are uncorrelated, and their spread estimates the quadratic variation (4.62).
func (r *robbinsMonro) pooled(ctx context.Context, steer steering) (*sampling.Sample, *Tuning, error) {
	s := r.settings
	parts := r.keepParts()
	var kept []sampling.Draw
	err := r.run(ctx, s.N, s.N/400, func(d pilot.Draws) (float64, []float64, error) {
		if r.zeta >= 2 || kept != nil || 2*r.pilot.Calls > s.N {
			for i, loss := range d.Loss {
				kept = append(kept, sampling.Draw{Loss: loss, LogRatio: d.LogWeight[i]})
			}
		}
		return steer(d)
	})
	if err != nil {
		return nil, nil, err
	}
	t, spent := r.tuning(), s.N-len(kept)
	for i := 0; i < len(kept) && parts != nil; i++ {
		kept[i].Parts = parts[spent+i]
	}
	if target := r.goal.Loss(); numeric.Finite(target) {
		t.Proposal.Targets = []float64{target}
	}
	sample, err := sampling.Collect(sampling.New(r.spec), kept, sampling.Settings{
		Spent: spent, Levels: s.Levels, Thresholds: s.Thresholds, Seed: s.Seed, Source: s.Source, Confidence: s.Confidence, Proposal: t.Proposal,
	})
	return sample, t, err
}

// keepParts has the parts of every call recorded in the rows that it returns. It
// returns nil if the loss has none, or they would take over 512 MiB.
func (j *job) keepParts() [][]float64 {
	if n := len(j.spec.Parts); n == 0 || j.settings.N > 1<<26/n {
		return nil
	}
	parts, spec := numeric.Matrix(j.settings.N, len(j.spec.Parts)), j.spec
	spec.NewEvaluator = func() (sampling.Evaluator, error) {
		evaluate, err := j.spec.NewEvaluator()
		return func(ctx context.Context, b *sampling.Batch) error {
			b.Parts = parts[b.First:][:len(b.Z)]
			return evaluate(ctx, b)
		}, err
	}
	j.pilot.Use(spec)
	return parts
}

// Mean estimates E[loss], for a loss that may be any function of the inputs,
// such as the payoff of an option far out of the money. It is section 3 of
// Egloff and Leippold (2010): the shift seeks the least variance of w·loss
// while the run goes on, and the draws are pooled. It uses the method
// [Pooled], whatever the settings say.
//
// One shift suits a loss that is large in one region only.
func Mean(ctx context.Context, model sampling.Model, settings Settings) (Result, error) {
	if settings.Level != 0 || len(settings.Levels)+len(settings.Thresholds) > 0 {
		return Result{}, errors.New("adaptive: Level, Levels or Thresholds is set, but Mean aims at no tail")
	}
	settings.Method = Pooled
	j, err := newJob(model, settings)
	if err != nil {
		return Result{}, err
	}
	j.spec.Mean, j.spec.Means = nil, nil
	r := newRobbinsMonro(j)
	sample, tuning, err := r.pooled(ctx, func(d pilot.Draws) (float64, []float64, error) {
		f, seen := make([]float64, len(d.Loss)), false
		for i, loss := range d.Loss {
			if math.IsInf(loss, 0) {
				return 0, nil, fmt.Errorf("adaptive: the mean is infinite, because the loss at z = %.6g is", d.Z[i])
			}
			f[i], seen = math.Abs(loss), seen || loss != 0
		}
		if seen {
			r.zeta++
		}
		return math.Inf(-1), f, nil
	})
	if err != nil {
		return Result{}, err
	}
	tuning.Proposal.Levels = nil
	e, err := sample.Mean()
	return Result{Estimate: e, Sample: sample, Tuning: tuning, Method: tuning.Proposal.Method}, err
}
