package condmc_test

import (
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/internal/problems"
	"github.com/tailrisk-go/tailrisk/internal/trial"
)

func shortfallOf(t *testing.T, p problems.Giants, seed uint64) ci.Estimate {
	line := condmc.Line{Frequency: p.Frequency, Severity: empiricalOf(t, p.Sizes, p.Chances)}
	s, err := condmc.Run(t.Context(), condmc.Compound(line), condmc.Settings{N: 20_000, Level: p.Level, Seed: seed})
	must(t, err)
	return get(t, s.ES, p.Level)
}

func TestYearsWithSeveralGiantsAreDrawn(t *testing.T) {
	if p := problems.RareGiant(); math.Abs(p.Truth-5075.701) > 0.001 {
		t.Fatalf("the truth is %v, want 5075.701", p.Truth)
	}
	for seed := range uint64(6) {
		p := problems.RareGiant()
		if seed%2 == 1 {
			p = problems.GenerateGiants(seed)
		}
		agree(t, p.Name, shortfallOf(t, p, seed), p.Truth, 0.01)
	}
}

func TestGiantsHold(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	rare := problems.RareGiant()
	fixed, generated := &trial.Tally{Name: rare.Name, Truth: rare.Truth}, &trial.Tally{Name: "generated", Truth: 1, Discrete: true}
	for seed := range *seeds {
		e := shortfallOf(t, rare, seed)
		fixed.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
		p := problems.GenerateGiants(1000 + seed)
		e = shortfallOf(t, p, seed)
		generated.Add(e.Value/p.Truth, e.StdErr/p.Truth, e.Lo/p.Truth, e.Hi/p.Truth, len(e.Warnings) > 0)
		if math.Abs(e.Value-p.Truth) > 4*e.StdErr {
			t.Logf("%s: %v, want %v", p.Name, e, p.Truth)
		}
	}
	t.Logf("\n%v\n%v", fixed, generated)
	must(t, trial.Hold(fixed, generated))
}
