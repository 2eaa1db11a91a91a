package sampling_test

import (
	"context"
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// So few blocks make even this N large enough for bins.
var binned = sampling.Settings{N: 1_000_000, Blocks: 32, Level: 0.99}

func TestBinnedSamplesAgree(t *testing.T) {
	offset := sampling.Func(1, func(z []float64) float64 { return 1e9 + z[0] })
	aimed := sampling.Shift([]float64{2.5})
	aimed.Targets = []float64{1e9 + 2.33}
	for limit, p := range map[float64]*sampling.Proposal{0.006: nil, 0.0001: aimed} {
		settings := binned
		settings.Proposal = p
		s := run(t, offset, settings)
		for name, c := range map[string]struct {
			e    ci.Estimate
			want float64
		}{"VaR": {get(t, s.VaR, 0.99), q99}, "ES": {get(t, s.ES, 0.99), es99}, "further VaR": {get(t, s.VaR, 0.995), 2.5758293}} {
			c.e.Value -= 1e9
			if name == "further VaR" {
				limit := 0.008
				agree(t, name, c.e, c.want, limit)
			} else if agree(t, name, c.e, c.want, limit); len(c.e.Warnings) > 0 {
				t.Errorf("%s = %v", name, c.e)
			}
		}
		agree(t, "P", get(t, s.TailProb, 1e9+2.5), 0.00620967, 1e-4)
		if data, err := s.MarshalBinary(); err != nil || len(data) > 12*settings.N {
			t.Errorf("the sample takes %d bytes: %v", len(data), err)
		}
	}
}

func TestAtomsSurviveInBins(t *testing.T) {
	s := run(t, sampling.Func(1, func(z []float64) float64 { return math.Floor(10*z[0]) / 10 }), binned)
	if e := get(t, s.VaR, 0.99); e.Lo != 2.3 || e.Hi != 2.3 {
		t.Errorf("VaR = %v, want 2.3 exactly", e)
	}
	agree(t, "P", get(t, s.TailProb, 2.3), 0.00819754, 1.5e-4)
}

// noisy is z plus a little noise, with the noise as its control, or with one
// that has nothing to do with it.
func noisy(control func(z, noise, other, target float64) float64) sampling.Model {
	return sampling.New(sampling.Spec{Dim: 1, Control: control != nil, Parts: []string{"z", "noise"}, NewEvaluator: func() (sampling.Evaluator, error) {
		return func(_ context.Context, b *sampling.Batch) error {
			for i, z := range b.Z {
				noise, other := 0.1*b.Rand.NormFloat64(), b.Rand.NormFloat64()
				b.Loss[i] = z[0] + noise
				if b.Parts != nil {
					b.Parts[i][0], b.Parts[i][1] = z[0], noise
				}
				if b.Control != nil {
					b.Control[i][0] = control(z[0], noise, other, b.Targets[0])
				}
			}
			return nil
		}, nil
	}})
}

func TestControls(t *testing.T) {
	if testing.Short() {
		t.Skip("200 seeds")
	}
	sd, p := math.Sqrt(1.01), sampling.Shift([]float64{2.5})
	p.Targets = []float64{sd * q99}
	var tallies []*trial.Tally
	for _, control := range []func(z, noise, other, target float64) float64{
		nil,
		func(z, noise, _, target float64) float64 { return math.Erfc((target-z)/0.1/math.Sqrt2) / 2 * noise },
		func(_, _, other, _ float64) float64 { return other },
	} {
		tally := &trial.Tally{Name: "ES", Truth: sd * es99}
		for seed := range uint64(200) {
			add(tally, get(t, run(t, noisy(control), sampling.Settings{N: 3000, Seed: seed, Level: 0.99, SkipMean: true, Proposal: p}).ES, 0.99))
		}
		t.Log(tally)
		tallies = append(tallies, tally)
	}
	must(t, trial.Hold(tallies...))
	if none, good, useless := tallies[0].RMSE(), tallies[1].RMSE(), tallies[2].RMSE(); good > none/2 || useless > 1.1*none {
		t.Errorf("the error is %v with no control, %v with a good one and %v with a useless one", none, good, useless)
	}
}
