package adaptive

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// runPooled tunes the shift for the whole run, and keeps each draw with the
// weight that it had when drawn: Egloff and Leippold's (4.29).
func runPooled(ctx context.Context, p *job) (*sampling.Sample, *Tuning, error) {
	r := newRobbinsMonro(p)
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
	type draw struct{ loss, logWeight float64 }
	var kept []draw
	err := r.run(ctx, s.N, s.N/400, func(d pilot.Draws) (float64, []float64, error) {
		if r.zeta >= 2 || kept != nil || 2*r.pilot.Calls > s.N {
			for i, loss := range d.Loss {
				kept = append(kept, draw{loss, d.LogWeight[i]})
			}
		}
		return steer(d)
	})
	if err != nil {
		return nil, nil, err
	}
	// Shuffled, every section has its share of the early, noisier draws.
	stream.Family{Seed: s.Seed}.Rand(stream.Tail, 0).Shuffle(len(kept), func(i, j int) { kept[i], kept[j] = kept[j], kept[i] })
	t, spent := r.tuning(), s.N-len(kept)
	record := sampling.New(sampling.Spec{Mean: r.spec.Mean, Max: r.spec.Max, NewEvaluator: func() (sampling.Evaluator, error) {
		return func(_ context.Context, b *sampling.Batch) error {
			for i, d := range kept[b.First-spent:][:len(b.Z)] {
				b.Loss[i], b.LogRatio[i] = d.loss, d.logWeight
			}
			return nil
		}, nil
	}})
	sample, err := sampling.Run(ctx, record, sampling.Settings{
		N: s.N, Spent: spent, Levels: s.Levels, Thresholds: s.Thresholds, Seed: s.Seed, Confidence: s.Confidence, SkipMean: true,
		Proposal: &sampling.Proposal{Components: []sampling.Component{{Weight: 1}}, Warnings: t.Proposal.Warnings},
	})
	return sample, t, err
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
	p, err := newJob(model, settings)
	if err != nil {
		return Result{}, err
	}
	p.spec.Mean = nil
	r := newRobbinsMonro(p)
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
	return Result{e, sample, tuning}, err
}
