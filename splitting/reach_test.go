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

// walk goes up by one with the chance up, and else down, until it is at 0.
func walk(up float64) splitting.Chain[int] {
	return splitting.Chain[int]{
		Start: 1,
		Step: func(q int, rng *rand.Rand) int {
			if rng.Float64() < up {
				return q + 1
			}
			return q - 1
		},
		Score: func(q int) float64 { return float64(q) },
		Stop:  func(q int) bool { return q == 0 },
	}
}

// ruin follows claims less premiums from claim to claim. Stopping 40 down loses under
// 2e-6 of the chance of ruin.
func ruin(premium float64) splitting.Chain[float64] {
	return splitting.Chain[float64]{
		Step:  func(x float64, rng *rand.Rand) float64 { return x + rng.ExpFloat64() - premium*rng.ExpFloat64() },
		Score: func(x float64) float64 { return x },
		Stop:  func(x float64) bool { return x < -40 },
	}
}

// swinging is a walk whose score is far lower at every other step, so that thinning
// the paths that fall would be a mistake.
func swinging() splitting.Chain[[2]int] {
	return splitting.Chain[[2]int]{
		Start: [2]int{1, 0},
		Step: func(s [2]int, rng *rand.Rand) [2]int {
			if s[1] == 0 {
				return [2]int{s[0], 1}
			}
			return [2]int{walk(1.0/3).Step(s[0], rng), 0}
		},
		Score: func(s [2]int) float64 { return float64(s[0] - 30*s[1]) },
		Stop:  func(s [2]int) bool { return s[0] == 0 },
	}
}

type reachCase struct {
	name         string
	truth, limit float64 // the second bounds the relative error in ten million steps
	run          func(ctx context.Context, s splitting.Settings) (splitting.ChainResult, error)
}

func caseOf[S any](name string, chain splitting.Chain[S], threshold, truth, limit float64) reachCase {
	return reachCase{name, truth, limit, func(ctx context.Context, s splitting.Settings) (splitting.ChainResult, error) {
		return splitting.Reach(ctx, chain, threshold, s)
	}}
}

var reachCases = []reachCase{
	caseOf("queue", walk(1.0/3), 25.5, 1/(math.Exp2(26)-1), 0.025),
	caseOf("ruin", ruin(1.5), 50, math.Exp(-50.0/3)/1.5, 0.05),
	caseOf("steep", walk(0.01), 9, 98/(math.Pow(99, 10)-1), 0.09),
	caseOf("fair", walk(0.5), 99, 0.01, 0.07),
	caseOf("swinging", swinging(), 19, 1/(math.Exp2(20)-1), 0.05),
}

func TestReachAgrees(t *testing.T) {
	for _, c := range reachCases {
		r, err := c.run(t.Context(), splitting.Settings{N: 2_500_000})
		must(t, err)
		if err := trial.Agrees(r.Estimate.Value, r.Estimate.StdErr, c.truth, 2.5*c.limit*c.truth); err != nil || r.Steps > 2_500_000 {
			t.Errorf("%s: %v, in %d steps", c.name, err, r.Steps)
		}
	}
}

func TestReachHolds(t *testing.T) {
	needLong(t)
	var tallies []*trial.Tally
	for _, c := range append(slices.Clip(reachCases), caseOf("ruin by large claims", ruin(2), 35, math.Exp(-17.5)/2, 1)) {
		t.Run(c.name, func(t *testing.T) {
			tally := &trial.Tally{Name: c.name, Truth: c.truth}
			for seed := range *seeds {
				r, err := c.run(t.Context(), splitting.Settings{N: 10_000_000, Seed: seed})
				must(t, err)
				tally.Add(r.Estimate.Value, r.Estimate.StdErr, r.Estimate.Lo, r.Estimate.Hi, r.Estimate.Warnings != nil)
			}
			if t.Log(tally); tally.RMSE() > c.limit*c.truth || float64(tally.Honest) < 0.935*float64(tally.Runs) && c.limit == 1 {
				t.Errorf("%s is not precise enough, or neither covers nor warns", c.name)
			}
			if c.limit < 1 {
				tallies = append(tallies, tally)
			}
		})
	}
	must(t, trial.Hold(tallies...))
}

