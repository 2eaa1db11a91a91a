package main

import (
	"flag"
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/trial"
	"gonum.org/v1/gonum/stat/distuv"
)

var (
	long  = flag.Bool("long", false, "count coverage over many seeds, which takes minutes")
	seeds = flag.Int("seeds", 20, "seeds a market under -long")
)

// For each market, from an independent simulation: P(S ≤ 1) within 0.5%, the
// implied variance at the far strike, and q.
var truths = []struct{ p, variance, q float64 }{
	{4.01e-7, 0.528, 2.613}, {6.04e-6, 0.657, 2.064}, {3.66e-8, 0.452, 2.991}, {6.09e-4, 1.140, 0.874},
}

const testCalls = 60_000

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// With no volatility of volatility the model is Black-Scholes, whose smile is flat.
func TestFlatSmile(t *testing.T) {
	if testing.Short() {
		t.Skip("takes a second")
	}
	r, err := market{hurst: 0.5, rho: 1}.simulate(t.Context(), testCalls, 1)
	must(t, err)
	price, stdErr, err := put(r.Sample, -0.75)
	must(t, err)
	v := impliedVariance(-0.75, price)
	must(t, trial.Agrees(v, impliedVariance(-0.75, price+stdErr)-v, sigma0*sigma0, 0.003))
}

func TestAgrees(t *testing.T) {
	for i, m := range markets {
		if testing.Short() && i < len(markets)-1 {
			continue
		}
		want := truths[i]
		r, err := m.simulate(t.Context(), testCalls, 1)
		must(t, err)
		p, err := r.Sample.TailProb(-1)
		must(t, err)
		price, priceErr, err := put(r.Sample, far)
		must(t, err)
		v := impliedVariance(far, price)
		q, qErr := moment(r)
		for name, err := range map[string]error{
			"P(S ≤ 1)":         trial.Agrees(p.Value, p.StdErr, want.p, 0.4*want.p),
			"implied variance": trial.Agrees(v, impliedVariance(far, price+priceErr)-v, want.variance, 0.03*want.variance),
			"q":                trial.Agrees(q, qErr, want.q, 0.08*want.q),
		} {
			if err != nil {
				t.Errorf("%+v: %s: %v", m, name, err)
			}
		}
		// The two ways to the far put use the same states.
		if other := r.Expectation.Value * r.Sensitivities[0].Value; !(math.Abs(price/other-1) <= 0.01) {
			t.Errorf("%+v: the far put is %v by ES, and %v by its payoff", m, price, other)
		}
	}
}

func TestMomentCovers(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	for i, m := range markets {
		tally := trial.Tally{Name: "q", Truth: truths[i].q}
		for seed := range uint64(*seeds) {
			r, err := m.simulate(t.Context(), testCalls, seed)
			must(t, err)
			q, stdErr := moment(r)
			tally.Add(q, stdErr, q-1.96*stdErr, q+1.96*stdErr, len(r.Expectation.Warnings) > 0)
		}
		t.Logf("%+v: %v", m, &tally)
		if (distuv.Binomial{N: float64(tally.Runs), P: 0.95}).CDF(float64(tally.Covered)) < 0.005 {
			t.Errorf("%+v: only %d of %d intervals cover", m, tally.Covered, tally.Runs)
		}
	}
}
