package adaptive_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
	"github.com/tailrisk-go/tailrisk/splitting"
)

// breaking returns a standard normal loss that gives the value instead where it breaks.
func breaking(value float64, breaks func(z []float64) bool) func(z []float64) float64 {
	return func(z []float64) float64 {
		if breaks(z) {
			return value
		}
		return floats.Sum(z) / math.Sqrt(float64(len(z)))
	}
}

// farOut has a chance of 8e-11 for each input.
func farOut(z []float64) bool { return floats.Norm(z, math.Inf(1)) > 6.5 }

// spread is long one Student t return and short another. Far out it is Inf - Inf.
func spread(t *testing.T) (model sampling.Model, vaR float64) {
	const nu, scale, rho = 3, 0.02, 0.6
	law := marginal.StudentT{Sigma: scale, Nu: nu}
	model, err := sampling.Joint{
		Marginals: []marginal.Law{law, law}, Copula: copula.StudentT{Nu: nu, Rho: rho},
		Loss: func(x []float64) float64 { return 100*math.Expm1(x[0]) - 60*math.Expm1(x[1]) },
	}.Model()
	if err != nil {
		t.Fatal(err)
	}
	// Given the second return, the first is t with one more degree of freedom.
	tail := func(x float64) float64 {
		return quad.Fixed(func(angle float64) float64 {
			second := math.Tan(angle)
			first := math.Log1p((x+60*math.Expm1(scale*second))/100) / scale
			given := distuv.StudentsT{Mu: rho * second, Sigma: math.Sqrt((nu + second*second) * (1 - rho*rho) / (nu + 1)), Nu: nu + 1}
			return given.Survival(min(first, 1e9)) * distuv.StudentsT{Sigma: 1, Nu: nu}.Prob(second) * (1 + second*second)
		}, -math.Pi/2, math.Pi/2, 200, nil, 0)
	}
	return model, numeric.Least(func(x float64) bool { return tail(x) <= 0.01 }, 7, 8)
}

// A breakdown is a question about a model that breaks where it does not matter.
type breakdown struct {
	name     string
	truth    float64
	relErr   float64 // the most that one run may have
	estimate func(seed uint64) (ci.Estimate, error)
}

