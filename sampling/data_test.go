package sampling_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
	"gonum.org/v1/gonum/floats"
)

// overlapping returns n standard normals, each the scaled sum of a window of days.
func overlapping(n, window int, seed uint64) []float64 {
	rng, days, rows := rand.New(rand.NewPCG(seed, 1)), make([]float64, n+window), make([]float64, n)
	for i := range days {
		days[i] = rng.NormFloat64() / math.Sqrt(float64(window))
	}
	for i := range rows {
		rows[i] = floats.Sum(days[i : i+window])
	}
	return rows
}

func TestOverlappingReturns(t *testing.T) {
	if testing.Short() {
		t.Skip("200 seeds")
	}
	const level, truth = 0.95, 2.062713
	dependent, independent := &trial.Tally{Name: "overlapping", Truth: truth}, &trial.Tally{Name: "independent", Truth: truth}
	for seed := range uint64(200) {
		for tally, window := range map[*trial.Tally]int{dependent: 10, independent: 1} {
			add(tally, get(t, imported(t, sampling.Table{Losses: overlapping(5000, window, seed)}).ES, level))
		}
	}
	t.Logf("\n%v\n%v", dependent, independent)
	must(t, trial.Hold(dependent, independent))
	if warned := dependent.Warned + independent.Warned; warned > 2 {
		t.Errorf("%d runs warn, want at most 2", warned)
	}
}

func TestTableOfTheWorstYears(t *testing.T) {
	years := overlapping(10_000, 1, 1)
	slices.Sort(years)
	s := imported(t, sampling.Table{Losses: years[9800:], Count: 10_000})
	agree(t, "VaR within the rows", get(t, s.VaR, 0.99), 2.326348, 0.06)
	for _, measure := range []func(float64) (ci.Estimate, error){s.VaR, s.ES} {
		if e := get(t, measure, 0.95); !warns(e, ci.BeyondData) {
			t.Errorf("beyond the rows the figure is %v, want a warning", e)
		}
	}
}

func TestUnweightedTablesHaveNoDominantWeights(t *testing.T) {
	for seed := range uint64(40) {
		losses := overlapping(5000, 1, seed)
		for i, z := range losses {
			losses[i] = math.Exp(z)
		}
		if e := get(t, imported(t, sampling.Table{Losses: losses}).ES, 0.995); warns(e, ci.DominantWeights) {
			t.Errorf("seed %d: ES = %v", seed, e)
		}
	}
}

func TestTailOnTheLastObservationsWarns(t *testing.T) {
	values := overlapping(500, 1, 3)
	for i, z := range values {
		values[i] = math.Exp(1.5 * z)
	}
	law, err := marginal.NewEmpirical(values, nil)
	must(t, err)
	model, err := sampling.Joint{Marginals: []marginal.Law{law, law, law}, Loss: floats.Sum}.Model()
	must(t, err)
	s, err := sampling.Load(stored(t, run(t, model, sampling.Settings{N: 50_000}), "sample"))
	must(t, err)
	for p, want := range map[float64]bool{0.8: false, 0.999: true} {
		if e := get(t, s.ES, p); warns(e, ci.BeyondData) != want {
			t.Errorf("ES at %v = %v", p, e)
		}
	}
}

func TestTiltedProposal(t *testing.T) {
	// Three or more of twelve inputs beyond 2.5, each with chance q.
	const q = 0.00620966532577613
	truth := 1 - math.Pow(1-q, 12) - 12*q*math.Pow(1-q, 11) - 66*q*q*math.Pow(1-q, 10)
	tilt := sampling.Tilt{Inputs: []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}, Cuts: []float64{2.5}, Shares: []float64{3, 1}}
	count := sampling.Func(12, func(z []float64) float64 { return float64(floats.Count(func(x float64) bool { return x > 2.5 }, z)) })
	settings := sampling.Settings{N: 20_000, Thresholds: []float64{2.5}, Proposal: &sampling.Proposal{Components: []sampling.Component{{Weight: 1, Tilts: []sampling.Tilt{tilt}}}}}
	agree(t, "P", get(t, run(t, count, settings).TailProb, 2.5), truth, 0.02*truth)

	for want, bad := range map[string]sampling.Tilt{
		"Shares": {Inputs: []int{0}, Cuts: []float64{1}, Shares: []float64{1}},
		"Cuts":   {Inputs: []int{0}, Cuts: []float64{2, 1}, Shares: []float64{1, 1, 1}},
		"Inputs": {Inputs: []int{12}, Cuts: []float64{1}, Shares: []float64{1, 1}},
	} {
		settings.Proposal.Components[0].Tilts[0] = bad
		_, err := sampling.Run(t.Context(), count, settings)
		wantError(t, err, want)
	}
}
