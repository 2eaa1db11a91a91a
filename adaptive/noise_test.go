package adaptive_test

import (
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/problems"
	"github.com/tailrisk-go/tailrisk/sampling"
)

func noisy(loss func(z float64, rng *rand.Rand) float64) sampling.Model {
	return problems.Problem{Dim: 1, Noisy: func(z []float64, rng *rand.Rand) float64 { return loss(z[0], rng) }}.Model()
}

func TestNoiseThatCannotBeSteeredWarns(t *testing.T) {
	spec, err := sampling.SpecOf(noisy(func(z float64, rng *rand.Rand) float64 {
		if rng.Uint64()%1_000_000 == 0 {
			return 100
		}
		return z
	}))
	must(t, err)
	for _, c := range []struct {
		level      float64
		owns, want bool
	}{{0.99999, false, true}, {0.99999, true, false}, {0.9, false, false}} {
		spec.OwnsNoise = c.owns
		s := sample(t, sampling.New(spec), adaptive.Settings{N: 20_000, Level: c.level})
		e := get(t, s.VaR, c.level)
		if slices.ContainsFunc(e.Warnings, func(w ci.Warning) bool { return w.Code == ci.UnseenNoise }) != c.want {
			t.Errorf("%+v: VaR = %v", c, e)
		}
		if p := s.Origin().Proposal; (p.Defensive > 0.1) == c.owns {
			t.Errorf("%+v: %v of the draws are unshifted", c, p.Defensive)
		}
	}
}

// A proposal tuned before a jump was added to the model.
func TestReusedProposalMeetsNewNoise(t *testing.T) {
	jump := problems.Hidden()[4]
	tuning, err := adaptive.Tune(t.Context(), of(func(z float64) float64 { return z }), adaptive.Settings{})
	must(t, err)
	s, err := sampling.Run(t.Context(), jump.Model(), sampling.Settings{N: 30_000, Proposal: tuning.Proposal})
	must(t, err)
	if agree(t, "ES", get(t, s.ES, jump.Level), jump.Truth, 0.02); s.N() != 30_000 || tuning.Proposal.Noise != nil {
		t.Errorf("%d calls, and the given proposal now has %v", s.N(), tuning.Proposal)
	}
}

func TestTrialLeavesAGoodProposalAlone(t *testing.T) {
	model := sampling.Func(20, problems.Linear)
	tuning, err := adaptive.Tune(t.Context(), model, adaptive.Settings{})
	must(t, err)
	s, err := sampling.Run(t.Context(), model, sampling.Settings{N: 50_000, Seed: 1, Proposal: tuning.Proposal, SkipMean: true})
	must(t, err)
	draws := 0
	for range s.Draws() {
		draws++
	}
	tuning.Proposal.Witness = "" // a sample does not keep it
	if got := s.Origin().Proposal; !reflect.DeepEqual(got, tuning.Proposal) || draws < 46_000 || draws == 50_000 {
		t.Errorf("the trial left %d draws, and a proposal of %v", draws, got)
	}
}

func TestTrialSparesAModelThatFailsFarOut(t *testing.T) {
	model := of(func(z float64) float64 {
		if z < -6 {
			panic("no solution")
		}
		return z
	})
	s, err := sampling.Run(t.Context(), model, sampling.Settings{RelErr: 0.01, Proposal: sampling.Shift([]float64{3})})
	must(t, err)
	if e := get(t, s.ES, 0.999); len(e.Warnings) != 1 || e.Warnings[0].Code != ci.Unsettled {
		t.Errorf("ES = %v, want a warning that the proposal was not tried", e)
	}
}
