package adaptive_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/problems"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

func agrees(t *testing.T, name string, e ci.Estimate, truth, relErr float64) {
	t.Helper()
	if err := trial.Agrees(e.Value, e.StdErr, truth, relErr*math.Abs(truth)); err != nil {
		t.Errorf("%s: %v: %v", name, e, err)
	}
}

func TestFewCallsAgree(t *testing.T) {
	all := append(problems.FewCalls()[:4], problems.Reliability()[0], problems.Reliability()[6])
	if testing.Short() {
		all = all[:1]
	}
	for _, p := range all {
		r := probability(t, p, 300, 1)
		if agrees(t, p.Name, r.Estimate, p.Truth, 0.06); r.Estimate.Warnings != nil || !strings.HasPrefix(r.Method, "Gaussian process") {
			t.Errorf("%s: %v by %s", p.Name, r.Estimate, r.Method)
		}
		// Where every check agrees, the interval still allows for a few that might not have.
		if r.Estimate.RelErr() < 6/float64(300-r.Tuning.Calls) {
			t.Errorf("%s: %v claims more than 300 calls can show", p.Name, r.Estimate)
		}
	}
	if e := probability(t, problems.FewCalls()[0], 50, 1).Estimate; e.Warnings == nil {
		t.Errorf("50 calls give %v, with no warning", e)
	}
}

func TestFewCallsHold(t *testing.T) {
	needLong(t)
	for _, n := range []int{300, 1000} {
		var logError, honest, warned float64
		all := problems.FewCalls()
		for _, p := range all {
			tally := score(t, p, n)
			runs := float64(tally.Runs * len(all))
			logError += math.Log(tally.RMSE()/p.Truth) / float64(len(all))
			honest, warned = honest+float64(tally.Honest)/runs, warned+float64(tally.Warned)/runs
		}
		summary := fmt.Sprintf("at %d calls the mean error is %.2f%%, %.1f%% cover or warn, and %.1f%% warn", n, 100*math.Exp(logError), 100*honest, 100*warned)
		if t.Log(summary); math.Exp(logError) > map[int]float64{300: 0.05, 1000: 0.02}[n] || honest < 0.93 || warned > 0.15 {
			t.Error(summary)
		}
	}
}

// The model changes once the stand-in has been learnt, so that only the checks can tell.
func TestTheModelHasTheLastWord(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	settings := adaptive.Settings{N: 900, Workers: 1}
	learnt, err := adaptive.Probability(t.Context(), sampling.Func(2, problems.Linear), 3, settings)
	must(t, err)
	for _, shift := range []float64{-0.2, 0.1} {
		calls := 0
		r, err := adaptive.Probability(t.Context(), sampling.Func(2, func(z []float64) float64 {
			if calls++; calls > learnt.Tuning.Calls {
				return problems.Linear(z) + shift
			}
			return problems.Linear(z)
		}), 3, settings)
		must(t, err)
		agrees(t, fmt.Sprint("moved by ", shift), r.Estimate, math.Erfc((3-shift)/math.Sqrt2)/2, 0.08)
	}
}

func TestFewCallsWarnOfJumpsAndNoise(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	for name, model := range map[string]sampling.Model{
		"jump": sampling.Func(30, func(z []float64) float64 {
			return problems.Linear(z[:15]) + 100*max(math.Copysign(1, problems.Linear(z[15:])-3.5), 0)
		}),
		"maximum": sampling.Func(40, slices.Max[[]float64]),
		"wide":    sampling.Func(500, problems.Linear),
		"noise": sampling.New(sampling.Spec{Dim: 1, Losses: func(out, z []float64, rng *rand.Rand) error {
			out[0] = z[0] + 0.1*rng.Float64()
			return nil
		}}),
	} {
		r, err := adaptive.Probability(t.Context(), model, 4.5, adaptive.Settings{N: 200})
		if must(t, err); r.Estimate.Warnings == nil {
			t.Errorf("%s: %v has no warning", name, r.Estimate)
		}
	}
}

func TestFewCallsGiveAWholeSample(t *testing.T) {
	model := sampling.New(sampling.Spec{Dim: 2, Parts: []string{"a", "b"}, Losses: func(out, z []float64, _ *rand.Rand) error {
		out[0], out[1] = 10+0.6*z[0], 0.8*z[1]
		return nil
	}})
	s, err := adaptive.Run(t.Context(), model, adaptive.Settings{N: 400})
	must(t, err)
	path := filepath.Join(t.TempDir(), "sample")
	must(t, s.Save(path))
	stored, err := sampling.Load(path)
	must(t, err)
	longer, err := stored.Extend(t.Context(), model, 2000)
	must(t, err)
	for _, s := range []*sampling.Sample{s, stored, longer} {
		vaR, errVaR := s.VaR(0.999)
		es, errES := s.ES(0.999)
		ec, errEC := s.EC(0.999)
		shares, err := s.Contributions(t.Context(), 0.999)
		must(t, errors.Join(errVaR, errES, errEC, err))
		agrees(t, "VaR", vaR, 13.0902323, 0.003)
		agrees(t, "ES", es, 13.3670901, 0.002)
		agrees(t, "EC", ec, 3.0902323, 0.06)
		agrees(t, "the share of b", shares[1].ES, 0.64*3.3670901, 0.03)
	}
	before, _ := s.ES(0.999)
	if after, _ := stored.ES(0.999); !reflect.DeepEqual(before, after) {
		t.Errorf("ES is %v, and once stored %v", before, after)
	}
}

