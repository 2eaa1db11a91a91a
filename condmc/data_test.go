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

func TestTailOnTheLastObservationsWarns(t *testing.T) {
	claims, rng := make([]float64, 500), rand.New(rand.NewPCG(1, 2))
	for i := range claims {
		claims[i] = math.Exp(1.5 * rng.NormFloat64())
	}
	law, err := marginal.NewEmpirical(claims, nil)
	if err != nil {
		t.Fatal(err)
	}
	s, err := condmc.Run(t.Context(), condmc.IID(5, law), condmc.Settings{N: 2000})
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
