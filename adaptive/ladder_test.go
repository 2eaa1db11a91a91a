package adaptive_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/problems"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// The plant is down when each of its three banks has a unit beyond ±2.7 in turned inputs, which
// makes 512 regions that share no input's threshold. It then loses 100, or by the other
// output 50, beside a standard normal.
const plantDim, plantLevel = 13, 0.9999

var plantChance = math.Pow(1-math.Pow(normal.Mass(-2.7, 2.7), 4), 3)

var plantDown = problems.Problem{Dim: 12, Loss: func(z []float64) float64 {
	for bank := range slices.Chunk(z, 4) {
		if floats.Norm(bank, math.Inf(1)) < 2.7 {
			return 0
		}
	}
	return 1
}}.Rotated(12).Loss

func plant() sampling.Model {
	return sampling.New(sampling.Spec{Dim: plantDim, Parts: []string{"market", "outage"}, Outputs: []string{"now", "insured"},
		NewEvaluator: func() (sampling.Evaluator, error) {
			return func(_ context.Context, b *sampling.Batch) error {
				for i, z := range b.Z {
					down := plantDown(z[1:])
					b.Outputs[i][0], b.Outputs[i][1] = z[0]+100*down, z[0]+50*down
					if b.Parts != nil {
						copy(b.Parts[i], []float64{z[0], 100 * down, z[0], 50 * down})
					}
				}
				return nil
			}, nil
		}})
}

// plantES returns ES, and the outage's part of it, when an outage of this size is always in the tail.
func plantES(size float64) (es, outage float64) {
	alpha := 1 - plantLevel
	outage = size * plantChance / alpha
	return outage + (1-plantChance)*normal.Density(normal.TailQuantile((alpha-plantChance)/(1-plantChance)))/alpha, outage
}

func climbed(t *testing.T, s *sampling.Sample) *sampling.Sample {
	t.Helper()
	if p := s.Origin().Proposal; p.Ladders == nil {
		t.Fatalf("the proposal has no ladder: %v", p)
	}
	return s
}

func TestDefaultRunGoesOnUntilItIsSettled(t *testing.T) {
	var calls atomic.Int64
	var done []int
	model := sampling.Func(12, func(z []float64) float64 {
		calls.Add(1)
		return plantDown(z)
	})
	r, err := adaptive.Probability(t.Context(), model, 0.5, adaptive.Settings{Progress: func(p sampling.Progress) {
		if p.Done > p.Total {
			t.Errorf("the progress is %+v", p)
		}
		done = append(done, p.Done)
	}})
	must(t, err)
	agree(t, "P", r.Estimate, plantChance, 0.05*plantChance)
	if s := climbed(t, r.Sample); !s.Settled() || r.Estimate.RelErr() > 0.1 || int64(s.N()) != calls.Load() {
		t.Errorf("%v after %d calls, of which the sample counts %d", r.Estimate, calls.Load(), s.N())
	}
	if len(done) < 100 || !slices.IsSorted(done) {
		t.Errorf("the progress was %v", done)
	}
}

func TestEasyProblemsCostLittleMore(t *testing.T) {
	for _, loss := range []func([]float64) float64{problems.Linear, func(z []float64) float64 { return math.Abs(problems.Linear(z)) }} {
		s := sample(t, sampling.Func(10, loss), adaptive.Settings{})
		if p := s.Origin().Proposal; s.N() > 150_000 || p.Ladders != nil {
			t.Errorf("%d calls, from %v", s.N(), p)
		}
	}
}

var plantSettings = adaptive.Settings{Level: plantLevel, N: 60_000, Seed: 1}

var plantSample = sync.OnceValues(func() (*sampling.Sample, error) { return adaptive.Run(context.Background(), plant(), plantSettings) })

func TestFiguresOfALadder(t *testing.T) {
	s := sample(t, plant(), adaptive.Settings{Level: plantLevel})
	es, outage := plantES(100)
	agrees(t, "VaR", get(t, climbed(t, s).VaR, plantLevel), normal.TailQuantile(1-plantLevel-plantChance), 0.005)
	agrees(t, "EC", get(t, s.EC, plantLevel), normal.TailQuantile(1-plantLevel-plantChance), 0.01)
	agrees(t, "ES", get(t, s.ES, plantLevel), es, 0.05)
	parts, err := s.Contributions(t.Context(), plantLevel)
	must(t, err)
	agrees(t, "the outage's part", parts[1].ES, outage, 0.06)
	change, err := s.Change("now", "insured")
	must(t, err)
	agrees(t, "the change", get(t, change.ES, plantLevel), -outage/2, 0.06)
}

