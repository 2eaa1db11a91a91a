package splitting_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/problems"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/splitting"
)

var linear = problems.Problem{Name: "linear", Dim: 12, Loss: problems.Linear, Threshold: 4, Truth: normal.Tail(4)}

func of(f func(z float64) float64) sampling.Model {
	return sampling.Func(1, func(z []float64) float64 { return f(z[0]) })
}

func get(t *testing.T, measure func(float64) (ci.Estimate, error), at float64) ci.Estimate {
	t.Helper()
	e, err := measure(at)
	must(t, err)
	return e
}

func agree(t *testing.T, name string, e ci.Estimate, want, limit float64) {
	t.Helper()
	if err := trial.Agrees(e.Value, e.StdErr, want, limit); err != nil || len(e.Warnings) > 0 {
		t.Errorf("%s = %v: %v", name, e, err)
	}
}

func warns(e ci.Estimate, code string) bool {
	return slices.ContainsFunc(e.Warnings, func(w ci.Warning) bool { return w.Code == code })
}

func add(tally *trial.Tally, e ci.Estimate) {
	tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
}

func TestEveryVariantAgrees(t *testing.T) {
	each := slices.Repeat([]float64{0.85, 0.92}, 6)
	for _, method := range []splitting.Method{splitting.POP, splitting.IPS} {
		for name, s := range map[string]splitting.Settings{
			"default":        {},
			"share":          {Share: 0.3},
			"rho":            {Rho: []float64{0.9}},
			"rho for each":   {Rho: each},
			"ladder":         {Ladder: []float64{1.3, 2.3, 3.1, 4}},
			"ladder and rho": {Ladder: []float64{1.3, 2.3, 3.1}, Rho: []float64{0.85}},
		} {
			s.N, s.Method = 50_000+100_000*int(method), method
			r := probability(t, linear, s)
			agree(t, name, r.Estimate, linear.Truth, 0.3*linear.Truth)
			stages := r.Sample.Stages()
			if s.Ladder != nil && (len(stages) != 4 || stages[3].Threshold != 3.1) {
				t.Errorf("%s: the stages are %v", name, stages)
			}
			for _, st := range stages[1:] {
				if s.Rho == nil && method == splitting.POP && !(0.45 < st.Rejection && st.Rejection < 0.75) || len(s.Rho) == 1 && st.Rho != s.Rho[0] {
					t.Errorf("%s: stage %+v", name, st)
				}
			}
		}
	}
}

// For a normal loss z·σ at σ = 1, the weight of σ is z² - 1, and the payoff is
// the excess.
func TestFiguresInsideTheEventHold(t *testing.T) {
	if testing.Short() {
		t.Skip("many seeds")
	}
	const x = 3.0
	excess := normal.Density(x) - x*normal.Tail(x)
	payoff := func(z []float64) float64 { return problems.Linear(z) - x }
	cases := []*trial.Tally{{Name: "expectation", Truth: excess}, {Name: "conditional", Truth: excess / normal.Tail(x)}, {Name: "vega", Truth: normal.Density(x) / excess}}
	for seed := range uint64(200) {
		r := probability(t, problems.Problem{Dim: 12, Loss: problems.Linear, Threshold: x}, splitting.Settings{N: 8000, Seed: seed, Payoff: payoff,
			Weights: []func([]float64) float64{func(z []float64) float64 { return payoff(z) * (math.Pow(problems.Linear(z), 2) - 1) }}})
		add(cases[0], r.Expectation)
		add(cases[1], r.Conditional)
		add(cases[2], r.Sensitivities[0])
	}
	t.Log(cases)
	must(t, trial.Hold(cases...))
}

func TestVaRAndESHold(t *testing.T) {
	needLong(t)
	var all []*trial.Tally
	for _, c := range []struct {
		method splitting.Method
		tail   float64
		deep   bool // too deep for the method at this N, so it must warn
	}{{splitting.POP, 1e-7, false}, {splitting.IPS, 1e-4, false}, {splitting.IPS, 1e-7, true}} {
		p, v := 1-c.tail, normal.TailQuantile(c.tail)
		vaR, es, curve := &trial.Tally{Name: "VaR", Truth: v}, &trial.Tally{Name: "ES", Truth: normal.Density(v) / c.tail}, &trial.Tally{Name: "curve", Truth: normal.Tail(3)}
		for seed := range *seeds {
			s, err := splitting.Run(t.Context(), sampling.Func(12, problems.Linear), splitting.Settings{Level: p, N: 60_000, Seed: seed, Method: c.method})
			must(t, err)
			add(vaR, get(t, s.VaR, p))
			add(es, get(t, s.ES, p))
			add(curve, get(t, s.TailProb, 3))
		}
		t.Logf("%+v\n%v\n%v\n%v", c, vaR, es, curve)
		if !c.deep {
			all = append(all, vaR, es, curve)
		} else if honest := min(vaR.Honest, es.Honest); float64(honest) < 0.935*float64(vaR.Runs) {
			t.Errorf("only %d runs covered or warned", honest)
		}
	}
	must(t, trial.Hold(all...))
}

