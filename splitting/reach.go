package splitting

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/sequential"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/splitting/internal/branch"
	"github.com/tailrisk-go/tailrisk/splitting/markov"
)

type (
	// A Chain is a Markov process that runs until it stops. [markov.Chain] has its fields.
	Chain[S any] = markov.Chain[S]
	// A ChainResult is what [Reach] finds. [markov.Result] has its fields.
	ChainResult = markov.Result
)

// With neither N nor RelErr, Reach runs again at a larger size until it has this precision, or
// has taken so many steps.
const settledRelErr, settlingSteps = 0.1, 20_000_000

// Reach estimates the probability that the chain's score exceeds threshold before the
// chain stops. A state that does both counts as having got there.
//
// A pilot probes how the outcome of a step depends on its draws from rng. If states recur
// and the way to the threshold has rare steps, as in a repairable system, the draws are
// steered toward those and each path carries its likelihood ratio. That is the failure
// biasing of Shahabuddin (1994), with no rates to declare. Otherwise the pilot finds levels
// of the score, and only steps that jump many of those are steered.
//
// Either way, independent paths are split as they near the threshold and face Russian
// roulette as they fall back, by the weight windows of Booth and Hendricks (1984). What
// the pilot learnt decides the precision, and adds no bias.
//
// N counts calls of Step, the probes included. With neither N nor RelErr, the run takes
// 100,000, and then more until it is within ±10% and has no warning, up to 20 million.
// Of the other settings it takes Seed, Source, Workers, Confidence and Progress, and for
// the levels Ladder and Share, whose default is here 0.4. If ctx ends or the chain fails,
// the result of the paths that were finished, if any, comes beside the error.
func Reach[S any](ctx context.Context, chain Chain[S], threshold float64, settings Settings) (ChainResult, error) {
	s := settings
	switch {
	case chain.Step == nil || chain.Score == nil || chain.Stop == nil:
		return ChainResult{}, errors.New("splitting: the Chain lacks Step, Score or Stop, want all three")
	case math.IsNaN(threshold):
		return ChainResult{}, errors.New("splitting: the threshold is NaN, want a score")
	case s.Level != 0 || len(s.Levels) > 0 || s.Method != POP || s.Rho != nil || s.inside():
		return ChainResult{}, errors.New("splitting: Level, Levels, Method, Rho, Payoff, Weights or Scenarios is set, but Reach uses none of them")
	case len(s.Ladder) > 0 && s.Ladder[len(s.Ladder)-1] > threshold:
		return ChainResult{}, fmt.Errorf("splitting: Ladder is %v, want no threshold above the event's %v", s.Ladder, threshold)
	}
	s.N = min(s.N, s.mostCalls(0)) // nothing is held in memory
	s, err := s.resolve(0)
	if err != nil {
		return ChainResult{}, err
	}
	task := branch.Task[S]{
		Chain: chain, Threshold: threshold, Steps: max(s.N, settings.N), RelErr: s.RelErr, Confidence: s.Confidence,
		Streams: stream.Family{Seed: s.Seed, Source: s.Source}, Workers: s.Workers, Ladder: s.Ladder, Share: cmp.Or(settings.Share, 0.4),
	}
	spent := 0 // by the runs before this one
	task.Progress = func(steps int) error {
		if s.Progress == nil {
			return nil
		}
		return setting.Call("Progress", func() { s.Progress(sampling.Progress{Done: spent + steps, Total: spent + task.Steps}) })
	}
	var r ChainResult
	run := func(steps int) (relErr float64, err error) {
		task.Steps = steps
		r, err = task.Run(ctx)
		spent += r.Steps
		if r.Estimate.Warnings != nil && r.Steps > 0 {
			return math.Inf(1), err
		}
		return r.Estimate.RelErr(), err
	}
	if settings.N == 0 && settings.RelErr == 0 {
		left := func() int { return settlingSteps - spent }
		_, err = sequential.Loop{RelErr: settledRelErr, First: task.Steps, Draw: run, Left: left, Restart: true, Stratified: true, Least: 1}.Run()
	} else {
		_, err = run(task.Steps)
	}
	r.Steps = spent
	if err != nil && !errors.Is(err, ctx.Err()) {
		err = fmt.Errorf("splitting: %w", err)
	}
	return r, err
}