func TestLadderIsTheSameInShardsAndAfterABreak(t *testing.T) {
	whole, err := plantSample()
	must(t, err)
	if climbed(t, whole).N() > plantSettings.N {
		t.Errorf("%d calls", whole.N())
	}
	same := func(how string, s *sampling.Sample) {
		t.Helper()
		if got, want := get(t, s.ES, plantLevel), get(t, whole.ES, plantLevel); !reflect.DeepEqual(got, want) || s.N() != whole.N() {
			t.Errorf("%s ES is %v after %d calls, want %v after %d", how, got, s.N(), want, whole.N())
		}
	}
	var shards []*sampling.Sample
	for i := 1; i <= 2; i++ {
		settings, path := plantSettings, filepath.Join(t.TempDir(), "shard")
		settings.Shard, settings.Workers = sampling.Shard{I: i, K: 2}, 3*i-2
		must(t, sample(t, plant(), settings).Save(path))
		stored, err := sampling.Load(path)
		must(t, err)
		shards = append(shards, stored)
	}
	merged, err := sampling.Merge(shards...)
	must(t, err)
	same("merged,", merged)

	// The stored sample replays its ladder for a level whose parts it has not kept.
	merged, err = merged.Extend(t.Context(), plant(), 0)
	must(t, err)
	got, err := merged.Contributions(t.Context(), 0.999999)
	must(t, err)
	want, err := whole.Contributions(t.Context(), 0.999999)
	must(t, err)
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the stored sample's contributions are %v, want %v", got, want)
	}

	settings := plantSettings
	settings.Resume = shards[0]
	same("resumed,", sample(t, plant(), settings))
}

func TestStoredLadderIsFoundAgain(t *testing.T) {
	tuning, err := adaptive.Tune(t.Context(), sampling.Func(12, plantDown), adaptive.Settings{Thresholds: []float64{0.5}, N: 30_000})
	must(t, err)
	data, err := json.Marshal(tuning.Proposal)
	must(t, err)
	var p sampling.Proposal
	must(t, json.Unmarshal(data, &p))
	if p.Ladders == nil {
		t.Fatalf("the proposal is %v", &p)
	}
	// The model has changed so that none of the rungs is reached.
	changed := sampling.Func(12, func(z []float64) float64 { return plantDown(z) - 1 })
	s, err := sampling.Run(t.Context(), changed, sampling.Settings{N: 300_000, Thresholds: []float64{-0.5}, Proposal: &p})
	must(t, err)
	agrees(t, "P", get(t, climbed(t, s).TailProb, -0.5), plantChance, 0.15)
}

func TestCancelledLadderEndsSoon(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	const at = 450_000
	var calls atomic.Int64
	_, err := adaptive.Probability(ctx, sampling.Func(12, func(z []float64) float64 {
		if calls.Add(1) == at {
			cancel()
		}
		return plantDown(z)
	}), 0.5, adaptive.Settings{})
	if !errors.Is(err, context.Canceled) || calls.Load() > at+5000 {
		t.Errorf("%v after %d calls", err, calls.Load())
	}
}

func TestLadderKeepsTheNoiseThatItFound(t *testing.T) {
	model := sampling.New(sampling.Spec{Dim: 12, OwnsNoise: true, NewEvaluator: func() (sampling.Evaluator, error) {
		return func(_ context.Context, b *sampling.Batch) error {
			for i, z := range b.Z {
				b.Loss[i] = plantDown(z) * rand.New(rand.NewPCG(b.Rand.Uint64(), 0)).Float64()
			}
			return nil
		}, nil
	}})
	r, err := adaptive.Probability(t.Context(), model, 0.7, adaptive.Settings{N: 300_000})
	must(t, err)
	climbed(t, r.Sample)
	agrees(t, "P", r.Estimate, 0.3*plantChance, 0.3)
}

