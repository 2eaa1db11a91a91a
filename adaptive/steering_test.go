package adaptive_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/problems"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

func withNoise(loss func(z float64, rng *rand.Rand) float64) sampling.Model {
	return problems.Problem{Dim: 1, Noisy: func(z []float64, rng *rand.Rand) float64 { return loss(z[0], rng) }}.Model()
}

func when(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// ruin is small enough to be inlined, and its closure then has another name in each caller.
func ruin() func(float64, *rand.Rand) float64 {
	return func(z float64, rng *rand.Rand) float64 { return z + 1e7*when(rng.Float64() < 1e-7) }
}

// ruinES is at 0.999, where the jump is always in the tail.
var ruinES = (1 + (1-1e-7)*normal.Density(normal.TailQuantile((1e-3-1e-7)/(1-1e-7)))) / 1e-3

// storedTuning returns a tuning whose proposal has been through JSON.
func storedTuning(t *testing.T, model sampling.Model, s adaptive.Settings) *adaptive.Tuning {
	tuning, err := adaptive.Tune(t.Context(), model, s)
	must(t, err)
	data, err := json.Marshal(tuning.Proposal)
	must(t, err)
	tuning.Proposal = new(sampling.Proposal)
	must(t, json.Unmarshal(data, tuning.Proposal))
	return tuning
}

func runTuned(t *testing.T, model sampling.Model, tuning *adaptive.Tuning, s adaptive.Settings) *sampling.Sample {
	sample, err := sampling.Run(t.Context(), model, sampling.Settings{N: s.N, Seed: s.Seed, Proposal: tuning.Proposal, Spent: tuning.Calls})
	must(t, err)
	return sample
}

func chanceOf(t *testing.T, model sampling.Model, threshold float64, s adaptive.Settings) ci.Estimate {
	r, err := adaptive.Probability(t.Context(), model, threshold, s)
	must(t, err)
	return r.Estimate
}

// A noiseCase is a figure that comes from the rng.
type noiseCase struct {
	name         string
	truth, limit float64 // the latter of the relative error at noiseCalls
	run          func(t *testing.T, s adaptive.Settings) ci.Estimate
}

const noiseCalls = 20_000

var noiseCases = []noiseCase{
	{"a model made in two places", ruinES, 0.01, func(t *testing.T, s adaptive.Settings) ci.Estimate {
		tuning := storedTuning(t, withNoise(ruin()), s)
		return get(t, runTuned(t, withNoise(ruin()), tuning, s).ES, 0.999)
	}},
	{"a model whose lines have moved", ruinES, 0.01, func(t *testing.T, s adaptive.Settings) ci.Estimate {
		moved := withNoise(func(z float64, rng *rand.Rand) float64 { return z + 1e7*when(rng.Float64() < 1e-7) })
		return get(t, runTuned(t, moved, storedTuning(t, withNoise(ruin()), s), s).ES, 0.999)
	}},
	{"a model with a new branch", ruinES, 0.02, func(t *testing.T, s adaptive.Settings) ci.Estimate {
		calm := withNoise(func(z float64, _ *rand.Rand) float64 { return z })
		return get(t, runTuned(t, withNoise(ruin()), storedTuning(t, calm, s), s).ES, 0.999)
	}},
	{"a power of two", normal.Tail(5.5) + normal.CDF(5.5)/(1<<20), 0.01, func(t *testing.T, s adaptive.Settings) ci.Estimate {
		return chanceOf(t, withNoise(func(z float64, rng *rand.Rand) float64 { return z + 100*when(rng.IntN(1<<20) == 0) }), 5.5, s)
	}},
	{"a value of 1", normal.Tail(5) + normal.CDF(5)/(1<<20), 0.02, func(t *testing.T, s adaptive.Settings) ci.Estimate {
		return chanceOf(t, withNoise(func(z float64, rng *rand.Rand) float64 { return z + 100*when(rng.IntN(1<<20) == 1) }), 5, s)
	}},
	{"the log of a wait", 7.9075, 0.001, func(t *testing.T, s adaptive.Settings) ci.Estimate {
		return get(t, sample(t, withNoise(func(_ float64, rng *rand.Rand) float64 { return -math.Log(rng.ExpFloat64()) }), s).ES, 0.999)
	}},
	{"a parameter that changes the draws", (1 - 1e-3) * (normal.Tail(4/math.Sqrt2) - normal.Tail(5)), 0.5, func(t *testing.T, s adaptive.Settings) ci.Estimate {
		model, err := sampling.Vary(func(p []float64) (sampling.Model, error) {
			return withNoise(func(z float64, rng *rand.Rand) float64 {
				if rng.Float64() < p[0] {
					z += 1 + rng.NormFloat64()
				}
				return z + 20*when(rng.Float64() < 1e-3)
			}), nil
		}, sampling.Parameter{Name: "p", Value: 0.3, Step: 0.006})
		must(t, err)
		s.Thresholds = []float64{5}
		change, err := sample(t, model, s).Sensitivity("p")
		must(t, err)
		return get(t, change.TailProb, 5)
	}},
}

func TestNoiseIsSteered(t *testing.T) {
	for _, c := range noiseCases {
		agree(t, c.name, c.run(t, adaptive.Settings{N: noiseCalls, Seed: 1}), c.truth, c.limit*c.truth)
	}
}

func TestBranchBesideALongLoopIsSteered(t *testing.T) {
	e := chanceOf(t, withNoise(func(z float64, rng *rand.Rand) float64 {
		for range 1100 {
			rng.Float64()
		}
		return z + 100*when(rng.Float64() < 1e-6)
	}), 5, adaptive.Settings{N: 12_000})
	truth := normal.Tail(5) + normal.CDF(5)*1e-6
	must(t, trial.Agrees(e.Value, e.StdErr, truth, 0.05*truth))
	if len(e.Warnings) != 1 || e.Warnings[0].Code != ci.UnseenNoise {
		t.Errorf("%v, want a warning of the loop's own draws", e)
	}
}

func TestIntervalHasRoomForNoiseThatIsNotSteered(t *testing.T) {
	e := chanceOf(t, withNoise(func(z float64, rng *rand.Rand) float64 {
		return z + 100*when(rand.New(rand.NewPCG(rng.Uint64(), 1)).Float64() < 1e-6)
	}), 5, adaptive.Settings{N: noiseCalls})
	if truth := normal.Tail(5) + normal.CDF(5)*1e-6; len(e.Warnings) == 0 || e.Hi < truth || e.Lo > truth {
		t.Errorf("%v, want a warning, and room for %v", e, truth)
	}
}

func figureOf(t *testing.T, p problems.Problem, s adaptive.Settings) ci.Estimate {
	if s.Level = p.Level; p.Level == 0 {
		return chanceOf(t, p.Model(), p.Threshold, s)
	}
	return get(t, sample(t, p.Model(), s).ES, p.Level)
}

func TestEveryMethodIsSteered(t *testing.T) {
	for seed := range problems.Branches {
		p := problems.Branch(seed)
		e := figureOf(t, p, adaptive.Settings{N: noiseCalls, Seed: seed})
		if err := trial.Agrees(e.Value, e.StdErr, p.Truth, 0.15*p.Truth); err != nil {
			t.Errorf("%s: %v", p.Name, err)
		}
	}
}

func TestSpentSkipsTheTrialOnlyForTheSameModel(t *testing.T) {
	s := adaptive.Settings{N: noiseCalls}
	want := get(t, sample(t, withNoise(ruin()), s).ES, 0.999)
	tuning := storedTuning(t, withNoise(ruin()), s)
	if got := get(t, runTuned(t, withNoise(ruin()), tuning, s).ES, 0.999); got.Value != want.Value {
		t.Errorf("ES is %v from a stored proposal, and %v in one run", got, want)
	}

	up := sampling.Func(3, func(z []float64) float64 { return z[0] })
	either := sampling.Func(3, func(z []float64) float64 { return max(z[0], 100*when(z[1] < -4)) })
	s.Thresholds = []float64{4}
	truth := 1 - normal.CDF(4)*normal.CDF(4)
	agree(t, "another model", get(t, runTuned(t, either, storedTuning(t, up, s), s).TailProb, 4), truth, 0.02*truth)
}

func TestSmallRunKeepsItsNoiseSteered(t *testing.T) {
	tuning := storedTuning(t, withNoise(ruin()), adaptive.Settings{N: noiseCalls})
	moved := withNoise(func(z float64, rng *rand.Rand) float64 { return z + 1e7*when(rng.Float64() < 1e-7) })
	s, err := sampling.Run(t.Context(), moved, sampling.Settings{N: 900, Proposal: tuning.Proposal})
	must(t, err)
	e := get(t, s.ES, 0.999)
	must(t, trial.Agrees(e.Value, e.StdErr, ruinES, 0.1*ruinES))
}

// Releases before the witness named a site by its functions.
func TestProposalOfAnEarlierReleaseIsTried(t *testing.T) {
	s := adaptive.Settings{N: noiseCalls}
	tuning := storedTuning(t, withNoise(ruin()), s)
	tuning.Proposal.Witness, tuning.Proposal.Noise[0].Name = "", "Float64 main.main.func1:12"
	sample := runTuned(t, withNoise(ruin()), tuning, s)
	agree(t, "ES", get(t, sample.ES, 0.999), ruinES, 0.01*ruinES)
	if sites := sample.Origin().Proposal.Noise; len(sites) != 1 || !strings.HasPrefix(sites[0].Name, "Float64 steering_test.go:") {
		t.Errorf("the sites are %v", sites)
	}
}

func TestSteeredNoiseHolds(t *testing.T) {
	needLong(t)
	var tallies []*trial.Tally
	tally := func(name string, truth float64, run func(seed uint64) ci.Estimate) {
		y := &trial.Tally{Name: name, Truth: truth}
		for seed := range *seeds {
			e := run(seed)
			y.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
		}
		if t.Log(y); 10*y.Warned >= y.Runs {
			t.Errorf("%s: %d runs warn", name, y.Warned)
		}
		tallies = append(tallies, y)
	}
	for _, c := range noiseCases {
		tally(c.name, c.truth, func(seed uint64) ci.Estimate { return c.run(t, adaptive.Settings{Seed: seed}) })
	}
	// Each run has a problem of its own, and its error is in its own standard errors.
	tally("generated branches", 0, func(seed uint64) ci.Estimate {
		p := problems.Branch(100_000 + seed)
		e := figureOf(t, p, adaptive.Settings{Seed: seed})
		if !(math.Abs(e.Value/p.Truth-1) < 0.1) {
			t.Errorf("%s: %v, want %v", p.Name, e, p.Truth)
		}
		scaled := func(x float64) float64 { return (x - p.Truth) / e.StdErr }
		return ci.Estimate{Value: scaled(e.Value), StdErr: 1, Lo: scaled(e.Lo), Hi: scaled(e.Hi), Warnings: e.Warnings}
	})
	must(t, trial.Hold(tallies...))
}
