package branch_test

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/splitting/markov"
)

var from = flag.Int("from", 100_000, "the seed of the first generated system in the long test")

// pairs are systems of two kinds that levels alone get wrong, with their chances to five digits.
var pairs = []struct {
	name  string
	truth float64
	system
}{
	{"a common cause", 2.0650e-8, system{sizes: []int{5, 5}, limits: []int{5, 5}, fail: []float64{2e-3, 2e-3}, repair: []float64{1, 1}, common: 2e-8}},
	{"unlike kinds", 1.6043e-8, system{sizes: []int{8, 2}, limits: []int{6, 2}, fail: []float64{5e-3, 2e-5}, repair: []float64{1, 0.1}}},
	{"rare failures", 6.0001e-10, system{sizes: []int{4, 4}, limits: []int{3, 3}, fail: []float64{1e-5, 1e-5}, repair: []float64{1, 1}}},
}

// pair returns the chain of a system of two kinds, as one would write it out.
func (s system) pair() markov.Chain[[2]int] {
	return chainOf(s, [2]int{1, 0}, func(x [2]int) counts { return counts{x[0], x[1]} }, func(x [2]int, rng *rand.Rand) [2]int {
		failA, repairA := float64(s.sizes[0]-x[0])*s.fail[0], float64(min(x[0], 1))*s.repair[0]
		failB, repairB := float64(s.sizes[1]-x[1])*s.fail[1], float64(min(x[1], 1))*s.repair[1]
		switch u := rng.Float64() * (failA + repairA + s.common + failB + repairB); {
		case u < failA:
			x[0]++
		case u < failA+repairA:
			x[0]--
		case u < failA+repairA+s.common:
			x[0] = s.sizes[0]
		case u < failA+repairA+s.common+failB:
			x[1]++
		default:
			x[1]--
		}
		return x
	})
}

// agrees checks one run of so many steps, whose relative standard error must be within the case's limit.
func (c reachCase) agrees(t *testing.T, steps int) markov.Result {
	t.Helper()
	r, err := c.run(t, settings{steps: steps})
	must(t, err)
	if err := trial.Agrees(r.Estimate.Value, r.Estimate.StdErr, c.truth, c.limit*c.truth); err != nil || r.Steps > steps || r.Estimate.Warnings != nil {
		t.Errorf("%s: got %v in %d steps: %v", c.name, r.Estimate, r.Steps, err)
	}
	return r
}

func TestPairsAgree(t *testing.T) {
	for _, p := range pairs {
		if solved := p.system.truth(); math.Abs(solved/p.truth-1) > 5e-5 {
			t.Errorf("%s: the linear system gives %v, want %v", p.name, solved, p.truth)
		}
		caseOf(p.name, p.pair(), down, p.truth, 0.01).agrees(t, 100_000)
	}
}

func TestPairsHold(t *testing.T) {
	needLong(t)
	var tallies []*trial.Tally
	for _, p := range pairs {
		tally := caseOf(p.name, p.pair(), down, p.system.truth(), 1).tally(t, settings{steps: 2_000_000})
		if tally.Warned >= tally.Runs/10 || tally.RMSE() > 0.005*p.truth {
			t.Errorf("%s warns too often, or is not precise enough", p.name)
		}
		tallies = append(tallies, tally)
	}
	must(t, trial.Hold(tallies...))
}

// The common cause is a slit between two repairs, and each way down has over a tenth of the chance.
func TestEverySpellingAgrees(t *testing.T) {
	s := system{sizes: []int{4, 3}, limits: []int{3, 2}, fail: []float64{1e-4, 1e-4}, repair: []float64{1, 0.5}, common: 1e-7, order: []int{1, 2, 4, 3, 0}}
	for _, sp := range spellings {
		sp.caseOf("a pair", s).agrees(t, 50_000)
	}
}