func TestASketchMakesFewCallsEnough(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	s, err := adaptive.Run(t.Context(), sampling.New(sampling.Spec{Dim: 200, Sketch: sampling.Func(200, problems.Linear),
		Losses: func(out, z []float64, _ *rand.Rand) error {
			out[0] = math.Exp(0.5 * (0.995*problems.Linear(z) + math.Sqrt((1-0.995*0.995)/2)*(z[0]-z[1])))
			return nil
		}}), adaptive.Settings{N: 200, SkipMean: true})
	must(t, err)
	law := marginal.LogNormal{Sigma: 0.5}
	es, err := s.ES(0.999)
	must(t, err)
	if agrees(t, "ES", es, law.Quantile(0.999)+1000*law.Excess(law.Quantile(0.999)), 0.02); es.Warnings != nil {
		t.Error(es)
	}
}

func TestFailureModesAtAnyBudget(t *testing.T) {
	for _, n := range []int{300, 20_000} {
		f, err := probability(t, problems.FewCalls()[3], n, 1).Failure(t.Context())
		if must(t, err); len(f.Modes) != 4 {
			t.Fatalf("at %d calls fourbranch has the modes %+v, want 4", n, f.Modes)
		}
		agrees(t, "the index", f.Index, 2.844680, 0.01)
		for k, m := range f.Modes {
			// The far pair is two planes, each of chance Φ(-3.5), less a little overlap.
			index, share := []float64{3, 3.5}[k/2], []float64{0.3953, 0.1047}[k/2]
			if agrees(t, "a share", m.Share, share, 0.4); math.Abs(m.Index-index) > 0.05 || math.Abs(m.Importance[0]-0.5) > 0.1 {
				t.Errorf("at %d calls, mode %d is %+v", n, k, m)
			}
		}

		// A load of 100 ± 30 against a strength of 300 ± 40 fails first where both are 172.
		model, err := sampling.Joint{
			Marginals: []marginal.Law{marginal.Normal{Mu: 100, Sigma: 30}, marginal.Normal{Mu: 300, Sigma: 40}},
			Loss:      func(x []float64) float64 { return x[0] - x[1] },
		}.Model()
		must(t, err)
		r, err := adaptive.Probability(t.Context(), model, 0, adaptive.Settings{N: n})
		must(t, err)
		f, err = r.Failure(t.Context())
		if must(t, err); len(f.Modes) != 1 || math.Abs(f.Modes[0].Values[1]-172) > 0.5 || math.Abs(f.Importance[0]-0.36) > 0.01 {
			t.Errorf("at %d calls, load against strength gives %+v", n, f)
		}
	}
}

type closer func() error

func (c closer) Close() error { return c() }

func TestAKilledRunRepeatsNoCall(t *testing.T) {
	for _, n := range []int{120, 10_000} {
		var calls, open, opened atomic.Int64
		path := filepath.Join(t.TempDir(), "journal")
		run := func(killAt int64, workers int) (adaptive.Result, error) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			pool := &sampling.Pool{Open: func() (sampling.Evaluator, io.Closer, error) {
				open.Add(1)
				opened.Add(1)
				return func(_ context.Context, b *sampling.Batch) error {
					if b.Loss[0] = problems.Linear(b.Z[0]) + 0.01*b.Rand.NormFloat64(); calls.Add(1) == killAt {
						cancel()
					}
					return nil
				}, closer(func() error { open.Add(-1); return nil }), nil
			}}
			defer pool.Close()
			j, err := sampling.OpenJournal(path, sampling.New(sampling.Spec{Dim: 3, NewEvaluator: pool.NewEvaluator, OwnsNoise: true}))
			must(t, err)
			defer j.Close()
			return adaptive.Probability(ctx, j.Model(), 3, adaptive.Settings{N: n, Workers: workers})
		}
		for _, killAt := range []int{n / 6, n * 5 / 6} {
			if _, err := run(int64(killAt), 2); !errors.Is(err, context.Canceled) {
				t.Fatalf("the killed run gives %v", err)
			}
		}
		resumed, err := run(0, 3)
		if must(t, err); calls.Load() != int64(n) || open.Load() != 0 || opened.Load() > 7 {
			t.Errorf("%d calls for an N of %d, on %d evaluators of which %d are still open", calls.Load(), n, opened.Load(), open.Load())
		}
		path += "2"
		if whole, _ := run(0, 1); !reflect.DeepEqual(whole.Estimate, resumed.Estimate) {
			t.Errorf("resumed, the run gives %v, and unbroken %v", resumed.Estimate, whole.Estimate)
		}
	}
}

func TestShardsOfFewCallsMergeToTheSingleRun(t *testing.T) {
	run := func(shard sampling.Shard) *sampling.Sample {
		s, err := adaptive.Run(t.Context(), sampling.Func(2, problems.Linear), adaptive.Settings{N: 300, Shard: shard})
		must(t, err)
		return s
	}
	merged, err := sampling.Merge(run(sampling.Shard{I: 1, K: 2}), run(sampling.Shard{I: 2, K: 2}))
	must(t, err)
	got, _ := merged.ES(0.999)
	if want, _ := run(sampling.Shard{}).ES(0.999); !reflect.DeepEqual(got, want) {
		t.Errorf("the shards give %v, and one run %v", got, want)
	}
}

func TestFewCallsFindAFlag(t *testing.T) {
	flag := problems.Problem{Name: "flag", Dim: 2, Loss: func(z []float64) float64 { return max(math.Copysign(1, z[0]-2.3), 0) }}
	agrees(t, "a loss of 0 or 1", probability(t, flag, 200, 1).Estimate, 0.01072411, 0.3)

	likely := problems.Problem{Name: "likely", Dim: 1, Loss: problems.Linear, Threshold: -1.3}
	if f, err := probability(t, likely, 100, 1).Failure(t.Context()); err != nil || !f.Modes[0].Rough {
		t.Errorf("where the origin fails, got %+v and %v, want no design point", f, err)
	}
}
