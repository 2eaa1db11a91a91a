package condmc_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

func observedClaims(t *testing.T) marginal.Law {
	claims, rng := make([]float64, 500), rand.New(rand.NewPCG(1, 2))
	for i := range claims {
		claims[i] = math.Exp(1.5 * rng.NormFloat64())
	}
	law, err := marginal.NewEmpirical(claims, nil)
	must(t, err)
	return law
}

func TestTailOnTheLastObservationsWarns(t *testing.T) {
	s, err := condmc.Run(t.Context(), condmc.IID(5, observedClaims(t)), condmc.Settings{N: 2000})
	if err != nil {
		t.Fatal(err)
	}
	for p, want := range map[float64]bool{0.6: false, 0.9999: true} {
		e, err := s.ES(p)
		if err != nil || slices.ContainsFunc(e.Warnings, func(w ci.Warning) bool { return w.Code == ci.BeyondData }) != want {
			t.Errorf("ES at %v = %v, %v", p, e, err)
		}
	}
}

// More draws cannot mend a want of data, so that warning must not hold a run to its cap.
func TestRunOnTheLastObservationsStopsAtItsPrecision(t *testing.T) {
	s, err := condmc.Run(t.Context(), condmc.IID(5, observedClaims(t)), condmc.Settings{Level: 0.999, RelErr: 0.05, N: 50_000})
	must(t, err)
	e, err := s.ES(0.999)
	must(t, err)
	if s.N() == 50_000 || e.RelErr() > 0.05 || len(e.Warnings) != 1 || e.Warnings[0].Code != ci.BeyondData {
		t.Errorf("ES = %v in %d draws, want ±5%% before the cap, and only the warning of the data", e, s.N())
	}
}
