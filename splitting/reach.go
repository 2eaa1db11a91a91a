package splitting

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/splitting/internal/branch"
)

// A Chain is a Markov process that runs until it stops, such as a queue until it is
// empty. Its functions are called concurrently, on different states.
type Chain[S any] struct {
	Start S
	// Step returns the next state, and takes all its randomness from rng.
	Step func(state S, rng *rand.Rand) S
	// Score says how near a state is to the event. The better it ranks states by
	// their chance of getting there, the tighter the interval.
	Score func(state S) float64
	// Stop reports whether a path ends here. Every path must end: for an event that
	// may come at any time, stop where it has become hopeless.
	Stop func(state S) bool
	// Copy returns a state that shares no memory with its argument, such as
	// slices.Clone for a slice. It is needed if Step writes to a slice, a map or a
	// pointer in its state. Nil means that states are copied by assignment.
	Copy func(state S) S
}

// A ChainResult is the chance that a chain gets there.
type ChainResult struct {
	Estimate ci.Estimate
	Steps    int       // calls of Step, the pilot's included
	Ladder   []float64 // the scores at which paths were split
}

// Reach estimates the probability that the chain's score exceeds threshold before the
// chain stops. A state that does both counts as having got there.
//
// A pilot finds levels of the score. Then independent paths are split as they climb
// them and thinned as they fall back, by the weight windows of Booth and Hendricks
// (1984). That is unbiased for any levels, and for jumps over several.
//
// N counts steps. Of the other settings it takes RelErr, Seed, Source, Workers,
// Confidence, Progress, Ladder and Share, whose default is here 0.4. If ctx ends or the
// chain fails, the result of the paths that were finished, if any, comes beside the error.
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
		Chain: branch.Chain[S](chain), Threshold: threshold, Steps: max(s.N, settings.N), RelErr: s.RelErr, Confidence: s.Confidence,
		Streams: stream.Family{Seed: s.Seed, Source: s.Source}, Workers: s.Workers, Ladder: s.Ladder, Share: cmp.Or(settings.Share, 0.4),
	}
	task.Progress = func(steps int) error {
		if s.Progress == nil {
			return nil
		}
		return setting.Call("Progress", func() { s.Progress(sampling.Progress{Done: steps, Total: task.Steps}) })
	}
	r, err := task.Run(ctx)
	if err != nil && !errors.Is(err, ctx.Err()) {
		err = fmt.Errorf("splitting: %w", err)
	}
	return ChainResult(r), err
}
