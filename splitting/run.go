package splitting

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/sequential"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Result describes the event A that the loss exceeds a threshold.
type Result struct {
	Estimate ci.Estimate // of P(A)
	Sample   *Sample     `json:"-"`

	// The rest is set if the settings have a Payoff, Weights or Scenarios, for
	// which the run takes one more stage, inside A.
	Expectation   ci.Estimate   // E[Payoff·1_A]
	Conditional   ci.Estimate   // E[Payoff | A]
	Sensitivities []ci.Estimate // ∂ log E[Payoff·1_A]/∂θ for each weight, by Proposition 1
	// Scenarios are inputs drawn from the model's law given A (Remark 2.2), in
	// random order. They come from chains, so some may be alike, or the same.
	Scenarios [][]float64
}

// Probability estimates P(loss > threshold). The inequality is strict. For the
// failure g < 0 of a limit state, let the loss be -g and the threshold 0.
//
// If ctx ends or the model fails, the result of the stages that were finished,
// if any, comes beside the error. With none, its Sample is nil and its
// Estimate empty.
func Probability(ctx context.Context, model sampling.Model, threshold float64, settings Settings) (Result, error) {
	switch {
	case math.IsNaN(threshold):
		return Result{}, errors.New("splitting: the threshold is NaN, want a loss")
	case settings.Level != 0 || len(settings.Levels) > 0:
		return Result{}, fmt.Errorf("splitting: Level or Levels is set, but Probability aims only at %v: use Run", threshold)
	case len(settings.Ladder) > 0 && settings.Ladder[len(settings.Ladder)-1] > threshold:
		return Result{}, fmt.Errorf("splitting: Ladder is %v, want no threshold above the event's %v", settings.Ladder, threshold)
	}
	e, err := newEngine(model, settings)
	if err != nil {
		return Result{}, err
	}
	event := aim{loss: threshold, goal: tune.NewGoal(nil, []float64{threshold})}
	s, inside, err := e.sample(ctx, event, func(s *Sample) (ci.Estimate, error) { return s.TailProb(threshold) })
	if s == nil {
		return Result{}, err
	}
	r := Result{Sample: s}
	r.Estimate, _ = s.TailProb(threshold) // the threshold was checked
	if err != nil || !settings.inside() {
		return r, err
	}
	if s.scaled != nil {
		return r, r.describeScaled(ctx, e, threshold)
	}
	for _, state := range inside {
		r.Scenarios = append(r.Scenarios, state.z[:e.spec.Dim:e.spec.Dim])
	}
	return r, r.describe(threshold)
}

// describe fills in the figures of the stage inside the event.
func (r *Result) describe(threshold float64) error {
	s := r.Sample
	last := len(s.stages) - 1
	values := s.stages[last].values
	if values == nil {
		return errNoneInside(threshold)
	}
	mean := func(i int) figure {
		return s.expect(func(k, chain int) float64 {
			if k < last {
				return 0
			}
			return values[chain][i]
		})
	}
	symmetric := func(f figure) ci.Estimate {
		stdErr, rule := s.stdErr(f)
		e := rule.Symmetric(f.value, stdErr)
		e.Warnings = slices.Clone(r.Estimate.Warnings)
		return e
	}
	payoff := mean(0)
	event, states := s.beyond(threshold, one)
	r.Conditional = symmetric(ratio(payoff, event))
	r.Expectation = s.lognormal(payoff, states)
	if r.Conditional.RelErr() > 0.5 { // the sign is in doubt
		r.Expectation = symmetric(payoff)
	}
	for i := 1; i < len(values[0]); i++ {
		if payoff.value == 0 {
			return errZeroPayoff
		}
		r.Sensitivities = append(r.Sensitivities, symmetric(ratio(mean(i), payoff)))
	}
	return nil
}

// Run climbs to the deepest of the settings' levels, and returns a sample for
// VaR and ES there and at any milder level. On an error it returns the stages
// that were finished, if any.
func Run(ctx context.Context, model sampling.Model, settings Settings) (*Sample, error) {
	if settings.inside() {
		return nil, errors.New("splitting: Payoff, Weights or Scenarios is set, but they need an event: use Probability")
	}
	e, err := newEngine(model, settings)
	if err != nil {
		return nil, err
	}
	levels := e.settings.Levels
	if len(levels) == 0 {
		levels = []float64{setting.DefaultLevel}
	}
	widestES := func(s *Sample) (worst ci.Estimate, err error) {
		for _, p := range levels {
			es, err := s.ES(p)
			if err != nil {
				return es, err
			}
			if es.RelErr() >= worst.RelErr() {
				worst = es
			}
		}
		return worst, nil
	}
	deepest := aim{loss: math.Inf(1), mass: setting.TailMass(slices.Max(levels)), levels: levels, goal: tune.NewGoal(levels, nil)}
	s, _, err := e.sample(ctx, deepest, widestES)
	return s, err
}

// sample plans the stages and climbs them: once, or under RelErr until the
// figure that governs is precise enough.
func (e *engine) sample(ctx context.Context, a aim, governing func(*Sample) (ci.Estimate, error)) (*Sample, []state, error) {
	searchWarnings, err := e.search(ctx, a.goal)
	if err != nil {
		return nil, nil, err
	}
	plans, warnings, err := e.plan(ctx, a)
	if err != nil {
		return nil, nil, err
	}
	// The pilot warns only of noise that no chain can shake.
	if e.mayScale() && warnings == nil && (e.hidden && tune.Unsettled(e.found) || e.blocked(plans, a)) {
		if s, err := e.scale(ctx, a); s != nil || err != nil {
			return s, nil, err
		}
	}
	warnings = append(searchWarnings, warnings...)
	var s *Sample
	var inside []state
	draw := func(n int) (float64, error) {
		s, inside, err = e.round(ctx, plans, a, n, warnings)
		if err != nil || e.settings.RelErr == 0 {
			return 0, err
		}
		figure, err := governing(s)
		if slices.ContainsFunc(figure.Warnings, func(w ci.Warning) bool { return w.Code == ci.FewTailPoints }) {
			return math.Inf(1), err
		}
		return figure.RelErr(), err
	}
	// Each round is a fresh climb, since its variance comes from its own family tree.
	loop := sequential.Loop{RelErr: e.settings.RelErr, First: e.left(), Restart: true, Draw: draw, Left: e.left}
	if e.settings.RelErr > 0 {
		loop.First = min(e.left(), 4000*len(plans)+20*e.settings.Scenarios)
	}
	met, err := loop.Run()
	if err == nil && !met {
		s.warnings = append(s.warnings, sequential.NotReached(e.settings.RelErr, e.settings.N, "calls"))
	}
	return s, inside, err
}

// round climbs the stages once, in n calls. Beside an error it returns the stages
// that were finished, if any.
func (e *engine) round(ctx context.Context, plans []stagePlan, a aim, n int, warnings []ci.Warning) (*Sample, []state, error) {
	stages, inside, err := e.climb(ctx, plans, a, n-e.axisCalls(a))
	if len(stages) == 0 {
		return nil, nil, err
	}
	s := newSample(stages, e.calls, e.settings, warnings)
	if err == nil {
		e.compareWithSearch(s)
		err = e.checkAxes(ctx, s, a)
	}
	if err != nil {
		s.warn(ci.Partial, fmt.Sprintf("the run ended early, after %d stages: run it to the end before relying on it", len(stages)))
		return s, nil, err
	}
	return s, inside, nil
}
