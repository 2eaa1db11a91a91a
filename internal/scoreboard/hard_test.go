package scoreboard

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/problems"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/splitting"
)

// hardN is the budget of the hard problems.
const hardN = 45_000

func figureOf(p problems.Problem) []figure {
	if p.Level > 0 {
		return []figure{{name: "ES", truth: p.Truth}}
	}
	return probability(p.Truth)
}

// byAdaptive returns the entry for a problem. An n of 0 is the default.
func byAdaptive(name string, p problems.Problem, model sampling.Model, n int, relErr float64) entry {
	return entry{name, n, 200, figureOf(p), func(t *testing.T, n int, seed uint64) ([]ci.Estimate, error) {
		settings := adaptive.Settings{N: n, Seed: seed, Level: p.Level, RelErr: relErr}
		if p.Level == 0 {
			r, err := adaptive.Probability(t.Context(), model, p.Threshold, settings)
			return []ci.Estimate{r.Estimate}, err
		}
		s, err := adaptive.Run(t.Context(), model, settings)
		if err != nil {
			return nil, err
		}
		return measures(p.Level, s.ES)
	}}
}

func bySplitting(p problems.Problem) entry {
	return entry{p.Name + ", by splitting", hardN, 200, figureOf(p), func(t *testing.T, n int, seed uint64) ([]ci.Estimate, error) {
		r, err := splitting.Probability(t.Context(), p.Model(), p.Threshold, splitting.Settings{N: n, Seed: seed})
		return []ci.Estimate{r.Estimate}, err
	}}
}

// hiddenEntries are runs in which most of the figure could be missed in silence.
func hiddenEntries(t *testing.T) (entries []entry) {
	for _, p := range problems.Hidden() {
		switch p.Name {
		case "jump":
			entries = append(entries, byAdaptive("jump, to ±1%", p, p.Model(), 0, 0.01))
		case "rarer jump":
			entries = append(entries, byAdaptive(p.Name, p, p.Model(), 0, 0))
		default:
			entries = append(entries, byAdaptive(p.Name, p, p.Model(), hardN, 0), bySplitting(p))
		}
	}

	y := sampling.Func(50, problems.Linear)
	stale, err := adaptive.Tune(t.Context(), y, adaptive.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	changed := problems.TwoSided(50, 8, 3, 0.999)
	entries = append(entries, entry{"stale proposal, to ±1%", 0, 200, figureOf(changed), func(t *testing.T, n int, seed uint64) ([]ci.Estimate, error) {
		s, err := sampling.Run(t.Context(), changed.Model(), sampling.Settings{N: n, Seed: seed, RelErr: 0.01, Proposal: stale.Proposal})
		if err != nil {
			return nil, err
		}
		return measures(changed.Level, s.ES)
	}})

	lopsided := problems.TwoSided(50, 0.9, 0, 0.9999)
	sketched := sampling.New(sampling.Spec{Dim: 50, Sketch: y, NewEvaluator: func() (sampling.Evaluator, error) {
		return func(_ context.Context, b *sampling.Batch) error {
			for i, z := range b.Z {
				b.Loss[i] = lopsided.Loss(z)
			}
			return nil
		}, nil
	}})
	mild := problems.Problem{Dim: 1, Level: 0.999, Truth: normalFigures[1].truth * math.Hypot(1, 0.3),
		Noisy: func(z []float64, rng *rand.Rand) float64 { return z[0] + 0.3*rng.NormFloat64() }}
	return append(entries, byAdaptive("one-sided sketch", lopsided, sketched, 20_000, 0), byAdaptive("mild noise", mild, mild.Model(), hardN, 0))
}

// starvedEntries have too few calls for their problems, and must say so if they miss.
func starvedEntries() []entry {
	valve := problems.Hidden()[2]
	wide := problems.Problem{Dim: 10_000, Level: 0.999, Truth: normalFigures[1].truth, Loss: problems.Linear}
	crude := entry{"very wide, crude", 10_000, 200, figureOf(wide), func(t *testing.T, n int, seed uint64) ([]ci.Estimate, error) {
		s, err := sampling.Run(t.Context(), wide.Model(), sampling.Settings{N: n, Seed: seed})
		if err != nil {
			return nil, err
		}
		return measures(wide.Level, s.ES)
	}}
	return []entry{byAdaptive(valve.Name, valve, valve.Model(), 3000, 0), byAdaptive("very wide", wide, wide.Model(), 10_000, 0), crude}
}

func scatteredEntries() (entries []entry) {
	for _, p := range problems.Scattered() {
		entries = append(entries, byAdaptive(p.Name, p, p.Model(), hardN, 0))
	}
	return entries
}

func TestStarvedRunsCoverOrWarn(t *testing.T) {
	if !*full {
		t.Skip("needs -full")
	}
	for _, e := range starvedEntries() {
		t.Run(e.name, func(t *testing.T) {
			tally := e.score(t)[0]
			fmt.Println(e.row(e.figures[0], tally), "covered or warned:", tally.Honest)
			if float64(tally.Honest) < 0.89*float64(tally.Runs) {
				t.Errorf("only %d of %d runs covered or warned", tally.Honest, tally.Runs)
			}
		})
	}
}
