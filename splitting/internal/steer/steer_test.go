package steer_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/splitting/internal/steer"
)

func survey(r *steer.Rand, step func(*rand.Rand) uint64) (steer.Law, error) {
	return r.Survey(func(rng *rand.Rand, _ bool) (uint64, error) { return step(rng), nil }, steer.Settings{})
}

func newRand() *steer.Rand { return steer.NewRand(rand.New(rand.NewPCG(1, 2))) }

func slit(rng *rand.Rand) uint64 {
	switch u := rng.Float64(); {
	case u < 0.3:
		return 0
	case u < 0.3+1e-9:
		return 1
	}
	return 2
}

func ExampleRand_Survey() {
	law, _ := survey(newRand(), slit)
	for _, p := range law.Parts {
		fmt.Printf("%d: %.2g\n", p.Outcome, p.Chance)
	}
	// Output:
	// 0: 0.3
	// 1: 1e-09
	// 2: 0.7
}

func one(holds bool) uint64 {
	if holds {
		return 1
	}
	return 0
}

func TestSteeredStepsKeepTheChanceOfARareOutcome(t *testing.T) {
	for name, c := range map[string]struct {
		step   func(*rand.Rand) uint64
		chance float64 // of the outcome 1
	}{
		"a slit":            {slit, 1e-9},
		"a race":            {func(r *rand.Rand) uint64 { return one(r.ExpFloat64()/1e-7 < r.ExpFloat64()) }, 1e-7},
		"two in a row":      {func(r *rand.Rand) uint64 { return one(r.Float64() < 1e-4 && r.Float64() > 1-1e-5) }, 1e-9},
		"a whole number":    {func(r *rand.Rand) uint64 { return one(r.IntN(1<<20) == 0) }, 0x1p-20},
		"a normal's tail":   {func(r *rand.Rand) uint64 { return one(r.NormFloat64() > 5) }, math.Erfc(5/math.Sqrt2) / 2},
		"a draw on the way": {func(r *rand.Rand) uint64 { return one(r.IntN(3) == 0 && r.Float64() < 3e-6) }, 1e-6},
	} {
		r := newRand()
		law, err := survey(r, c.step)
		if err != nil {
			t.Fatal(err)
		}
		proposal := law.Proposal(func(outcome uint64) float64 { return float64(outcome % 2) }, 0.1, 0.1)
		values := make([]float64, 20_000)
		for i := range values {
			if c.step(r.Draw(&proposal)) == 1 {
				values[i] = r.Ratio(&proposal)
			}
		}
		mean, sd := stat.MeanStdDev(values, nil)
		if err := trial.Agrees(mean, stat.StdErr(sd, 20_000), c.chance, 0.03*c.chance); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAContinuousOutcomeEndsASurvey(t *testing.T) {
	_, err := survey(newRand(), func(r *rand.Rand) uint64 { return math.Float64bits(r.Float64()) })
	if !errors.Is(err, steer.ErrContinuous) {
		t.Errorf("got the error %v", err)
	}
}
