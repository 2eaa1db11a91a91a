package sampling_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/floats"
)

var normal = sampling.Func(1, floats.Sum)

func run(t *testing.T, m sampling.Model, s sampling.Settings) *sampling.Sample {
	t.Helper()
	sample, err := sampling.Run(t.Context(), m, s)
	must(t, err)
	return sample
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func get(t *testing.T, measure func(float64) (ci.Estimate, error), at float64) ci.Estimate {
	t.Helper()
	e, err := measure(at)
	must(t, err)
	return e
}

func agree(t *testing.T, name string, e ci.Estimate, want, limit float64) {
	t.Helper()
	if err := trial.Agrees(e.Value, e.StdErr, want, limit); err != nil {
		t.Errorf("%s: %v", name, err)
	}
}

func warns(e ci.Estimate, code string) bool {
	return slices.ContainsFunc(e.Warnings, func(w ci.Warning) bool { return w.Code == code })
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("error = %v, want one with %q", err, text)
	}
}

func TestRunMakesExactlyNCalls(t *testing.T) {
	for _, n := range []int{4, 5, 63, 65, 1000, 131_073} {
		for _, s := range []sampling.Settings{{}, {Proposal: sampling.Shift([]float64{1})}, {RelErr: 1e-9}} {
			var calls atomic.Int64
			var last sampling.Progress
			s.N, s.Progress = n, func(p sampling.Progress) { last = p }
			sample := run(t, sampling.Func(1, func(z []float64) float64 { calls.Add(1); return z[0] }), s)
			if int(calls.Load()) != n || sample.N() != n || last.Done != n || last.Total != n {
				t.Errorf("N = %d: %d calls, Sample.N %d, progress %+v", n, calls.Load(), sample.N(), last)
			}
		}
	}
}

func TestRelErr(t *testing.T) {
	s := run(t, normal, sampling.Settings{Level: 0.99, RelErr: 0.01, Seed: 1})
	// The variance of one draw is 21.05, so ±1% takes about 120,000.
	if e := get(t, s.ES, 0.99); e.RelErr() > 0.01 || len(e.Warnings) > 0 || s.N() > 400_000 {
		t.Errorf("ES = %v after %d calls", e, s.N())
	}
	s = run(t, normal, sampling.Settings{Thresholds: []float64{2}, RelErr: 0.05, Seed: 1})
	if e := get(t, s.TailProb, 2); e.RelErr() > 0.05 || s.N() > 250_000 {
		t.Errorf("P = %v after %d calls", e, s.N())
	}
	s = run(t, normal, sampling.Settings{Level: 0.99, RelErr: 0.001, N: 10_000})
	if e := get(t, s.VaR, 0.99); !warns(e, ci.RelErrNotReached) {
		t.Errorf("a capped run gives %v", e)
	}
}

func TestCancelledRunHandsBackItsBlocks(t *testing.T) {
	before := runtime.NumGoroutine()
	ctx, cancel := context.WithCancel(t.Context())
	var calls atomic.Int64
	s, err := sampling.Run(ctx, sampling.Func(1, func(z []float64) float64 {
		if calls.Add(1) == 50_000 {
			cancel()
		}
		return z[0]
	}), sampling.Settings{N: math.MaxInt, Workers: 3})
	if !errors.Is(err, context.Canceled) || s.N() < 30_000 || calls.Load() > 50_000+3*4096 {
		t.Fatalf("error %v, %d draws kept of %d", err, s.N(), calls.Load())
	}
	e := get(t, s.ES, 0.99)
	agree(t, "ES", e, 2.665214, 0.05)
	if !warns(e, ci.Partial) {
		t.Errorf("ES = %v, want a warning", e)
	}
	for wait := 0; runtime.NumGoroutine() > before; wait++ {
		time.Sleep(time.Millisecond)
		if wait > 5000 {
			t.Fatal("goroutines are left running")
		}
	}
}

func TestFailingDrawIsNamed(t *testing.T) {
	for text, fail := range map[string]func() float64{"NaN": math.NaN, "boom": func() float64 { panic("boom") }} {
		model := sampling.Func(1, func(z []float64) float64 {
			if z[0] > 3.5 {
				return fail()
			}
			return z[0]
		})
		var first string
		for _, workers := range []int{1, 7} {
			_, err := sampling.Run(t.Context(), model, sampling.Settings{Workers: workers})
			var d *sampling.DrawError
			wantError(t, err, text)
			if !errors.As(err, &d) || d.Count != 1 || d.Z[0] <= 3.5 {
				t.Fatalf("error = %#v", err)
			}
			if first == "" {
				first = err.Error()
			} else if err.Error() != first {
				t.Errorf("with %d workers: %v; with 1: %s", workers, err, first)
			}
		}
	}
}

// A wrapper embeds a model and overrides its loss.
type wrapper struct{ sampling.Model }

func (w wrapper) Loss(z []float64, rng *rand.Rand) float64 { return w.Model.Loss(z, rng) + 10 }

func TestWrapperIsNotBypassed(t *testing.T) {
	spec, err := sampling.SpecOf(normal)
	must(t, err)
	spec.Mean = new(float64)
	mean, err := run(t, wrapper{sampling.New(spec)}, sampling.Settings{N: 1000}).Mean()
	must(t, err)
	agree(t, "mean", mean, 10, 0.05)
}

func TestBadInput(t *testing.T) {
	for text, s := range map[string]sampling.Settings{
		"N is -1":                {N: -1},
		"want at least 4":        {N: 3},
		"write 0.999":            {Level: 99.9},
		"Levels[1] is NaN":       {Levels: []float64{0.9, math.NaN()}},
		"only one":               {Level: 0.9, Levels: []float64{0.99}},
		"RelErr is -0.1":         {RelErr: -0.1},
		"Workers is -2":          {Workers: -2},
		"Confidence is 95":       {Confidence: 95},
		"Source gives":           {Source: func(uint64) rand.Source { return rand.NewPCG(1, 2) }},
		"MeanShare is 1":         {MeanShare: 1},
		"Components[0].Mean":     {Proposal: sampling.Shift([]float64{1, 2})},
		"Mean[0] is NaN":         {Proposal: sampling.Shift([]float64{math.NaN()})},
		"Proposal.Targets":       {Proposal: &sampling.Proposal{Targets: []float64{2, 1}}},
		"Proposal.Direction has": {Proposal: &sampling.Proposal{Direction: []float64{2, 1}}},
	} {
		_, err := sampling.Run(t.Context(), normal, s)
		wantError(t, err, text)
	}
	for text, m := range map[string]sampling.Model{
		"model is nil":        nil,
		"Dim is -1":           sampling.Func(-1, floats.Sum),
		"panicked":            sampling.Func(1, nil),
		"NewEvaluator is nil": sampling.New(sampling.Spec{}),
	} {
		_, err := sampling.Run(t.Context(), m, sampling.Settings{})
		wantError(t, err, text)
	}
	for _, s := range []*sampling.Sample{nil, {}} {
		_, err := s.EC(0.9)
		wantError(t, err, "empty")
	}
}
