package branch_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/splitting/internal/branch"
	"github.com/tailrisk-go/tailrisk/splitting/markov"
)

var long = flag.Bool("long", false, "run the tests of coverage, which take minutes")

// settings are those of a task that the tests vary.
type settings struct {
	steps  int
	relErr float64
	seed   uint64
}

func run[S any](t *testing.T, chain markov.Chain[S], threshold float64, s settings) (markov.Result, error) {
	task := branch.Task[S]{
		Chain: chain, Threshold: threshold, Steps: s.steps, RelErr: s.relErr, Streams: stream.Family{Seed: s.seed},
		Workers: 2, Confidence: 0.95, Share: 0.4, Progress: func(int) error { return nil },
	}
	return task.Run(t.Context())
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// walk goes up by one with the chance up, and else down, until it is at 0.
func walk(up float64) markov.Chain[int] {
	return markov.Chain[int]{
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
func ruin(premium float64) markov.Chain[float64] {
	return markov.Chain[float64]{
		Step:  func(x float64, rng *rand.Rand) float64 { return x + rng.ExpFloat64() - premium*rng.ExpFloat64() },
		Score: func(x float64) float64 { return x },
		Stop:  func(x float64) bool { return x < -40 },
	}
}

// swinging is a walk whose score is far lower at every other step, so that thinning
// the paths that fall would be a mistake.
func swinging() markov.Chain[[2]int] {
	return markov.Chain[[2]int]{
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
	run          func(t *testing.T, s settings) (markov.Result, error)
}

func caseOf[S any](name string, chain markov.Chain[S], threshold, truth, limit float64) reachCase {
	return reachCase{name, truth, limit, func(t *testing.T, s settings) (markov.Result, error) {
		return run(t, chain, threshold, s)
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
		r, err := c.run(t, settings{steps: 2_500_000})
		must(t, err)
		if err := trial.Agrees(r.Estimate.Value, r.Estimate.StdErr, c.truth, 2.5*c.limit*c.truth); err != nil || r.Steps > 2_500_000 {
			t.Errorf("%s: %v, in %d steps", c.name, err, r.Steps)
		}
	}
}

// tally scores the case over 200 seeds.
func (c reachCase) tally(t *testing.T, s settings) *trial.Tally {
	tally := &trial.Tally{Name: c.name, Truth: c.truth}
	for s.seed = range 200 {
		r, err := c.run(t, s)
		must(t, err)
		tally.Add(r.Estimate.Value, r.Estimate.StdErr, r.Estimate.Lo, r.Estimate.Hi, r.Estimate.Warnings != nil)
	}
	t.Log(tally)
	return tally
}

func needLong(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
}

func TestReachHolds(t *testing.T) {
	needLong(t)
	var tallies []*trial.Tally
	for _, c := range append(slices.Clip(reachCases), caseOf("ruin by large claims", ruin(2), 35, math.Exp(-17.5)/2, 1)) {
		t.Run(c.name, func(t *testing.T) {
			tally := c.tally(t, settings{steps: 10_000_000})
			if tally.RMSE() > c.limit*c.truth || float64(tally.Honest) < 0.935*float64(tally.Runs) && c.limit == 1 {
				t.Errorf("%s is not precise enough, or neither covers nor warns", c.name)
			}
			if c.limit < 1 {
				tallies = append(tallies, tally)
			}
		})
	}
	must(t, trial.Hold(tallies...))
}

func TestReachHoldsWhenItStopsItself(t *testing.T) {
	needLong(t)
	s := settings{steps: 5_000_000, relErr: 0.08}
	queue := caseOf("queue", walk(1.0/3), 15.5, 1/(math.Exp2(16)-1), 1)
	insurer := caseOf("ruin", ruin(1.5), 20, math.Exp(-20.0/3)/1.5, 1)
	fair := caseOf("fair", walk(0.5), 19, 0.05, 1)
	must(t, trial.Hold(queue.tally(t, s), insurer.tally(t, s), fair.tally(t, s)))
}

func TestReachCopiesStatesOrSaysSo(t *testing.T) {
	chain := markov.Chain[[]int]{
		Start: []int{1},
		Step:  func(q []int, rng *rand.Rand) []int { q[0] = walk(1.0/3).Step(q[0], rng); return q },
		Score: func(q []int) float64 { return float64(q[0]) },
		Stop:  func(q []int) bool { return q[0] == 0 },
		Copy:  slices.Clone[[]int],
	}
	got, err := run(t, chain, 9, settings{steps: 100_000})
	must(t, err)
	if want, _ := run(t, walk(1.0/3), 9, settings{steps: 100_000}); !reflect.DeepEqual(got, want) {
		t.Errorf("in a slice the state gives %v, want %v", got, want)
	}
	chain.Copy = nil
	if _, err := run(t, chain, 9, settings{steps: 100_000}); err == nil || !strings.Contains(err.Error(), "set the chain's Copy") {
		t.Errorf("without Copy, got the error %v", err)
	}
}

func TestReachReportsFaultyChains(t *testing.T) {
	for text, spoil := range map[string]func(*markov.Chain[int]){
		"neither stopped": func(c *markov.Chain[int]) { c.Stop = func(int) bool { return false } },
		"panicked":        func(c *markov.Chain[int]) { c.Stop = func(q int) bool { return []bool{true, false, false}[q] } },
		"NaN at the state 7": func(c *markov.Chain[int]) {
			c.Score = func(q int) float64 { return float64(q) + 0*math.Sqrt(float64(6-q)) }
		},
	} {
		chain := walk(1.0 / 3)
		spoil(&chain)
		if _, err := run(t, chain, 20, settings{steps: 100_000}); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got the error %v, want one with %q", err, text)
		}
	}
	flat := walk(1.0 / 3)
	flat.Score = func(q int) float64 { return float64(q / 40) }
	if r, err := run(t, flat, 0.5, settings{steps: 100_000}); err != nil || r.Estimate.Warnings == nil || !(r.Estimate.Hi > 1e-12) {
		t.Errorf("with a flat score, got %+v and %v, want a warning and a bound", r, err)
	}
}

// A chain of one step is crude sampling, whose standard error is known.
func TestReachHasTheBinomialErrorOfOneStep(t *testing.T) {
	chain := walk(0.2)
	r, err := run(t, chain, 1, settings{steps: 500_000})
	must(t, err)
	if want := math.Sqrt(0.2 * 0.8 / float64(r.Steps)); math.Abs(r.Estimate.StdErr/want-1) > 0.02 {
		t.Errorf("the standard error is %v, want %v", r.Estimate.StdErr, want)
	}
}
