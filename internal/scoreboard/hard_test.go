package scoreboard

import (
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/problems"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/splitting"
)

var (
	generated = flag.Int("generated", 0, "run so many generated problems")
	from      = flag.Uint64("from", 100_000, "the seed of the first generated problem")
	calls     = flag.Int("calls", hardN, "N for the generated problems")
	repeats   = flag.Int("repeats", 10, "seeds for each generated problem")
)

// hardN is the budget of the hard and the generated problems.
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

// TestGenerated prints how often runs on generated problems miss in silence, by
// the problems' kind. It fails if they do so more often than a 95% interval may.
func TestGenerated(t *testing.T) {
	if *generated == 0 {
		t.Skip("needs -generated")
	}
	totals := map[string]*trial.Tally{}
	kinds := []string{"one event", "two or three", "four or more", "all of those", "unfindable"}
	for _, kind := range kinds {
		totals[kind] = new(trial.Tally)
	}
	for i := range uint64(*generated) {
		p := problems.Generate(*from + i)
		e := byAdaptive(p.Name, p, p.Model(), *calls, 0)
		e.seeds = *repeats
		tally := e.score(t)[0]
		t.Log(tally)
		in := []string{kinds[min(p.Events/2, 2)], "all of those"}
		if p.Unfindable != "" {
			in = []string{"unfindable"}
		}
		for _, kind := range in {
			total := totals[kind]
			total.Runs, total.Honest, total.Gross, total.Warned = total.Runs+tally.Runs, total.Honest+tally.Honest, total.Gross+tally.Gross, total.Warned+tally.Warned
		}
	}
	fmt.Println("| Events in the problem | Runs | Missed in silence | By over twice the half-width | Warned |\n|---|--:|--:|--:|--:|")
	for _, kind := range kinds {
		total := totals[kind]
		percent := func(n int) float64 { return 100 * float64(n) / float64(total.Runs) }
		fmt.Printf("| %s | %d | %.1f%% | %.1f%% | %.1f%% |\n", kind, total.Runs, percent(total.Runs-total.Honest), percent(total.Gross), percent(total.Warned))
		if kind == "all of those" && percent(total.Honest) < 93.5 {
			t.Errorf("only %.1f%% of runs covered or warned", percent(total.Honest))
		}
	}
}
