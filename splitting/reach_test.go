package splitting_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/splitting"
)

// queue grows by one with the chance 1/3, and else shrinks, until it is empty.
var queue = splitting.Chain[int]{
	Start: 1,
	Step: func(q int, rng *rand.Rand) int {
		if rng.Float64() < 1.0/3 {
			return q + 1
		}
		return q - 1
	},
	Score: func(q int) float64 { return float64(q) },
	Stop:  func(q int) bool { return q == 0 },
}

func TestReachKeepsToItsSettings(t *testing.T) {
	var steps atomic.Int64
	chain := queue
	chain.Step = func(q int, rng *rand.Rand) int { steps.Add(1); return queue.Step(q, rng) }
	one, err := splitting.Reach(t.Context(), chain, 15, splitting.Settings{N: 2_000_000, RelErr: 0.08, Workers: 1})
	must(t, err)
	if int(steps.Load()) != one.Steps || one.Steps > 1_600_000 || one.Estimate.RelErr() > 0.09 || one.Estimate.Warnings != nil {
		t.Errorf("got %v in %d steps, of %d made, want an early end at ±8%%", one.Estimate, one.Steps, steps.Load())
	}
	many, err := splitting.Reach(t.Context(), chain, 15, splitting.Settings{N: 2_000_000, RelErr: 0.08, Workers: 3})
	must(t, err)
	if !reflect.DeepEqual(one, many) {
		t.Errorf("one worker gives %v, and three %v", one, many)
	}
	own, err := splitting.Reach(t.Context(), chain, 8.5, splitting.Settings{Ladder: []float64{3, 6}})
	must(t, err)
	if len(own.Ladder) != 2 || trial.Agrees(own.Estimate.Value, own.Estimate.StdErr, 1.0/511, 2e-4) != nil {
		t.Errorf("on a given ladder, got %+v", own)
	}

	ctx, cancel := context.WithCancel(t.Context())
	cut, err := splitting.Reach(ctx, chain, 15, splitting.Settings{N: 1_000_000, Progress: func(p sampling.Progress) {
		if p.Done > 400_000 {
			cancel()
		}
	}})
	cancel()
	if !errors.Is(err, context.Canceled) || !slices.ContainsFunc(cut.Estimate.Warnings, func(w ci.Warning) bool { return w.Code == ci.Partial }) {
		t.Errorf("a cancelled run gives %v and %v", cut.Estimate, err)
	}
}

func TestReachGoesOnUntilItIsSettled(t *testing.T) {
	r, err := splitting.Reach(t.Context(), queue, 15, splitting.Settings{})
	must(t, err)
	if r.Steps <= 100_000 || r.Steps > 5_000_000 || r.Estimate.RelErr() > 0.1 || r.Estimate.Warnings != nil {
		t.Errorf("got %v in %d steps, want ±10%%", r.Estimate, r.Steps)
	}
	must(t, trial.Agrees(r.Estimate.Value, r.Estimate.StdErr, 1.0/65535, 1e-6))
}

func TestReachRefusesBadInput(t *testing.T) {
	reach := func(chain splitting.Chain[int], threshold float64, s splitting.Settings) error {
		_, err := splitting.Reach(t.Context(), chain, threshold, s)
		return err
	}
	endless, panicking := queue, queue
	endless.Stop = nil
	panicking.Stop = func(int) bool { panic("no") }
	for want, err := range map[string]error{
		"lacks Step":                    reach(endless, 9, splitting.Settings{}),
		"splitting: the chain panicked": reach(panicking, 9, splitting.Settings{}),
		"threshold is NaN":              reach(queue, math.NaN(), splitting.Settings{}),
		"uses none of them":             reach(queue, 9, splitting.Settings{Level: 0.99}),
		"no threshold above":            reach(queue, 9, splitting.Settings{Ladder: []float64{10}}),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one with %q", err, want)
		}
	}
}

// The states are too many for the pilot, so the workers probe some for themselves.
func TestASteeredRunKeepsToItsSettings(t *testing.T) {
	var steps atomic.Int64
	chain := splitting.Chain[[]int]{
		Start: []int{0},
		Step: func(failed []int, rng *rand.Rand) []int {
			steps.Add(1)
			if rng.Float64() < 1e-4 {
				return append(failed, rng.IntN(12))
			}
			return failed[1:]
		},
		Score: func(failed []int) float64 { return float64(len(failed)) },
		Stop:  func(failed []int) bool { return len(failed) == 0 },
		Copy:  slices.Clone[[]int],
	}
	one, err := splitting.Reach(t.Context(), chain, 4, splitting.Settings{N: 200_000, Workers: 1})
	must(t, err)
	if int(steps.Load()) != one.Steps || one.Steps > 200_000 || one.States == 0 {
		t.Errorf("got %+v, from %d steps", one, steps.Load())
	}
	truth := 9998 / (math.Pow(9999, 5) - 1)
	must(t, trial.Agrees(one.Estimate.Value, one.Estimate.StdErr, truth, 0.2*truth))
	many, err := splitting.Reach(t.Context(), chain, 4, splitting.Settings{N: 200_000, Workers: 3})
	must(t, err)
	if !reflect.DeepEqual(one, many) {
		t.Errorf("one worker gives %v, and three %v", one, many)
	}
}