func TestGeneratedSystemsHold(t *testing.T) {
	needLong(t)
	// Each error is taken in its own standard errors, so that no system outweighs the others.
	tally, worst := &trial.Tally{Name: "generated"}, 0.0
	for seed := *from; seed < *from+200; seed++ {
		c := spellings[seed%len(spellings)].caseOf(fmt.Sprint(seed), generated(seed))
		r, err := c.run(t, settings{steps: 2_000_000, seed: uint64(seed)})
		must(t, err)
		e := r.Estimate.Plus(-c.truth)
		t.Logf("%-40s %.3g %+.2f%% ± %.2f%%", c.name, c.truth, 100*e.Value/c.truth, 100*e.StdErr/c.truth)
		tally.Add(e.Value/e.StdErr, 1, e.Lo, e.Hi, e.Warnings != nil)
		worst = max(worst, math.Abs(e.Value)/c.truth)
	}
	t.Logf("%v; the worst error is %.2g%%", tally, 100*worst)
	if worst > 0.1 || tally.Warned >= tally.Runs/10 {
		t.Error("an error is over 10%, or too many warn")
	}
	must(t, trial.Hold(tally))
}

// Both draws must be rare at once, and the second is not made unless the first is.
func TestAFailureThatSpreadsIsFound(t *testing.T) {
	const fails, spreads = 1e-4, 1e-5
	chain := walk(fails)
	chain.Step = func(q int, rng *rand.Rand) int {
		switch {
		case rng.Float64() >= fails:
			return q - 1
		case rng.Float64() < spreads:
			return 4
		}
		return q + 1
	}
	caseOf("spreading", chain, 3, fails*spreads+fails*fails*fails, 0.02).agrees(t, 50_000) // to a part in 1000
}

// idle returns the chain in which a repairer with nothing to do keeps a place among the rates.
func (s system) idle() markov.Chain[counts] {
	return chainOf(s, counts{1}, func(c counts) counts { return c }, func(c counts, rng *rand.Rand) counts {
		events := s.events(make([]event, 0, 9), c)
		for i, kinds := 0, len(s.sizes); i < len(events); i++ {
			if k := s.order[i] - kinds; 0 <= k && k < kinds {
				events[i].rate = s.repair[k]
			}
		}
		return bySums(events, rng)
	})
}

// Nearly all the chance is that of the third kind, whose first failure lies between two idle repairs.
func TestAFailureBetweenIdleEventsIsFound(t *testing.T) {
	s := system{sizes: []int{5, 5, 3}, limits: []int{5, 5, 2}, fail: []float64{1e-4, 1e-4, 1e-6}, repair: []float64{1, 1, 1}, order: []int{0, 3, 1, 4, 2, 5, 6}}
	caseOf("idle", s.idle(), down, s.truth(), 0.02).agrees(t, 100_000)
}

func TestAMissionAgrees(t *testing.T) {
	s := pairs[0].system
	for _, hours := range []float64{10, 400} {
		caseOf("mission", s.mission(hours, hours < 100), down, s.unreliability(hours), 0.05).agrees(t, 150_000)
	}
}

// A count of steps keeps states from recurring, and stops the paths.
func TestAHorizonInStepsAgrees(t *testing.T) {
	const fails, horizon = 1e-4, 30
	type state struct{ failed, steps int }
	chain := markov.Chain[state]{
		Step: func(s state, rng *rand.Rand) state {
			return state{max(walk(fails).Step(s.failed, rng), 0), s.steps + 1}
		},
		Score: func(s state) float64 { return float64(s.failed) },
		Stop:  func(s state) bool { return s.steps == horizon },
	}
	r := caseOf("horizon", chain, 2, (horizon-2)*fails*fails*fails, 0.05).agrees(t, 100_000) // to a part in 1000
	if r.States != 3 {
		t.Errorf("%d states were probed, want one for each count of failures", r.States)
	}
}

func TestStatesBeyondTheGraphAreSteered(t *testing.T) {
	s := system{sizes: []int{12, 12}, limits: []int{4, 4}, fail: []float64{1e-5, 1e-5}, repair: []float64{1, 1}}
	c := caseOf("24 components", s.byComponent(), down, s.truth(), 0.1)
	if r := c.agrees(t, 400_000); r.States == 0 {
		t.Error("the paths were not steered")
	}
}

