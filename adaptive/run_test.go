package adaptive_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/problems"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

func of(f func(z float64) float64) sampling.Model {
	return sampling.Func(1, func(z []float64) float64 { return f(z[0]) })
}

func sample(t *testing.T, m sampling.Model, s adaptive.Settings) *sampling.Sample {
	t.Helper()
	sample, err := adaptive.Run(t.Context(), m, s)
	must(t, err)
	return sample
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

func normalES(p float64) float64 { return normal.Density(normal.Quantile(p)) / (1 - p) }

func TestOneRunServesSeveralLevels(t *testing.T) {
	levels := []float64{0.9999, 0.99, 1 - 1e-9}
	s := sample(t, sampling.Func(10, problems.Linear), adaptive.Settings{Levels: levels, N: 50_000})
	for _, p := range levels {
		agree(t, fmt.Sprint("VaR ", p), get(t, s.VaR, p), normal.Quantile(p), 0.003)
		agree(t, fmt.Sprint("ES ", p), get(t, s.ES, p), normalES(p), 0.001)
	}
}

func TestLevelsOfAwkwardLosses(t *testing.T) {
	s := sample(t, of(math.Floor), adaptive.Settings{RelErr: 1e-4})
	agree(t, "VaR of steps", get(t, s.VaR, 0.999), 3, 0)
	agree(t, "ES of steps", get(t, s.ES, 0.999), 3.031959, 2e-4)

	s = sample(t, of(func(float64) float64 { return 7 }), adaptive.Settings{RelErr: 1e-3})
	if vaR, es, ec := get(t, s.VaR, 0.999), get(t, s.ES, 0.999), get(t, s.EC, 0.999); vaR.Value != 7 || es.Value != 7 || ec.Value != 0 || s.N() > 100_000 {
		t.Errorf("the constant 7 gives %v, %v and %v after %d calls", vaR, es, ec, s.N())
	}

	s = sample(t, of(func(z float64) float64 { return max(z-4, 0) }), adaptive.Settings{N: 20_000})
	agree(t, "ES over a plateau", get(t, s.ES, 0.999), 1000*(normal.Density(4)-4*normal.Tail(4)), 1e-4)

	pareto := func(index float64) sampling.Model {
		return of(func(z float64) float64 { return math.Exp(-normal.LogTail(z) / index) })
	}
	agree(t, "ES of Pareto 1.5", get(t, sample(t, pareto(1.5), adaptive.Settings{N: 20_000}).ES, 0.999), 300, 0.5)
	s = sample(t, pareto(0.8), adaptive.Settings{N: 20_000})
	agree(t, "VaR of Pareto 0.8", get(t, s.VaR, 0.999), 5623.4132519, 40)
	if e := get(t, s.ES, 0.999); !slices.ContainsFunc(e.Warnings, func(w ci.Warning) bool { return w.Code == ci.InfiniteMean }) {
		t.Errorf("ES of Pareto 0.8 = %v, want a warning", e)
	}
}

// This model is infinite from z = 8.3, where the normal CDF rounds to 1.
func TestExploringSparesANaiveModel(t *testing.T) {
	s := sample(t, of(func(z float64) float64 { return -math.Log(1 - normal.CDF(z)) }), adaptive.Settings{N: 20_000})
	agree(t, "ES", get(t, s.ES, 0.999), 1+3*math.Ln10, 0.002)
}

func TestImpossibleAndCertainEvents(t *testing.T) {
	r, err := adaptive.Probability(t.Context(), of(func(z float64) float64 { return min(z, 3) }), 3, adaptive.Settings{N: 10_000})
	if e := r.Estimate; err != nil || e.Value != 0 || !(e.Hi > 0) || len(e.Warnings) == 0 || r.Sample.N() != 10_000 {
		t.Errorf("an impossible event gives %v, %v", e, err)
	}
	r, err = adaptive.Probability(t.Context(), of(math.Exp), -1, adaptive.Settings{N: 10_000})
	if e := r.Estimate; err != nil || e.Value != 1 || e.Hi != 1 || len(e.Warnings) > 0 {
		t.Errorf("a certain event gives %v, %v", e, err)
	}
}

func TestFailuresInTheTailAreNamed(t *testing.T) {
	for _, fail := range []func() float64{math.NaN, func() float64 { panic("boom") }} {
		_, err := adaptive.Probability(t.Context(), of(func(z float64) float64 {
			if z > 4 {
				return fail()
			}
			return z
		}), 5, adaptive.Settings{})
		if d := new(sampling.DrawError); !errors.As(err, &d) || d.Z[0] <= 4 {
			t.Errorf("error = %v, want one that names a draw beyond 4", err)
		}
	}
}

func TestEveryCallIsCounted(t *testing.T) {
	p := problems.Reliability()[2].Padded(30)
	for _, method := range []adaptive.Method{adaptive.Mixture, adaptive.Shift, adaptive.Pooled} {
		for _, n := range []int{1001, 17_777} {
			var calls atomic.Int64
			s := sample(t, sampling.Func(p.Dim, func(z []float64) float64 { calls.Add(1); return p.Loss(z) }), adaptive.Settings{N: n, Method: method})
			if int(calls.Load()) != n || s.N() != n {
				t.Errorf("method %d, N = %d: %d calls, and Sample.N is %d", method, n, calls.Load(), s.N())
			}
		}
	}
}

func TestSameBitsForAnyWorkers(t *testing.T) {
	p := problems.Reliability()[2].Rotated(12)
	var want ci.Estimate
	for _, workers := range []int{1, 2, 7} {
		r, err := adaptive.Probability(t.Context(), sampling.Func(p.Dim, p.Loss), 0, adaptive.Settings{N: 20_000, Workers: workers})
		if must(t, err); workers == 1 {
			want = r.Estimate
		}
		if !reflect.DeepEqual(r.Estimate, want) {
			t.Errorf("%d workers give %#v, and 1 gives %#v", workers, r.Estimate, want)
		}
	}
}

func TestStoredProposalGivesTheSameRun(t *testing.T) {
	model := of(math.Abs)
	tuning, err := adaptive.Tune(t.Context(), model, adaptive.Settings{Level: 0.9999, N: 20_000})
	must(t, err)
	if last := tuning.Steps[len(tuning.Steps)-1]; last.Regions != 2 || last.Calls > tuning.Calls || math.Abs(last.Threshold-3.89) > 0.1 {
		t.Errorf("the last step is %+v, want two regions beyond 3.89", last)
	}
	data, err := json.MarshalIndent(tuning.Proposal, "", " ")
	must(t, err)
	var stored sampling.Proposal
	must(t, json.Unmarshal(data, &stored))
	var results []ci.Estimate
	for _, p := range []*sampling.Proposal{tuning.Proposal, &stored} {
		s, err := sampling.Run(t.Context(), model, sampling.Settings{N: 10_000, Seed: 2, Proposal: p})
		must(t, err)
		results = append(results, get(t, s.ES, 0.9999))
	}
	if agree(t, "ES", results[1], normalES(0.99995), 0.001); !reflect.DeepEqual(results[0], results[1]) {
		t.Errorf("the stored proposal gives %v, not %v", results[1], results[0])
	}
	for text, changed := range map[string][]byte{
		"checksum": bytes.Replace(data, []byte("0.9999"), []byte("0.9998"), 1),
		"upgrade":  bytes.Replace(data, []byte(`"version": 3`), []byte(`"version": 99`), 1),
		"format":   []byte("{}"),
	} {
		if err := json.Unmarshal(changed, &stored); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("error = %v, want one with %q", err, text)
		}
	}
}