func breakdowns(t *testing.T) []breakdown {
	const level, n = 0.999, 20_000
	ctx, vaR := t.Context(), distuv.UnitNormal.Quantile(level)
	es, beyond := distuv.UnitNormal.Prob(vaR)/(1-level), distuv.UnitNormal.Survival(3.5)
	figure := func(model sampling.Model, s adaptive.Settings, of func(*sampling.Sample, float64) (ci.Estimate, error)) func(uint64) (ci.Estimate, error) {
		return func(seed uint64) (ci.Estimate, error) {
			s.Seed = seed
			sample, err := adaptive.Run(ctx, model, s)
			if err != nil {
				return ci.Estimate{}, err
			}
			return of(sample, s.Level)
		}
	}
	shortfall := func(model sampling.Model) func(uint64) (ci.Estimate, error) {
		return figure(model, adaptive.Settings{Level: level, N: n}, (*sampling.Sample).ES)
	}
	probability := func(model sampling.Model, n int) func(uint64) (ci.Estimate, error) {
		return func(seed uint64) (ci.Estimate, error) {
			r, err := adaptive.Probability(ctx, model, 3.5, adaptive.Settings{N: n, Seed: seed})
			return r.Estimate, err
		}
	}
	nan := breaking(math.NaN(), farOut)
	book, bookVaR := spread(t)
	capped := breaking(math.MaxFloat64, func(z []float64) bool { return floats.Sum(z)/2 > 4 })
	outputs := sampling.Outputs(4, []string{"half", "whole"}, func(out, z []float64, _ *rand.Rand) { out[0], out[1] = floats.Sum(z)/4, nan(z) })
	batches := sampling.New(sampling.Spec{Dim: 4, BatchSize: 500, NewEvaluator: func() (sampling.Evaluator, error) {
		return func(_ context.Context, b *sampling.Batch) error {
			for i, z := range b.Z {
				b.Loss[i] = nan(z)
			}
			return nil
		}, nil
	}})
	noisy := sampling.New(sampling.Spec{Dim: 3, Losses: func(out, z []float64, rng *rand.Rand) error {
		out[0] = nan([]float64{z[0], z[1], z[2], rng.NormFloat64()})
		return nil
	}})
	return []breakdown{
		{"Inf - Inf", bookVaR, 0.003, figure(book, adaptive.Settings{Level: 0.99}, (*sampling.Sample).VaR)},
		{"MaxFloat64 in 300 calls", beyond, 0.1, probability(sampling.Func(4, capped), 300)},
		{"NaN, a probability", beyond, 0.02, probability(sampling.Func(4, nan), n)},
		{"NaN", es, 0.003, shortfall(sampling.Func(4, nan))},
		{"+Inf", es, 0.003, shortfall(sampling.Func(4, breaking(math.Inf(1), farOut)))},
		{"1e300", es, 0.003, shortfall(sampling.Func(4, breaking(1e300, farOut)))},
		{"1e30 deep in the tail", es, 0.003, shortfall(sampling.Func(4, breaking(1e30, func(z []float64) bool { return floats.Sum(z)/2 > 6 })))},
		{"NaN in batches", es, 0.003, shortfall(batches)},
		{"NaN in one output", es / 2, 0.003, figure(outputs, adaptive.Settings{Level: level, N: n}, func(s *sampling.Sample, p float64) (ci.Estimate, error) {
			change, err := s.Change("half", "whole")
			if err != nil {
				return ci.Estimate{}, err
			}
			return change.ES(p)
		})},
		{"NaN in 300 calls", beyond, 0.1, probability(sampling.Func(4, nan), 300)},
		{"NaN among 30 inputs", es, 0.003, shortfall(sampling.Func(30, nan))},
		{"-Inf", es, 0.003, shortfall(sampling.Func(4, breaking(math.Inf(-1), farOut)))},
		{"NaN with noise", es, 0.003, shortfall(noisy)},
		{"NaN in splitting", beyond, 0.2, func(seed uint64) (ci.Estimate, error) {
			r, err := splitting.Probability(ctx, sampling.Func(4, nan), 3.5, splitting.Settings{Seed: seed})
			return r.Estimate, err
		}},
	}
}

// quickBreakdowns are those that run without -long.
const quickBreakdowns = 9

func TestNegligibleBreakdownsCostNothing(t *testing.T) {
	for _, c := range breakdowns(t)[:quickBreakdowns] {
		e, err := c.estimate(1)
		if err == nil {
			err = trial.Agrees(e.Value, e.StdErr, c.truth, c.relErr*c.truth)
		}
		if err != nil {
			t.Errorf("%s: %v", c.name, err)
		}
	}
}

func TestIntervalsHoldBesideBreakdowns(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	var all []*trial.Tally
	for _, c := range breakdowns(t) {
		t.Run(c.name, func(t *testing.T) {
			tally := &trial.Tally{Name: c.name, Truth: c.truth}
			tally.Discrete = strings.HasSuffix(c.name, "300 calls") // a stand-in's error is padded on purpose
			for seed := range uint64(200) {
				e, err := c.estimate(seed)
				if err != nil {
					t.Errorf("seed %d: %v", seed, err)
					continue
				}
				tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, e.Warnings != nil)
			}
			t.Log(tally)
			if 10*tally.Warned >= tally.Runs {
				t.Error("want under 10% warned")
			}
			all = append(all, tally)
		})
	}
	if err := trial.Hold(all...); err != nil {
		t.Error(err)
	}
}

// Tuning first meets each of these far out, where its chance looks negligible.
func TestBreakdownsThatMatterEndTheRun(t *testing.T) {
	ctx := t.Context()
	for name, breaks := range map[string]func(z []float64) bool{
		"more than the tail": func(z []float64) bool { return z[0] > 3 },
		"the other way":      func(z []float64) bool { return z[0] < -3.5 },
		"within the tail":    func(z []float64) bool { return floats.Sum(z)/2 > 4.5 },
	} {
		model := sampling.Func(4, breaking(math.NaN(), breaks))
		_, level := adaptive.Run(ctx, model, adaptive.Settings{Level: 0.999, N: 20_000})
		_, threshold := adaptive.Probability(ctx, model, 3.09, adaptive.Settings{N: 20_000})
		_, precise := adaptive.Probability(ctx, model, 3.09, adaptive.Settings{RelErr: 0.01})
		_, pooled := adaptive.Run(ctx, model, adaptive.Settings{Level: 0.999, N: 20_000, Method: adaptive.Pooled})
		_, split := splitting.Probability(ctx, model, 3.09, splitting.Settings{})
		for i, err := range []error{level, threshold, precise, split} {
			if d := new(sampling.DrawError); !errors.As(err, &d) || !breaks(d.Z) {
				t.Errorf("%s, run %d: the error is %v, want one with inputs at which the model breaks", name, i, err)
			}
		}
		if name != "the other way" && pooled == nil { // one shift looks only one way
			t.Errorf("%s: a pooled run has no error", name)
		}
	}
}

