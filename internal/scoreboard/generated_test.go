package scoreboard

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/problems"
)

var (
	generated = flag.Int("generated", 0, "run so many generated problems")
	from      = flag.Uint64("from", 100_000, "the seed of the first generated problem")
	calls     = flag.Int("calls", 0, "N for the generated problems")
	trees     = flag.Bool("trees", false, "generate fault trees")
)

// An outcome is that of one run.
type outcome struct {
	covered, warned bool
	ratio           float64 // to the truth
	calls           int
}

// Each problem has a seed of its own, or they would share their Sobol points, and err together.
func outcomeOf(t *testing.T, p problems.Problem, seed uint64) outcome {
	settings := adaptive.Settings{N: *calls, Seed: seed, Level: p.Level}
	if p.Level == 0 {
		settings.Thresholds, settings.SkipMean = []float64{p.Threshold}, true
	}
	s, err := adaptive.Run(t.Context(), p.Model(), settings)
	if err != nil {
		t.Fatalf("%s: %v", p.Name, err)
	}
	var e ci.Estimate
	if p.Level == 0 {
		e, err = s.TailProb(p.Threshold)
	} else {
		e, err = s.ES(p.Level)
	}
	if err != nil {
		t.Fatalf("%s: %v", p.Name, err)
	}
	t.Logf("%v for %.4g after %d calls: %s", e, p.Truth, s.N(), p.Name)
	return outcome{e.Lo <= p.Truth*(1+slack) && p.Truth*(1-slack) <= e.Hi, len(e.Warnings) > 0, e.Value / p.Truth, s.N()}
}

// TestGenerated runs each generated problem that can be found once, and counts every run,
// whether or not it warns.
func TestGenerated(t *testing.T) {
	if *generated == 0 {
		t.Skip("needs -generated")
	}
	generate := problems.Generate
	if *trees {
		generate = problems.FaultTree
	}
	var outcomes []outcome
	for i := range uint64(*generated) {
		if p := generate(*from + i); p.Unfindable == "" {
			outcomes = append(outcomes, outcomeOf(t, p, *from+i))
		}
	}
	slices.SortFunc(outcomes, func(a, b outcome) int { return a.calls - b.calls })
	fmt.Printf("%d runs, of a median %d calls\n", len(outcomes), outcomes[len(outcomes)/2].calls)
	for _, row := range []struct {
		name        string
		is          func(o outcome) bool
		least, most float64 // in percent
	}{
		{"Intervals that cover", func(o outcome) bool { return o.covered }, 92, 100},
		{"Runs that warn", func(o outcome) bool { return o.warned }, 0, 10},
		{"Within 10% of the truth", func(o outcome) bool { return math.Abs(o.ratio-1) < 0.1 }, 92, 100},
		{"Off by a factor of 2, with no warning", func(o outcome) bool { return !o.warned && !(0.5 < o.ratio && o.ratio < 2) }, 0, 0.35},
	} {
		count := len(slices.DeleteFunc(slices.Clone(outcomes), func(o outcome) bool { return !row.is(o) }))
		percent := 100 * float64(count) / float64(len(outcomes))
		fmt.Printf("| %s | %d | %.1f%% |\n", row.name, count, percent)
		if percent < row.least || percent > row.most {
			t.Errorf("%s: %.1f%%, want from %v%% to %v%%", row.name, percent, row.least, row.most)
		}
	}
}