// A proposal for half the tail must not pass for the whole, even if it was made by hand and is not tried.
func TestMissedRegionWarns(t *testing.T) {
	tuning, err := adaptive.Tune(t.Context(), sampling.Func(5, func(z []float64) float64 { return z[0] }), adaptive.Settings{Thresholds: []float64{3.5}})
	must(t, err)
	tuning.Proposal.Fingerprint, tuning.Proposal.Witness = "", ""
	both := sampling.Func(5, func(z []float64) float64 { return math.Abs(z[0]) })
	tally := trial.Tally{Truth: 2 * normal.Tail(3.5)}
	for seed := range uint64(10) {
		s, err := sampling.Run(t.Context(), both, sampling.Settings{N: 30_000, Seed: seed, Proposal: tuning.Proposal, Spent: tuning.Calls})
		must(t, err)
		e := get(t, s.TailProb, 3.5)
		tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
	}
	if tally.Honest < 9 {
		t.Errorf("%v", &tally)
	}
}

func TestEgloffLeippoldIntervalsHold(t *testing.T) {
	if testing.Short() {
		t.Skip("200 seeds")
	}
	const p, strike = 0.999, 2.5
	vaR, es := &trial.Tally{Name: "pooled VaR", Truth: normal.Quantile(p)}, &trial.Tally{Name: "pooled ES", Truth: normalES(p)}
	call := &trial.Tally{Name: "mean of a call", Truth: normal.Density(strike) - strike*normal.Tail(strike)}
	for seed := range uint64(200) {
		s := sample(t, sampling.Func(3, problems.Linear), adaptive.Settings{N: 3000, Seed: seed, Method: adaptive.Pooled})
		r, err := adaptive.Mean(t.Context(), of(func(z float64) float64 { return max(z-strike, 0) }), adaptive.Settings{N: 3000, Seed: seed})
		must(t, err)
		for tally, e := range map[*trial.Tally]ci.Estimate{vaR: get(t, s.VaR, p), es: get(t, s.ES, p), call: r.Estimate} {
			tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
		}
	}
	t.Logf("\n%v\n%v\n%v", vaR, es, call)
	must(t, trial.Hold(vaR, es, call))
	// Crude sampling has errors of 0.17, 0.22 and 0.0006.
	if vaR.RMSE() > 0.02 || es.RMSE() > 0.02 || call.RMSE() > 0.0001 {
		t.Error("pooling gains too little")
	}
}