func TestHugeLossesThatMatterStand(t *testing.T) {
	model := sampling.Func(4, breaking(1e100, func(z []float64) bool { return floats.Sum(z)/2 > 4 }))
	s := sample(t, model, adaptive.Settings{Level: 0.999, N: 20_000})
	es, err := s.ES(0.999)
	want := 1e100 * distuv.UnitNormal.Survival(4) / 0.001
	if err := errors.Join(err, trial.Agrees(es.Value, es.StdErr, want, 0.05*want)); err != nil {
		t.Error(err)
	}
}

// The draws of a proposal are the same whether or not the model breaks at some.
func TestBrokenDrawsLeaveTheOthersAlone(t *testing.T) {
	const level = 0.999
	var shares [][]sampling.Contribution
	for _, factor := range []float64{1, math.NaN(), 1e300} {
		model := sampling.New(sampling.Spec{Dim: 2, Parts: []string{"a", "b"}, Losses: func(out, z []float64, _ *rand.Rand) error {
			copy(out, z)
			if z[0] < -6.5 {
				out[0] *= -factor
			}
			return nil
		}})
		wide := sampling.Scale(3)
		wide.Targets = []float64{4.4}
		s, err := sampling.Run(t.Context(), model, sampling.Settings{Level: level, N: 20_000, Proposal: wide})
		if err != nil {
			t.Fatal(err)
		}
		c, err := s.Contributions(t.Context(), level)
		if err != nil {
			t.Fatal(err)
		}
		shares = append(shares, c)
	}
	for _, c := range shares[1:] {
		for j, part := range c {
			if want := shares[0][j].ES.Value; !(math.Abs(part.ES.Value-want) < 1e-5) {
				t.Errorf("%s has %v of ES, want %v", part.Name, part.ES, want)
			}
		}
	}
}

func TestBreakdownsThatWerePassedOverCountInDeeperTails(t *testing.T) {
	beyond := distuv.UnitNormal.Survival
	infinite := sampling.Func(2, breaking(math.Inf(1), func(z []float64) bool { return z[0]-z[1] > 5*math.Sqrt2 }))
	s := sample(t, infinite, adaptive.Settings{Level: 0.99, Thresholds: []float64{6}, N: 20_000})
	agree(t, "at a threshold", get(t, s.TailProb, 6), beyond(5)+beyond(6), 0.1*beyond(5))

	nan := sampling.Func(1, breaking(math.NaN(), func(z []float64) bool { return z[0] > 5 }))
	data, err := sample(t, nan, adaptive.Settings{Level: 0.99, N: 20_000}).MarshalBinary()
	must(t, err)
	stored := new(sampling.Sample)
	must(t, stored.UnmarshalBinary(data))
	if e := get(t, stored.TailProb, 4.9); len(e.Warnings) == 0 || e.Hi < 0.9*beyond(4.9) {
		t.Errorf("%v, want a warning, and room for about %v", e, beyond(4.9))
	}
}

// The file is of a standard normal loss that is NaN beyond 5.
func TestSampleVersion5Opens(t *testing.T) {
	s, err := sampling.Load("../testdata/formats/sample-v5.bin")
	must(t, err)
	agree(t, "ES", get(t, s.ES, 0.99), normalES(0.99), 0.01)
	if e := get(t, s.TailProb, 4.9); !slices.ContainsFunc(e.Warnings, func(w ci.Warning) bool { return w.Code == ci.OffTarget }) {
		t.Errorf("%v, want a warning of the draws that were passed over", e)
	}
}