// A run that stops as soon as it looks precise must not stop on errors that are too small.
func TestIntervalsHoldWhenTheRunStopsItself(t *testing.T) {
	needLong(t)
	const p = 0.9999
	es := &trial.Tally{Name: "ES", Truth: normal.Density(normal.Quantile(p)) / (1 - p)}
	tail := &trial.Tally{Name: "tail", Truth: normal.Tail(4)}
	for seed := range *seeds {
		s, err := splitting.Run(t.Context(), sampling.Func(4, problems.Linear), splitting.Settings{Level: p, RelErr: 0.008, Seed: seed})
		must(t, err)
		add(es, get(t, s.ES, p))
		r, err := splitting.Probability(t.Context(), sampling.Func(12, problems.Linear), 4, splitting.Settings{RelErr: 0.12, Seed: seed})
		must(t, err)
		add(tail, r.Estimate)
	}
	t.Logf("\n%v\n%v", es, tail)
	must(t, trial.Hold(es, tail))
}

func TestLevelsAgree(t *testing.T) {
	s, err := splitting.Run(t.Context(), sampling.Func(12, problems.Linear), splitting.Settings{Levels: []float64{0.99, 1 - 1e-9}})
	must(t, err)
	for p, tail := range map[float64]float64{0.99: 0.01, 1 - 1e-9: 1e-9} {
		v := normal.TailQuantile(tail)
		agree(t, "VaR", get(t, s.VaR, p), v, 0.05)
		agree(t, "ES", get(t, s.ES, p), normal.Density(v)/tail, 0.05)
	}

	s, err = splitting.Run(t.Context(), of(math.Floor), splitting.Settings{RelErr: 0.002})
	must(t, err)
	agree(t, "VaR of steps", get(t, s.VaR, 0.999), 3, 0)
	agree(t, "ES of steps", get(t, s.ES, 0.999), 3.031959, 0.003)

	s, err = splitting.Run(t.Context(), of(func(float64) float64 { return 7 }), splitting.Settings{RelErr: 0.01})
	must(t, err)
	if vaR, es := get(t, s.VaR, 0.999), get(t, s.ES, 0.999); vaR.Value != 7 || es.Value != 7 || es.StdErr != 0 || s.N() > 200_000 {
		t.Errorf("the constant 7 gives %v and %v after %d calls", vaR, es, s.N())
	}

	s, err = splitting.Run(t.Context(), of(func(z float64) float64 { return math.Exp(-normal.LogTail(z) / 0.8) }), splitting.Settings{})
	must(t, err)
	if es := get(t, s.ES, 0.999); !warns(es, ci.InfiniteMean) {
		t.Errorf("ES of Pareto 0.8 = %v", es)
	}
}

func TestScenariosFollowTheLawInTheEvent(t *testing.T) {
	r := probability(t, linear, splitting.Settings{N: 50_000, Scenarios: 100})
	var mean float64
	for _, z := range r.Scenarios {
		mean += problems.Linear(z) / 100
		if !(problems.Linear(z) > 4) {
			t.Fatalf("the scenario %v is outside the event", z)
		}
	}
	// Given z > 4, z has mean 4.2256 and standard deviation 0.216.
	if len(r.Scenarios) != 100 || math.Abs(mean-4.2256) > 4*0.0216 {
		t.Errorf("%d scenarios of mean %v", len(r.Scenarios), mean)
	}
}

func TestHopelessRunsEndAndWarn(t *testing.T) {
	noisy := sampling.New(sampling.Spec{Dim: 1, OwnsNoise: true, NewEvaluator: func() (sampling.Evaluator, error) {
		return func(_ context.Context, b *sampling.Batch) error {
			for i, z := range b.Z {
				b.Loss[i] = 0.1*z[0] + b.Rand.NormFloat64()
			}
			return nil
		}, nil
	}})
	for name, c := range map[string]struct {
		model sampling.Model
		s     splitting.Settings
		code  string
	}{
		"impossible":  {of(func(z float64) float64 { return min(z, 5) }), splitting.Settings{}, ci.FewTailPoints},
		"asymptote":   {of(func(z float64) float64 { return 5 - math.Exp(-z) }), splitting.Settings{}, ci.FewTailPoints},
		"noise":       {noisy, splitting.Settings{}, ci.Stalled},
		"wild shaker": {of(func(z float64) float64 { return z }), splitting.Settings{Rho: []float64{0}}, ci.Stalled},
	} {
		c.s.N = 20_000
		r, err := splitting.Probability(t.Context(), c.model, 5, c.s)
		if e := r.Estimate; err != nil || !warns(e, c.code) || !(e.Hi > 0) || r.Sample.N() > c.s.N {
			t.Errorf("%s: %v after %d calls, %v", name, e, r.Sample.N(), err)
		}
	}
}

