package splitting_test

import (
	"flag"
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/problems"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/splitting"
)

var (
	long  = flag.Bool("long", false, "run the tests of coverage, which take minutes")
	seeds = flag.Uint64("seeds", 200, "seeds a case under -long")
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func needLong(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
}

func probability(t *testing.T, p problems.Problem, s splitting.Settings) splitting.Result {
	t.Helper()
	r, err := splitting.Probability(t.Context(), sampling.Func(p.Dim, p.Loss), p.Threshold, s)
	must(t, err)
	if r.Sample.N() > s.N {
		t.Errorf("%s: %d calls, want at most %d", p.Name, r.Sample.N(), s.N)
	}
	return r
}

func score(t *testing.T, p problems.Problem, s splitting.Settings) *trial.Tally {
	tally := &trial.Tally{Name: p.Name, Truth: p.Truth}
	for ; s.Seed < *seeds; s.Seed++ {
		e := probability(t, p, s).Estimate
		tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
	}
	t.Log(tally)
	return tally
}

var tenSigma = problems.Problem{Name: "ten sigma", Dim: 1, Loss: problems.Linear, Threshold: 10, Truth: 7.619853e-24}

func TestTenSigmaAgrees(t *testing.T) {
	agree(t, tenSigma.Name, probability(t, tenSigma, splitting.Settings{N: 300_000, Seed: 1}).Estimate, tenSigma.Truth, 0.4*tenSigma.Truth)
}

func TestReliabilityAgrees(t *testing.T) {
	for _, p := range problems.Reliability() {
		if testing.Short() && p.Dim > 100 {
			continue
		}
		// One run's standard error varies by a fifth, so the limit is on the mean of several.
		const seeds = 4
		var stdErr float64
		limit := 1.5 * p.PeerSubset * p.Truth
		for seed := range uint64(seeds) {
			e := probability(t, p, splitting.Settings{N: 45_000, Seed: 1 + seed}).Estimate
			if err := trial.Agrees(e.Value, e.StdErr, p.Truth, seeds*limit); err != nil || len(e.Warnings) > 0 {
				t.Errorf("%s: %v: %v", p.Name, e, err)
			}
			stdErr += e.StdErr / seeds
		}
		if stdErr > limit {
			t.Errorf("%s: the mean standard error is %.3g, want at most %.3g", p.Name, stdErr, limit)
		}
	}
}

func TestReliabilityHolds(t *testing.T) {
	needLong(t)
	var all []*trial.Tally
	var logRatio float64
	for _, p := range problems.Reliability() {
		tally := score(t, p, splitting.Settings{N: 45_000})
		all, logRatio = append(all, tally), logRatio+math.Log(tally.RMSE()/p.Truth/p.PeerSubset)/8
	}
	t.Logf("geometric mean of the error over subset sampling's: %.3f", math.Exp(logRatio))
	if !(math.Exp(logRatio) <= 0.8) {
		t.Error("want at most 0.8")
	}
	must(t, trial.Hold(all...))
}

func TestEdgesAgreeOrWarn(t *testing.T) {
	for _, p := range problems.Edges() {
		e := probability(t, p.Problem, splitting.Settings{N: 100_000, Seed: 1}).Estimate
		err, warned := trial.Agrees(e.Value, e.StdErr, p.Truth, 0.4*p.Truth), len(e.Warnings) > 0
		if warned && !p.MayWarn || !warned && err != nil {
			t.Errorf("%s: %v: %v", p.Name, e, err)
		}
	}
}

func TestEdgesHold(t *testing.T) {
	needLong(t)
	all := []*trial.Tally{score(t, tenSigma, splitting.Settings{N: 100_000})}
	for _, p := range problems.Edges() {
		tally := score(t, p.Problem, splitting.Settings{N: 100_000})
		if !p.MayWarn {
			all = append(all, tally)
		} else if float64(tally.Honest) < 0.89*float64(tally.Runs) {
			t.Errorf("%s: only %d of %d runs covered or warned", p.Name, tally.Honest, tally.Runs)
		}
	}
	must(t, trial.Hold(all...))
}