func TestReachKeepsToItsSettings(t *testing.T) {
	var steps atomic.Int64
	chain := walk(1.0 / 3)
	chain.Step = func(q int, rng *rand.Rand) int { steps.Add(1); return walk(1.0/3).Step(q, rng) }
	one, err := splitting.Reach(t.Context(), chain, 15, splitting.Settings{N: 2_000_000, RelErr: 0.08, Workers: 1})
	must(t, err)
	if int(steps.Load()) != one.Steps || one.Steps > 1_600_000 || one.Estimate.RelErr() > 0.09 || one.Estimate.Warnings != nil {
		t.Errorf("got %v in %d steps, of %d made, want an early end at ±8%%", one.Estimate, one.Steps, steps.Load())
	}
	many, err := splitting.Reach(t.Context(), chain, 15, splitting.Settings{N: 2_000_000, RelErr: 0.08, Workers: 3})
	if must(t, err); !reflect.DeepEqual(one, many) {
		t.Errorf("one worker gives %v, and three %v", one, many)
	}
	own, err := splitting.Reach(t.Context(), chain, 8.5, splitting.Settings{Ladder: []float64{3, 6}})
	if must(t, err); len(own.Ladder) != 2 || trial.Agrees(own.Estimate.Value, own.Estimate.StdErr, 1.0/511, 2e-4) != nil {
		t.Errorf("on a given ladder, got %+v", own)
	}

	ctx, cancel := context.WithCancel(t.Context())
	cut, err := splitting.Reach(ctx, chain, 15, splitting.Settings{N: 1_000_000, Progress: func(p sampling.Progress) {
		if p.Done > 400_000 {
			cancel()
		}
	}})
	if cancel(); !errors.Is(err, context.Canceled) || !slices.ContainsFunc(cut.Estimate.Warnings, func(w ci.Warning) bool { return w.Code == ci.Partial }) {
		t.Errorf("a cancelled run gives %v and %v", cut.Estimate, err)
	}
}

func TestReachCopiesStatesOrSaysSo(t *testing.T) {
	chain := splitting.Chain[[]int]{
		Start: []int{1},
		Step:  func(q []int, rng *rand.Rand) []int { q[0] = walk(1.0/3).Step(q[0], rng); return q },
		Score: func(q []int) float64 { return float64(q[0]) },
		Stop:  func(q []int) bool { return q[0] == 0 },
		Copy:  slices.Clone[[]int],
	}
	got, err := splitting.Reach(t.Context(), chain, 9, splitting.Settings{})
	must(t, err)
	if want, _ := splitting.Reach(t.Context(), walk(1.0/3), 9, splitting.Settings{}); !reflect.DeepEqual(got, want) {
		t.Errorf("in a slice the state gives %v, want %v", got, want)
	}
	chain.Copy = nil
	if _, err := splitting.Reach(t.Context(), chain, 9, splitting.Settings{}); err == nil || !strings.Contains(err.Error(), "set the chain's Copy") {
		t.Errorf("without Copy, got the error %v", err)
	}
}

func TestReachReportsFaultyChains(t *testing.T) {
	for text, spoil := range map[string]func(*splitting.Chain[int]){
		"lacks Step":      func(c *splitting.Chain[int]) { c.Stop = nil },
		"neither stopped": func(c *splitting.Chain[int]) { c.Stop = func(int) bool { return false } },
		"panicked":        func(c *splitting.Chain[int]) { c.Stop = func(q int) bool { return []bool{true, false, false}[q] } },
		"NaN at the state 7": func(c *splitting.Chain[int]) {
			c.Score = func(q int) float64 { return float64(q) + 0*math.Sqrt(float64(6-q)) }
		},
	} {
		chain := walk(1.0 / 3)
		spoil(&chain)
		if _, err := splitting.Reach(t.Context(), chain, 20, splitting.Settings{}); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got the error %v, want one with %q", err, text)
		}
	}
	flat := walk(1.0 / 3)
	flat.Score = func(q int) float64 { return float64(q / 40) }
	if r, err := splitting.Reach(t.Context(), flat, 0.5, splitting.Settings{}); err != nil || r.Estimate.Warnings == nil || !(r.Estimate.Hi > 1e-12) {
		t.Errorf("with a flat score, got %+v and %v, want a warning and a bound", r, err)
	}
}

// A chain of one step is crude sampling, whose standard error is known.
func TestReachHasTheBinomialErrorOfOneStep(t *testing.T) {
	chain := walk(0.2)
	r, err := splitting.Reach(t.Context(), chain, 1, splitting.Settings{N: 500_000})
	must(t, err)
	if want := math.Sqrt(0.2 * 0.8 / float64(r.Steps)); math.Abs(r.Estimate.StdErr/want-1) > 0.02 {
		t.Errorf("the standard error is %v, want %v", r.Estimate.StdErr, want)
	}
}