func TestCertainEvent(t *testing.T) {
	r, err := splitting.Probability(t.Context(), of(math.Exp), -1, splitting.Settings{N: 5000})
	if e := r.Estimate; err != nil || e.Value != 1 || e.Hi != 1 || len(e.Warnings) > 0 {
		t.Errorf("got %v, %v", e, err)
	}
}

// The ladder leads away from most of the event.
func TestMisledLadderWarns(t *testing.T) {
	p := problems.Edges()[8].Padded(20)
	tally := &trial.Tally{Truth: p.Truth}
	for seed := range uint64(10) {
		add(tally, probability(t, p, splitting.Settings{N: 20_000, Seed: seed}).Estimate)
	}
	if tally.Honest < 9 {
		t.Errorf("only %d of 10 runs covered or warned", tally.Honest)
	}
}

func TestFailuresAreNamed(t *testing.T) {
	for _, fail := range []func() float64{math.NaN, func() float64 { panic("boom") }} {
		loss := func(z []float64) float64 {
			if z[0] > 4 {
				return fail()
			}
			return z[0]
		}
		_, inModel := splitting.Probability(t.Context(), sampling.Func(1, loss), 5, splitting.Settings{})
		_, inPayoff := splitting.Probability(t.Context(), sampling.Func(1, problems.Linear), 4, splitting.Settings{Payoff: loss})
		for _, err := range []error{inModel, inPayoff} {
			if d := new(sampling.DrawError); !errors.As(err, &d) || d.Z[0] <= 4 {
				t.Errorf("error = %v, want one that names a draw beyond 4", err)
			}
		}
	}
}

func TestCancelledRunKeepsItsStages(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	r, err := splitting.Probability(ctx, sampling.Func(12, problems.Linear), 5, splitting.Settings{N: 50_000, Progress: func(p sampling.Progress) {
		if p.Done > 25_000 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || !warns(r.Estimate, ci.Partial) || len(r.Sample.Stages()) < 2 {
		t.Errorf("got %v, %v", r.Estimate, err)
	}
}

func TestSameBitsForAnyWorkersAndEveryCallCounted(t *testing.T) {
	for _, p := range []problems.Problem{problems.Reliability()[2], linear} {
		var want splitting.Result
		for _, workers := range []int{1, 2, 7} {
			var calls atomic.Int64
			counted := p
			counted.Loss = func(z []float64) float64 { calls.Add(1); return p.Loss(z) }
			r := probability(t, counted, splitting.Settings{N: 10_000, Workers: workers, Scenarios: 5})
			if int(calls.Load()) != r.Sample.N() {
				t.Errorf("%d calls, but Sample.N is %d", calls.Load(), r.Sample.N())
			}
			r.Sample = nil
			if workers == 1 {
				want = r
			}
			if !reflect.DeepEqual(r, want) {
				t.Errorf("%s: %d workers give %v, and 1 gives %v", p.Name, workers, r.Estimate, want.Estimate)
			}
		}
	}
}

// Doubling N must add only the losses that are kept, a few words a step.
func TestStepsNeitherAllocateNorKeepInputs(t *testing.T) {
	const n, dim = 60_000, 100
	model := sampling.Func(dim, func(z []float64) float64 { return z[0] })
	used := func(n int) (objects, bytes float64) {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := splitting.Probability(t.Context(), model, 3, splitting.Settings{N: n, Ladder: []float64{1, 2}, Rho: []float64{0.8}})
		must(t, err)
		runtime.ReadMemStats(&after)
		return float64(after.Mallocs - before.Mallocs), float64(after.TotalAlloc - before.TotalAlloc)
	}
	objects, bytes := used(n)
	moreObjects, moreBytes := used(2 * n)
	if o, b := (moreObjects-objects)/n, (moreBytes-bytes)/n; o > 0.02 || b > 8*dim/10 {
		t.Errorf("a step takes %.3f allocations and %.0f bytes", o, b)
	}
}

func TestBadSettings(t *testing.T) {
	for text, s := range map[string]splitting.Settings{
		"N is 15, want at least 1000": {N: 15},
		"Rho[0] is 1":                 {Rho: []float64{1}},
		"Rho has 2":                   {Rho: []float64{0.5, 0.5}},
		"Ladder[1] is 1":              {Ladder: []float64{2, 1}},
		"no threshold above":          {Ladder: []float64{9}},
		"Share is 10":                 {Share: 10},
		"Method is 5":                 {Method: 5},
		"Scenarios is -1":             {Scenarios: -1},
		"use Run":                     {Level: 0.9},
		"Source gives":                {Source: func(uint64) rand.Source { return nil }},
	} {
		if _, err := splitting.Probability(t.Context(), of(math.Abs), 4, s); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("error = %v, want one with %q", err, text)
		}
	}
}
