package adaptive

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/quantile"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// runPooled tunes the shift for the whole run, and keeps every draw with the
// weight that it had when drawn: Egloff and Leippold's (4.29).
//
// The draws are neither independent nor alike. But the errors of the terms
// w·g(L) are martingale differences (Lemma 3.1), whose variance the sum of
// their squares estimates (Theorem 4.4), so they get the interval of a table.
func runPooled(ctx context.Context, p *pilot) (*sampling.Sample, *Tuning, error) {
	r := newRobbinsMonro(p)
	return r.pooled(ctx, r.tailSteering)
}

func (r *robbinsMonro) pooled(ctx context.Context, steer steering) (*sampling.Sample, *Tuning, error) {
	s := r.pilot.settings
	table := sampling.Table{Weighting: quantile.FromTop, LogWeights: true, Mean: r.pilot.spec.Mean, Confidence: s.Confidence}
	// Small batches, since the first, crude ones carry much of the variance.
	err := r.run(ctx, s.N, s.N/400, func(d draws) (float64, []float64, error) {
		table.Losses, table.Weights = append(table.Losses, d.loss...), append(table.Weights, d.logWeight...)
		return steer(d)
	})
	if err != nil {
		return nil, nil, err
	}
	sample, err := sampling.Import(table)
	return sample, r.tuning(), err
}

// Mean estimates E[loss], for a loss that may be any function of the inputs,
// such as the payoff of an option far out of the money. It is section 3 of
// Egloff and Leippold (2010): the shift seeks the least variance of w·loss
// while the run goes on, and all draws are pooled. It uses the method [Pooled],
// whatever the settings say.
//
// One shift suits a loss that is large in one region only.
func Mean(ctx context.Context, model sampling.Model, settings Settings) (Result, error) {
	if settings.Level != 0 || len(settings.Levels)+len(settings.Thresholds) > 0 {
		return Result{}, errors.New("adaptive: Level, Levels or Thresholds is set, but Mean aims at no tail")
	}
	settings.Method = Pooled
	p, err := newPilot(model, settings)
	if err != nil {
		return Result{}, err
	}
	p.spec.Mean = nil
	r := newRobbinsMonro(p)
	sample, tuning, err := r.pooled(ctx, func(d draws) (float64, []float64, error) {
		f, seen := make([]float64, len(d.loss)), false
		for i, loss := range d.loss {
			if math.IsInf(loss, 0) {
				return 0, nil, fmt.Errorf("adaptive: the mean is infinite, because the loss at z = %.6g is", d.z[i])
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