func TestCancelledTuning(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	s, err := adaptive.Run(ctx, of(math.Abs), adaptive.Settings{Progress: func(sampling.Progress) { cancel() }})
	if s != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, %v", s, err)
	}
}

func TestBadSettings(t *testing.T) {
	for text, s := range map[string]adaptive.Settings{
		"N is 15, want at least 50": {N: 15},
		"write 0.999":               {Level: 99.9},
		"Thresholds is [NaN]":       {Thresholds: []float64{math.NaN()}},
		"Method is 7":               {Method: 7},
		"only the methods":          {Leading: 1},
		"uses none":                 {Method: adaptive.Pooled, RelErr: 0.1},
		"Start has 2":               {Method: adaptive.Shift, Start: []float64{1, 2}},
		"MeanShare is 2":            {MeanShare: 2},
	} {
		if _, err := adaptive.Run(t.Context(), of(math.Abs), s); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("error = %v, want one with %q", err, text)
		}
	}
}

// Most of these inputs lie far from the tail, where only the defensive share draws.
func TestWeightsAreBounded(t *testing.T) {
	s := sample(t, sampling.Func(20, problems.Linear), adaptive.Settings{N: 20_000, Level: 1 - 1e-6})
	heaviest := math.Inf(-1)
	for _, logWeight := range s.Draws() {
		heaviest = max(heaviest, logWeight)
	}
	if w := math.Exp(heaviest); !(45 < w && w <= 50*(1+1e-9)) {
		t.Errorf("the heaviest weight is %v, want about 50", w)
	}
}
