package adaptive_test

import (
	"flag"
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/internal/problems"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

var seeds = flag.Uint64("seeds", 200, "seeds a case under -long")

func probability(t *testing.T, p problems.Problem, n int, seed uint64) adaptive.Result {
	t.Helper()
	r, err := adaptive.Probability(t.Context(), sampling.Func(p.Dim, p.Loss), p.Threshold, adaptive.Settings{N: n, Seed: seed})
	must(t, err)
	if r.Sample.N() != n {
		t.Errorf("%s: %d calls, want %d", p.Name, r.Sample.N(), n)
	}
	return r
}

// score runs a problem with many seeds.
func score(t *testing.T, p problems.Problem, n int) *trial.Tally {
	tally := &trial.Tally{Name: p.Name, Truth: p.Truth, Slack: 5e-7 * p.Truth}
	var calls, regions float64
	for seed := range *seeds {
		r := probability(t, p, n, seed)
		e, steps := r.Estimate, r.Tuning.Steps
		tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
		calls, regions = calls+float64(r.Tuning.Calls)/float64(*seeds), regions+float64(steps[len(steps)-1].Regions)/float64(*seeds)
	}
	t.Logf("%v  tuning %5.0f  regions %.1f", tally, calls, regions)
	return tally
}

func needLong(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
}

func TestReliabilityAgrees(t *testing.T) {
	for _, p := range problems.Reliability() {
		if testing.Short() && p.Dim > 100 {
			continue
		}
		e := probability(t, p, 45_000, 1).Estimate
		if err := trial.Agrees(e.Value, e.StdErr, p.Truth, p.PeerBest*p.Truth); err != nil || len(e.Warnings) > 0 {
			t.Errorf("%s: %v: %v", p.Name, e, err)
		}
	}
}

func TestReliabilityHolds(t *testing.T) {
	needLong(t)
	var all []*trial.Tally
	var logRatio float64
	for _, p := range problems.Reliability() {
		tally := score(t, p, 45_000)
		ratio := tally.RMSE() / p.Truth / p.PeerBest
		if all, logRatio = append(all, tally), logRatio+math.Log(ratio)/8; !(ratio <= 1) || 20*tally.Warned >= tally.Runs {
			t.Errorf("%s: %.2f times the peer's error, and %d warnings", p.Name, ratio, tally.Warned)
		}
	}
	if t.Logf("geometric mean of the error over the peer's: %.3f", math.Exp(logRatio)); !(math.Exp(logRatio) <= 0.5) {
		t.Error("want at most 0.5")
	}
	must(t, trial.Hold(all...))
}

func TestSmallRunsAreHonest(t *testing.T) {
	needLong(t)
	for _, p := range problems.Reliability() {
		if tally := score(t, p, 2000); float64(tally.Honest) < 0.89*float64(tally.Runs) {
			t.Errorf("%s: only %d of %d runs covered or warned", p.Name, tally.Honest, tally.Runs)
		}
	}
}

func TestEdgesAgree(t *testing.T) {
	for _, p := range problems.Edges() {
		e := probability(t, p.Problem, 20_000, 1).Estimate
		if err := trial.Agrees(e.Value, e.StdErr, p.Truth, 0.01*p.Truth); err != nil || len(e.Warnings) > 0 {
			t.Errorf("%s: %v: %v", p.Name, e, err)
		}
	}
}

func TestEdgesHold(t *testing.T) {
	needLong(t)
	var all []*trial.Tally
	for _, p := range problems.Edges() {
		all = append(all, score(t, p.Problem, 20_000))
	}
	must(t, trial.Hold(all...))
}

func TestAssortedProblemsHold(t *testing.T) {
	needLong(t)
	var all []*trial.Tally
	for _, p := range problems.Assorted() {
		all = append(all, score(t, p, 45_000))
	}
	must(t, trial.Hold(all...))
}
