package main

import (
	"flag"
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/path"
	"github.com/tailrisk-go/tailrisk/splitting"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

var (
	long  = flag.Bool("long", false, "measure the error over many seeds, which takes minutes")
	seeds = flag.Int("seeds", 40, "seeds a case under -long")
)

// From an independent simulation, with its standard error.
const truth, truthErr = 3.115e-6, 0.020e-6

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestAgrees(t *testing.T) {
	if !(math.Abs(premium-0.796557) <= 1e-6) {
		t.Errorf("premium = %v, want 0.796557", premium)
	}
	r, err := splitting.Probability(t.Context(), needLong(t), threshold, splitting.Settings{N: 300_000, Seed: 1})
	must(t, err)
	must(t, trial.Agrees(r.Estimate.Value, math.Hypot(r.Estimate.StdErr, truthErr), truth, 0.12*truth))
	if len(r.Estimate.Warnings) > 0 {
		t.Errorf("warnings: %v", r.Estimate.Warnings)
	}
}

func needLong(t *testing.T) sampling.Model {
	if !*long {
		t.Skip("needs -long")
	}
	model, err := newModel()
	must(t, err)
	return model
}

// spread returns the standard deviation over the mean, with nothing set by hand.
func spread(t *testing.T, model sampling.Model, n int) float64 {
	tally, values := trial.Tally{Name: "hedging", Truth: truth}, make([]float64, *seeds)
	for i := range values {
		r, err := splitting.Probability(t.Context(), model, threshold, splitting.Settings{N: n, Seed: uint64(i)})
		must(t, err)
		e := r.Estimate
		tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
		values[i] = e.Value
	}
	mean, sd := stat.MeanStdDev(values, nil)
	t.Logf("%d inputs, %d calls: mean %.4g, sd/mean %.3f, %d of %d cover; %v", model.Dim(), n, mean, sd/mean, tally.Covered, tally.Runs, &tally)
	must(t, trial.Agrees(mean, math.Hypot(sd/math.Sqrt(float64(*seeds)), truthErr), truth, truth/10))
	if (distuv.Binomial{N: float64(tally.Runs), P: 0.95}).CDF(float64(tally.Covered)) < 0.005 {
		t.Errorf("only %d of %d intervals cover", tally.Covered, tally.Runs)
	}
	return sd / mean
}

func TestAsPreciseAsHandTuning(t *testing.T) {
	if got := spread(t, needLong(t), calls); !(got <= 0.07) {
		t.Errorf("sd/mean = %.3f, want at most 0.07", got)
	}
}

func TestTenTimesTheInputs(t *testing.T) {
	coarse := needLong(t)
	motion, err := path.New(path.Brownian{Times: path.Grid(1, 10*steps)})
	must(t, err)
	fine := sampling.Func(motion.Dim(), func(z []float64) float64 {
		var small [10 * steps]float64
		var dw [steps]float64
		motion.Increments(small[:], z)
		for i := range small {
			dw[i/10] += small[i]
		}
		return loss(&dw)
	})
	// The logarithm of the ratio has a standard error of about 1/√seeds.
	ratio := spread(t, fine, 100_000) / spread(t, coarse, 100_000)
	if limit := math.Exp(2.5 / math.Sqrt(float64(*seeds))); !(ratio <= limit) {
		t.Errorf("the error grew %.2f times, want at most %.2f", ratio, limit)
	}
}

func TestPOPBeatsIPS(t *testing.T) {
	model := needLong(t)
	for _, row := range table {
		pop, popSD, err := byHand(t.Context(), model, splitting.POP, row.rho, *seeds)
		must(t, err)
		ips, ipsSD, err := byHand(t.Context(), model, splitting.IPS, row.rho, *seeds)
		must(t, err)
		t.Logf("rho %v: POP %.3g, sd/mean %.3f (paper %v); IPS %.3g, %.3f (paper %v)", row.rho, pop, popSD/pop, row.pop, ips, ipsSD/ips, row.ips)
		root := math.Sqrt(float64(*seeds))
		must(t, trial.Agrees(pop, math.Hypot(popSD/root, truthErr), truth, truth/5))
		must(t, trial.Agrees(ips, math.Hypot(ipsSD/root, truthErr), truth, truth/2))
		if !(popSD < ipsSD) {
			t.Errorf("rho %v: POP's standard deviation is %.3g, want less than IPS's %.3g", row.rho, popSD, ipsSD)
		}
	}
}
