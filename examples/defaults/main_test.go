package main

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/splitting"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

var (
	long  = flag.Bool("long", false, "measure the error over many seeds, which takes minutes")
	seeds = flag.Int("seeds", 20, "seeds under -long")
)

// From an independent simulation, with its standard error.
const truth, truthErr = 5.02e-6, 0.05e-6

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestScoresCountDefaults(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for n := range firms + 1 {
		var lows [firms]float64
		for rank, i := range rng.Perm(firms) {
			lows[i] = barrier + math.Copysign(rng.Float64()/2, float64(rank-n))
		}
		if got := count(lows); !(float64(n) < got && got < float64(n+1)) {
			t.Errorf("count of %d defaults = %v", n, got)
		}
		if got := depth(lows); got > 0 != (n > 100) {
			t.Errorf("depth of %d defaults = %v", n, got)
		}
	}
}

func TestAgrees(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	r, err := exceed(t.Context(), depth, 0, splitting.Settings{N: calls, Seed: 1})
	must(t, err)
	must(t, trial.Agrees(r.Estimate.Value, math.Hypot(r.Estimate.StdErr, truthErr), truth, 0.25*truth))
	if len(r.Estimate.Warnings) > 0 {
		t.Errorf("warnings: %v", r.Estimate.Warnings)
	}
}

func TestCurveAgrees(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	r, err := exceed(t.Context(), count, firms, splitting.Settings{N: 2 * calls, Seed: 2})
	must(t, err)
	p, err := r.Sample.TailProb(many + 1)
	must(t, err)
	must(t, trial.Agrees(p.Value, math.Hypot(p.StdErr, truthErr), truth, 0.3*truth))
}

func TestAsPreciseAsHandTuning(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	tally, values := trial.Tally{Name: "defaults", Truth: truth}, make([]float64, *seeds)
	for i := range values {
		r, err := exceed(t.Context(), depth, 0, splitting.Settings{N: calls, Seed: uint64(i)})
		must(t, err)
		e := r.Estimate
		tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
		values[i] = e.Value
	}
	mean, sd := stat.MeanStdDev(values, nil)
	t.Logf("mean %.4g, sd/mean %.3f, %d of %d cover; %v", mean, sd/mean, tally.Covered, tally.Runs, &tally)
	must(t, trial.Agrees(mean, math.Hypot(sd/math.Sqrt(float64(*seeds)), truthErr), truth, truth/10))
	if (distuv.Binomial{N: float64(tally.Runs), P: 0.95}).CDF(float64(tally.Covered)) < 0.005 {
		t.Errorf("only %d of %d intervals cover", tally.Covered, tally.Runs)
	}
	if !(sd/mean <= 0.16) {
		t.Errorf("sd/mean = %.3f, want at most 0.16", sd/mean)
	}
}
