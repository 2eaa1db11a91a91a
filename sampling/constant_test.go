package sampling_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// changesBeside tallies, for the loss constant + a·(z₁ + z₂)/√2, the sensitivities to a at 1
// and the changes from a = 1 to 1.1.
func changesBeside(t *testing.T, constant float64, seeds uint64, each func(*trial.Tally, ci.Estimate)) (tallies []*trial.Tally) {
	const p, x = 0.999, 3.0
	normal := distuv.UnitNormal
	loss := func(a float64, z []float64) float64 { return constant + a*(z[0]+z[1])/math.Sqrt2 }
	model, err := sampling.Vary(func(a []float64) (sampling.Model, error) {
		return sampling.Outputs(2, []string{"before", "after"}, func(out, z []float64, _ *rand.Rand) {
			out[0], out[1] = loss(a[0], z), loss(1.1*a[0], z)
		}), nil
	}, sampling.Parameter{Name: "a", Value: 1})
	must(t, err)
	vaR := normal.Quantile(p)
	es := normal.Prob(vaR) / (1 - p)
	truths := []float64{vaR, es, vaR, x * normal.Prob(x), vaR / 10, es / 10, vaR / 10, normal.Survival(x/1.1) - normal.Survival(x)}
	for i, truth := range truths {
		name := fmt.Sprint(constant, [...]string{" slope of ", " change in "}[i/4], [...]string{"VaR", "ES", "EC", "P"}[i%4])
		tallies = append(tallies, &trial.Tally{Name: name, Truth: truth})
	}
	for seed := range seeds {
		s, err := adaptive.Run(t.Context(), model, adaptive.Settings{Level: p, N: 20_000, Seed: seed})
		must(t, err)
		slope, err := s.Sensitivity("a")
		must(t, err)
		change, err := s.Change("before", "after")
		must(t, err)
		for k, c := range []sampling.Change{slope, change} {
			for i, e := range []ci.Estimate{get(t, c.VaR, p), get(t, c.ES, p), get(t, c.EC, p), get(t, c.TailProb, constant+x)} {
				tallies[4*k+i].Add(e.Value, e.StdErr, e.Lo, e.Hi, e.Warnings != nil)
				each(tallies[4*k+i], e)
			}
		}
	}
	return tallies
}

func TestChangesBesideALargeConstant(t *testing.T) {
	for _, constant := range []float64{1e10, -1e12} {
		changesBeside(t, constant, 1, func(c *trial.Tally, e ci.Estimate) {
			if err := trial.Agrees(e.Value, e.StdErr, c.Truth, 0.02*c.Truth); err != nil {
				t.Errorf("%s: %v", c.Name, err)
			}
		})
	}
}

func TestChangesHoldBesideALargeConstant(t *testing.T) {
	if !*longSensitivities {
		t.Skip("needs -sensitivities")
	}
	var all []*trial.Tally
	for _, constant := range []float64{1e6, 1e10, -1e12} {
		for _, c := range changesBeside(t, constant, 200, func(*trial.Tally, ci.Estimate) {}) {
			t.Log(c)
			all = append(all, c)
		}
	}
	must(t, trial.Hold(all...))
}