func TestFewCallsGoToTheLadder(t *testing.T) {
	p := problems.Scattered()[4] // the oscillator
	var logs []float64
	covered := 0
	for seed := range uint64(5) {
		r, err := adaptive.Probability(t.Context(), p.Model(), p.Threshold, adaptive.Settings{N: 3000, Seed: seed})
		must(t, err)
		if e := r.Estimate; e.Lo <= p.Truth && p.Truth <= e.Hi && e.Hi < 100*p.Truth && climbed(t, r.Sample).N() <= 3000 {
			covered++
		}
		logs = append(logs, math.Log(r.Estimate.Value/p.Truth))
	}
	// The log of one run has a deviation of about 1.
	if slices.Sort(logs); covered < 4 || math.Abs(logs[2]) > 2 {
		t.Errorf("%d runs cover, with the log errors %.2f", covered, logs)
	}
}

func TestUnsettledRunHasRoomForWhatItMissed(t *testing.T) {
	// A slit that holds most of the tail lies beside a region that one shift never settles on.
	const slit = 2e-5
	model := sampling.Func(2, func(z []float64) float64 {
		if math.Abs(z[1]) < slit/2/normal.Density(0) || z[0] > 5 {
			return 1
		}
		return 0
	})
	r, err := adaptive.Probability(t.Context(), model, 0.5, adaptive.Settings{N: 2000, Method: adaptive.Shift})
	must(t, err)
	if e := r.Estimate; !slices.ContainsFunc(e.Warnings, func(w ci.Warning) bool { return w.Code == ci.Unsettled }) || e.Hi < slit {
		t.Errorf("P = %v", e)
	}
}

func TestDeepAimHasALadderOfItsOwn(t *testing.T) {
	model := sampling.Func(plantDim, func(z []float64) float64 { return z[0] + 100*plantDown(z[1:]) })
	s := sample(t, model, adaptive.Settings{Thresholds: []float64{1, 50}, N: 400_000, SkipMean: true})
	agrees(t, "P", get(t, s.TailProb, 50), plantChance, 0.15)
	if ladders := climbed(t, s).Origin().Proposal.Ladders; ladders[len(ladders)-1].Rungs[0].Loss != 50 {
		t.Errorf("the ladders are %v", ladders)
	}
}

func TestVaROnAnAtomBelowTheLadder(t *testing.T) {
	s := climbed(t, sample(t, sampling.Func(12, plantDown), adaptive.Settings{Level: 0.999}))
	if v := get(t, s.VaR, 0.999); v.Lo != 0 || v.Hi != 0 || s.N() > 5_000_000 {
		t.Errorf("VaR is %v after %d calls", v, s.N())
	}
	agree(t, "ES", get(t, s.ES, 0.999), plantChance/0.001, 0.05*plantChance/0.001)
}

func TestDefaultRunDoesNotChaseWhatCannotBeHad(t *testing.T) {
	for name, c := range map[string]struct {
		model      sampling.Model
		thresholds []float64
	}{
		"no inputs":               {sampling.Func(0, func([]float64) float64 { return 1 }), nil},
		"an infinite ES":          {of(func(z float64) float64 { return z / max(min(3.8-z, 1), 0) }), nil},
		"an impossible threshold": {of(func(z float64) float64 { return min(z, 4) }), []float64{3, 5, math.Inf(1)}},
	} {
		if s := sample(t, c.model, adaptive.Settings{Thresholds: c.thresholds}); s.N() > 1_500_000 {
			t.Errorf("%s: %d calls", name, s.N())
		}
	}
}

func TestLaddersHold(t *testing.T) {
	needLong(t)
	es, _ := plantES(100)
	chance, shortfall := &trial.Tally{Name: "plant P", Truth: plantChance}, &trial.Tally{Name: "plant ES", Truth: es}
	add := func(tally *trial.Tally, e ci.Estimate) { tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0) }
	for seed := range *seeds {
		r, err := adaptive.Probability(t.Context(), sampling.Func(12, plantDown), 0.5, adaptive.Settings{Seed: seed})
		must(t, err)
		add(chance, r.Estimate)
		add(shortfall, get(t, sample(t, plant(), adaptive.Settings{Level: plantLevel, Seed: seed}).ES, plantLevel))
	}
	t.Log(chance, "\n", shortfall)
	must(t, trial.Hold(chance, shortfall))
}
