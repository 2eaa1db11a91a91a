package splitting

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// mayScale reports whether the run may climb by the inputs' scale, in place of the loss's level.
func (e *engine) mayScale() bool {
	s := e.settings
	return s.leaps() && s.Ladder == nil && !(s.inside() && e.found.Noise != nil)
}

// blocked reports whether the loss gives no way up to the aim: a plateau ends the ladder, or
// leaves it a step that few draws take.
func (e *engine) blocked(plans []stagePlan, a aim) bool {
	const leastPass = 0.005
	// A plateau that is not a threshold's may be the top, unless the search saw beyond it.
	if math.IsInf(a.loss, 1) && !e.hidden {
		return false
	}
	return slices.ContainsFunc(plans, func(p stagePlan) bool { return p.pass < leastPass })
}

// scale returns the sample of a scale ladder beside the search's mixture, or nil if scouts find none.
func (e *engine) scale(ctx context.Context, a aim) (*Sample, error) {
	s, proposal := e.settings, e.found
	main := sampling.Settings{
		N: s.N, Levels: a.levels, RelErr: s.RelErr, Seed: s.Seed, Source: s.Source, Workers: s.Workers,
		Confidence: s.Confidence, Progress: s.Progress, Proposal: proposal, SkipMean: true,
	}
	if a.levels == nil {
		main.Thresholds = []float64{a.loss}
	}
	coverage := tune.Coverage{Cap: s.N, Doubted: true}
	if e.open {
		coverage.Cap = setting.DefaultCap
	}
	e.caller.Calls = e.calls
	climbing, err := tune.Cover(ctx, tune.Task{Pilot: e.caller, Goal: a.goal, N: s.N, Capped: s.RelErr > 0, OwnsNoise: e.spec.OwnsNoise}, e.spec, coverage, proposal)
	e.calls, main.Spent = e.caller.Calls, e.caller.Calls
	if err != nil || proposal.Ladders == nil || s.inside() && proposal.Noise != nil {
		if e.open {
			e.settings.N = max(s.N, e.calls+s.N/2)
		}
		return nil, err
	}
	if e.open {
		main.N, main.Cap = min(e.calls+s.N/2+climbing, coverage.Cap), coverage.Cap
	}
	sample, err := sampling.Run(ctx, sampling.New(e.spec), main)
	if sample == nil {
		return nil, err
	}
	return &Sample{scaled: sample, calls: sample.N(), confidence: s.Confidence, spent: main.Spent}, err
}

// rungs returns the stages of a run that climbed by scale, as its scout saw them.
func (s *Sample) rungs() (stages []Stage) {
	ladders := s.scaled.Origin().Proposal.Ladders
	l := ladders[len(ladders)-1] // the deepest
	var effort float64
	for _, r := range l.Rungs {
		effort += r.Effort
	}
	for _, r := range l.Rungs {
		calls := int(float64(s.calls-s.spent) * l.Share * r.Effort / effort)
		stages = append(stages, Stage{Threshold: r.Loss, Scale: r.Scale, Probability: r.Mass, Rho: math.Sqrt(1 - r.Shake*r.Shake), Calls: calls})
	}
	stages[0].Rho = 0
	return stages
}

// describeScaled fills in the figures inside the event, from the draws of a run that climbed by scale.
func (r *Result) describeScaled(ctx context.Context, e *engine, threshold float64) error {
	o, kept, rng := e.newObserver(1), make([][]float64, e.settings.Scenarios), e.rand()
	var totals [][]float64 // of each section: the event, the payoff, and the weights
	var sizes []float64
	var mass float64
	err := r.Sample.scaled.Revisit(ctx, func(section int, b *sampling.Batch) error {
		if section == len(sizes) {
			sizes, totals = append(sizes, 0), append(totals, make([]float64, 1+len(o.functions)))
		}
		sizes[section] += float64(len(b.Z))
		for i, z := range b.Z {
			weight := math.Exp(b.LogRatio[i])
			if !(b.Loss[i] > threshold && weight > 0) {
				continue
			}
			if err := o.see(0, z, true, b.First+i); err != nil {
				return err
			}
			totals[section][0] += weight
			for j, value := range o.latest[0] {
				totals[section][1+j] += weight * value
			}
			// Each scenario is this draw with its share of the weight so far.
			mass += weight
			skip := func() float64 { return math.Floor(rng.ExpFloat64() / -math.Log1p(-weight/mass)) }
			for at := skip(); at < float64(len(kept)); at += 1 + skip() {
				kept[int(at)] = append(kept[int(at)][:0], z...)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	if mass == 0 {
		return errNoneInside(threshold)
	}
	r.Scenarios = append(r.Scenarios, kept...)
	mean := func(j int) ci.Figure {
		column := make([]float64, len(totals))
		for section, row := range totals {
			column[section] = row[j]
		}
		return ci.Average(column, sizes)
	}
	rule := ci.Student(r.Estimate.Confidence, len(sizes)-1)
	quotient := func(a, b ci.Figure) ci.Estimate {
		value := a.Value / b.Value
		q := rule.Symmetric(value, a.Plus(-value, b).StdErr()/math.Abs(b.Value))
		q.Warnings = slices.Clone(r.Estimate.Warnings)
		return q
	}
	payoff := mean(1)
	r.Conditional, r.Expectation = quotient(payoff, mean(0)), quotient(payoff, ci.Figure{Value: 1})
	for j := 2; j <= len(o.functions); j++ {
		if payoff.Value == 0 {
			return errZeroPayoff
		}
		r.Sensitivities = append(r.Sensitivities, quotient(mean(j), payoff))
	}
	return nil
}

var errZeroPayoff = errors.New("splitting: the Payoff has mean 0 in the event, so it has no relative sensitivity")

func errNoneInside(threshold float64) error {
	return fmt.Errorf("splitting: no chain settled beyond %v, so there is no mean or scenario there: raise N", threshold)
}
