package sampling_test

import (
	"context"
	"math"
	"sync/atomic"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// partsModel has one part for each input, and counts its calls.
func partsModel(calls *atomic.Int64, parts ...func(z float64) float64) sampling.Model {
	return sampling.New(sampling.Spec{Dim: len(parts), Parts: make([]string, len(parts)), NewEvaluator: func() (sampling.Evaluator, error) {
		return func(_ context.Context, b *sampling.Batch) error {
			calls.Add(int64(len(b.Z)))
			for i, z := range b.Z {
				b.Loss[i] = 0
				for j, part := range parts {
					x := part(z[j])
					b.Loss[i] += x
					if b.Parts != nil {
						b.Parts[i][j] = x
					}
				}
			}
			return nil
		}, nil
	}})
}

// The parts 3z₁ + 10 and 4z₂ - 2 take 9/25 and 16/25 of the loss above its mean.
func linearParts(calls *atomic.Int64) sampling.Model {
	return partsModel(calls, func(z float64) float64 { return 3*z + 10 }, func(z float64) float64 { return 4*z - 2 })
}

const q99, es99 = 2.32634787404, 2.66521422035

func TestContributionIntervalsHold(t *testing.T) {
	if testing.Short() {
		t.Skip("200 seeds")
	}
	cases := []*trial.Tally{
		{Name: "VaR 1", Truth: 10 + 1.8*q99}, {Name: "ES 1", Truth: 10 + 1.8*es99},
		{Name: "VaR 2", Truth: -2 + 3.2*q99}, {Name: "ES 2", Truth: -2 + 3.2*es99},
	}
	for seed := range uint64(200) {
		s := run(t, linearParts(new(atomic.Int64)), sampling.Settings{N: 3000, Level: 0.99, Seed: seed, Proposal: sampling.Shift([]float64{1.2, 2.2})})
		parts, err := s.Contributions(t.Context(), 0.99)
		must(t, err)
		for j, c := range parts {
			add(cases[2*j], c.VaR)
			add(cases[2*j+1], c.ES)
		}
	}
	t.Log(cases)
	must(t, trial.Hold(cases...))
}

func TestContributionsKeptOrReplayed(t *testing.T) {
	aimed := sampling.Shift([]float64{1.5, 2})
	aimed.Targets = []float64{8 + 5*q99*1.01}
	for name, c := range map[string]struct {
		n, calls int
		proposal *sampling.Proposal
	}{
		"small":           {50_000, 50_000, nil},
		"large":           {400_000, 800_000, nil},
		"large and aimed": {400_000, 400_000, aimed},
	} {
		var calls atomic.Int64
		s := run(t, linearParts(&calls), sampling.Settings{N: c.n, Level: 0.99, Proposal: c.proposal})
		parts, err := s.Contributions(t.Context(), 0.99)
		must(t, err)
		agree(t, name+" VaR", parts[0].VaR, 10+1.8*q99, 0.5)
		agree(t, name+" ES", parts[1].ES, -2+3.2*es99, 0.2)
		if int(calls.Load()) != c.calls {
			t.Errorf("%s: %d calls, want %d", name, calls.Load(), c.calls)
		}
		if d := math.Hypot(parts[0].ES.Value+parts[1].ES.Value-get(t, s.ES, 0.99).Value, parts[0].VaR.Value+parts[1].VaR.Value-get(t, s.VaR, 0.99).Value); d > 1e-12 {
			t.Errorf("%s: the parts miss their totals by %v", name, d)
		}
	}
}

// A large constant part must take none of the other's error, on any grid.
func TestContributionsBesideAnOffset(t *testing.T) {
	model := partsModel(new(atomic.Int64), func(float64) float64 { return 1e4 }, func(z float64) float64 { return z })
	aimed := sampling.Shift([]float64{0, 2.5})
	aimed.Targets = []float64{1e4 + 2.3}
	for _, s := range []sampling.Settings{{N: 30_000}, {N: 400_000, Proposal: aimed}} {
		parts, err := run(t, model, s).Contributions(t.Context(), 0.99)
		must(t, err)
		agree(t, "constant", parts[0].VaR, 1e4, 1e-6)
		agree(t, "normal", parts[1].VaR, q99, 0.04)
	}
}

// Two loans, each lost with probability 0.1. The worst 5% is the 1% in which
// both are, and 4% of the 9% in which only the larger is.
func TestContributionsSplitAnAtom(t *testing.T) {
	loan := func(size float64) func(float64) float64 {
		return func(z float64) float64 {
			if z > 1.2815515655 {
				return size
			}
			return 0
		}
	}
	parts, err := run(t, partsModel(new(atomic.Int64), loan(3), loan(2)), sampling.Settings{}).Contributions(t.Context(), 0.95)
	must(t, err)
	agree(t, "ES of the larger", parts[0].ES, 3, 1e-9)
	agree(t, "ES of the smaller", parts[1].ES, 0.4, 0.02)
	agree(t, "VaR of the larger", parts[0].VaR, 3, 1e-9)
	agree(t, "VaR of the smaller", parts[1].VaR, 0, 1e-9)
}

func TestContributionsNeedParts(t *testing.T) {
	_, err := run(t, normal, sampling.Settings{N: 1000}).Contributions(t.Context(), 0.9)
	wantError(t, err, "no parts")
}