func TestChainsWithNoRareStepAreNotSteered(t *testing.T) {
	for _, c := range reachCases {
		r, err := c.run(t, settings{steps: 100_000})
		must(t, err)
		if steered := r.States > 0; steered != (c.name == "steep") {
			t.Errorf("%s: %d states were probed", c.name, r.States)
		}
	}
}

// catastrophe is a normal walk that stops at each step with the chance 1/2. With a small chance a
// step jumps past the threshold instead, which the others pass with one under 1e-10.
func catastrophe(chance float64) reachCase {
	chain := markov.Chain[float64]{
		Step: func(x float64, rng *rand.Rand) float64 {
			switch {
			case rng.Float64() < chance:
				return 100
			case rng.IntN(2) == 0:
				return -100
			}
			return x + rng.NormFloat64()
		},
		Score: func(x float64) float64 { return x },
		Stop:  func(x float64) bool { return x == -100 },
	}
	return caseOf("catastrophe", chain, 20, 2*chance, 0.05)
}

func TestARareJumpOfAContinuousChainIsFound(t *testing.T) {
	catastrophe(1e-6).agrees(t, 400_000)
}

func TestClocksAndJumpsHold(t *testing.T) {
	needLong(t)
	s, with := pairs[0].system, settings{steps: 300_000}
	mission := caseOf("mission", s.mission(400, false), down, s.unreliability(400), 1)
	racing := spellings[1].caseOf("to a precision", pairs[1].system)
	must(t, trial.Hold(catastrophe(1e-6).tally(t, with), mission.tally(t, with), racing.tally(t, settings{steps: 2_000_000, relErr: 0.08})))
}

func TestOnlyFaultsThatMatterEndASteeredRun(t *testing.T) {
	faulty := func(chance float64) markov.Chain[int] {
		chain := walk(1e-3)
		chain.Step = func(q int, rng *rand.Rand) int {
			switch u := rng.Float64(); {
			case u < 1e-3:
				return q + 1
			case u < 1-chance:
				return q - 1
			}
			panic(errors.New("no event"))
		}
		return chain
	}
	caseOf("rounding", faulty(1e-14), 7, 998/(math.Pow(999, 8)-1), 0.03).agrees(t, 50_000)
	if _, err := run(t, faulty(1e-9), 7, settings{steps: 50_000}); err == nil || !strings.Contains(err.Error(), "no event") {
		t.Errorf("got the error %v, want the panic", err)
	}
}

func TestAWriteThatTheScoreDoesNotShowIsAnError(t *testing.T) {
	chain := markov.Chain[[]int]{
		Start: []int{1, 0},
		Step: func(s []int, rng *rand.Rand) []int {
			if rng.Float64() < 1e-6 {
				s[1]++
			}
			return []int{walk(1.0/3).Step(s[0], rng), s[1]}
		},
		Score: func(s []int) float64 { return float64(s[0]) },
		Stop:  func(s []int) bool { return s[0] == 0 },
	}
	if _, err := run(t, chain, 9, settings{steps: 100_000}); err == nil || !strings.Contains(err.Error(), "set the chain's Copy") {
		t.Errorf("got the error %v", err)
	}
}

// The gap is a thousandth of the common cause, so steering meets it often.
func TestAGapThatRoundingLeavesDoesNotEndARun(t *testing.T) {
	const common, gap = 1e-11, 1e-14
	chain := walk(1e-3)
	chain.Step = func(q int, rng *rand.Rand) int {
		switch u := rng.Float64(); {
		case u < 1e-3:
			return q + 1
		case u >= 1e-3+common:
			return q - 1
		case math.Abs(u-1e-3-common/3) < gap/2:
			panic("no event")
		}
		return 10
	}
	caseOf("gap", chain, 9, common*1.001, 0.01).agrees(t, 30_000)
}
