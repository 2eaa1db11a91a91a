package models_test

import (
	"context"
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// misstated returns the book with a mean that is too high by so many of its noise's deviations.
func misstated(by float64) models.Spec {
	spec := book.plain()
	spec.Conditional.Moments = func(z []float64) (_, _ float64) {
		mean, variance := book.moments(z)
		return mean + by*math.Sqrt(variance), variance
	}
	return spec
}

// On the same draws, a small error in the mean must move ES by little of its standard error.
func TestSlightlyWrongMomentsAreCorrected(t *testing.T) {
	tuning, err := adaptive.Tune(t.Context(), models.New(book.conditional()), adaptive.Settings{Level: level, N: 10_000})
	must(t, err)
	var es []ci.Estimate
	for _, by := range []float64{-0.005, 0.005} {
		s, err := sampling.Run(t.Context(), models.New(misstated(by)), sampling.Settings{N: 10_000, Spent: 1, Proposal: tuning.Proposal})
		must(t, err)
		_, e := figures(t, s, level)
		es = append(es, e)
	}
	if gap := math.Abs(es[1].Value-es[0].Value) / es[0].StdErr; !(gap < 0.25) || !(es[0].RelErr() < 2.5e-4) {
		t.Errorf("ES moves by %.2f standard errors, from %v to %v; want under 0.25, with the controls in use", gap, es[0], es[1])
	}
}

func TestSlightlyWrongMomentsKeepIntervalsHonest(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	vaR, es := book.exact(level)
	tallies := []*trial.Tally{{Name: "VaR", Truth: vaR}, {Name: "ES", Truth: es}}
	for seed := range uint64(200) {
		v, e := figures(t, run(t, misstated(0.02), adaptive.Settings{N: 10_000, Seed: seed}), level)
		for k, e := range []ci.Estimate{v, e} {
			tallies[k].Add(e.Value, e.StdErr, e.Lo, e.Hi, e.Warnings != nil)
		}
	}
	t.Logf("%v\n%v", tallies[0], tallies[1])
	must(t, trial.Hold(tallies...))
}

func TestAControlWithAnotherMeanIsLeftOut(t *testing.T) {
	spec := models.Spec{Dim: 1, Control: true, NewEvaluator: func() (models.Evaluator, error) {
		return func(_ context.Context, b *models.Batch) error {
			for i, z := range b.Z {
				b.Loss[i] = z[0]
				for j, target := range b.Targets {
					mean := distuv.UnitNormal.Prob(target) - target*distuv.UnitNormal.Survival(target)
					if b.Control != nil && z[0] > target {
						b.Control[i][j] = z[0] - target - 0.8*mean/distuv.UnitNormal.Survival(target)
					}
				}
			}
			return nil
		}, nil
	}}
	_, es := figures(t, run(t, spec, small), level)
	want := distuv.UnitNormal.Prob(distuv.UnitNormal.Quantile(level)) / (1 - level)
	must(t, trial.Agrees(es.Value, es.StdErr, want, 3e-4*want))
}
