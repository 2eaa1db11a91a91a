package condmc_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

func TestBadSums(t *testing.T) {
	law, nan := unitLogNormal, math.NaN()
	line := func(l condmc.Line) condmc.Sum { return condmc.Compound(condmc.Line{Frequency: 1, Severity: law}, l) }
	for text, sum := range map[string]condmc.Sum{
		"Sum is empty":                {},
		"n is 0":                      condmc.IID(0, law),
		"n is 1000000000":             condmc.IID(1e9, law),
		"no laws":                     condmc.Independent(),
		"law 1 is nil":                condmc.Independent(law, nil),
		"law 0 is nil":                condmc.IID(2, (*marginal.LogNormal)(nil)),
		"Sigma is -1":                 condmc.IID(2, marginal.LogNormal{Sigma: -1}),
		"Theta is 0.9":                condmc.Dependent(copula.Gumbel{Theta: 0.9}, law, law),
		"Corr has 3 rows":             condmc.Dependent(copula.Gaussian{Corr: fullCorr}, law, law),
		"nil *copula.Clayton":         condmc.Dependent((*copula.Clayton)(nil), law, law),
		"no lines":                    condmc.Compound(),
		"line 1: the Frequency is -1": line(condmc.Line{Frequency: -1, Severity: law}),
		"Frequency is NaN":            line(condmc.Line{Frequency: nan, Severity: law}),
		"Variance is 1":               line(condmc.Line{Frequency: 2, Variance: 1, Severity: law}),
		"Deductible is -1":            line(condmc.Line{Frequency: 2, Deductible: -1, Severity: law}),
		"Limit is NaN":                line(condmc.Line{Frequency: 2, Limit: nan, Severity: law}),
		"Severity is nil":             line(condmc.Line{Frequency: 2}),
		"the Severity is nil":         line(condmc.Line{Frequency: 2, Severity: (*marginal.Gamma)(nil)}),
	} {
		_, err := condmc.Run(t.Context(), sum, condmc.Settings{N: 100})
		wantError(t, err, text)
		_, err = sum.Model()
		wantError(t, err, text)
	}
}

func TestCopulasThatOnlyAModelServes(t *testing.T) {
	for text, c := range map[string]copula.Copula{
		"Rho is 1":         copula.Gaussian{Rho: 1},
		"Rho is -1":        copula.Survival{Of: copula.StudentT{Nu: 3, Rho: -1}},
		"Corr is singular": copula.Gaussian{Corr: [][]float64{{1, 1}, {1, 1}}},
		"Nu is 0.01":       copula.StudentT{Nu: 0.01},
	} {
		_, err := condmc.Run(t.Context(), joinedLogNormals(c, 2), condmc.Settings{N: 100})
		wantError(t, err, text)
		_, err = joinedLogNormals(c, 2).Model()
		must(t, err)
	}
}

func TestBadSettingsAndQuestions(t *testing.T) {
	sum := joinedLogNormals(copula.Clayton{Theta: 1}, 2)
	for text, settings := range map[string]condmc.Settings{
		"N is -1":           {N: -1},
		"N is 15":           {N: 15},
		"Level is 99.9":     {Level: 99.9},
		"RelErr is -1":      {RelErr: -1},
		"Workers is -1":     {Workers: -1},
		"Confidence is 95":  {Confidence: 95},
		"Method is 9":       {Method: 9},
		"Method is Twisted": {Method: condmc.Twisted},
	} {
		_, err := condmc.Run(t.Context(), sum, settings)
		wantError(t, err, text)
	}
	s := sampleOf(t, sum, condmc.Settings{N: 100})
	for _, measure := range measuresOf(s) {
		_, err := measure(math.NaN())
		wantError(t, err, "NaN")
	}
	_, err := s.Curve([]float64{1, math.NaN()})
	wantError(t, err, "NaN")
	for _, measure := range append(measuresOf(nil), measuresOf(new(condmc.Sample))...) {
		_, err := measure(0.5)
		wantError(t, err, "Sample is empty")
	}
}

func measuresOf(s *condmc.Sample) []func(float64) (ci.Estimate, error) {
	return []func(float64) (ci.Estimate, error){s.VaR, s.ES, s.EC, s.TailProb, s.CDF, s.Density}
}

func TestNoMeanAndNoDensity(t *testing.T) {
	noMean := marginal.Pareto{Xm: 1, Alpha: 0.8}
	for _, sum := range []condmc.Sum{
		condmc.Independent(unitLogNormal, noMean),
		condmc.IID(2, marginal.StudentT{Sigma: 1, Nu: 1}),
		condmc.Compound(condmc.Line{Frequency: 1e-4, Severity: noMean, Deductible: 3}),
	} {
		s := sampleOf(t, sum, condmc.Settings{N: 100})
		_, err := s.ES(0.999)
		wantError(t, err, "no mean")
		_, err = s.EC(0.999)
		wantError(t, err, "no mean")
	}
	for _, sum := range []condmc.Sum{
		condmc.IID(2, empiricalOf(t, []float64{1, 2}, nil)),
		condmc.Compound(condmc.Line{Frequency: 1, Severity: unitLogNormal, Limit: 3}),
	} {
		_, err := sampleOf(t, sum, condmc.Settings{N: 100}).Density(2)
		wantError(t, err, "no density")
	}
}

func TestOneTerm(t *testing.T) {
	for _, estimator := range everyEstimator {
		settings := condmc.Settings{N: 100, Method: estimator}
		agreeAll(t, sampleOf(t, condmc.IID(1, unitLogNormal), settings), 1e-9, 1e-9, lawFigures(unitLogNormal, 0.999)...)
		s := sampleOf(t, condmc.IID(1, marginal.Pareto{Xm: 1, Alpha: 0.8}), settings)
		agreeAll(t, s, 1e-9, 1e-9, figure{"VaR", (*condmc.Sample).VaR, 0.999, 5623.4132519})
	}
	s := sampleOf(t, joinedLogNormals(copula.Clayton{Theta: 2}, 1), condmc.Settings{N: 100})
	agreeAll(t, s, 1e-9, 0.01, lawFigures(unitLogNormal, 0.999)...)
}

// Within 1 of an end, three uniforms have the tail d³/6.
func TestBoundedSupport(t *testing.T) {
	s := sampleOf(t, condmc.IID(3, marginal.Uniform{Min: 0, Max: 1}), condmc.Settings{N: 2000, Seed: 1})
	const d = 0.01
	const q = d * d * d / 6
	agreeAll(t, s, 1e-6, 0.03, append(riskFigures(riskAt{1 - q, 3 - d, 3 - 0.75*d}, func(float64) float64 { return d * d / 2 }),
		tailFigure(3-d, q), figure{"CDF", (*condmc.Sample).CDF, d, q})...)
	for x, want := range map[float64]float64{math.Inf(-1): 1, 0: 1, 3: 0, math.Inf(1): 0} {
		agree(t, "tail", get(t, s.TailProb, x), want, 0)
		agree(t, "density", get(t, s.Density, x), 0, 0)
	}
}

func TestCertainSums(t *testing.T) {
	for _, c := range []struct {
		sum  condmc.Sum
		want float64
	}{
		{condmc.Compound(condmc.Line{Severity: unitLogNormal}), 0},
		{condmc.Compound(condmc.Line{Frequency: 5, Severity: marginal.Uniform{Min: 0, Max: 1}, Deductible: 2}), 0},
		{condmc.IID(2, empiricalOf(t, []float64{3.5}, nil)), 7},
		{condmc.IID(2, empiricalOf(t, []float64{1.0 / 3}, nil)), 2.0 / 3},
		{condmc.IID(2, empiricalOf(t, []float64{-math.Pi}, nil)), -2 * math.Pi},
		{condmc.IID(2, empiricalOf(t, []float64{0}, nil)), 0},
	} {
		for _, estimator := range everyEstimator {
			s := sampleOf(t, c.sum, condmc.Settings{RelErr: 0.01, N: 5000, Method: estimator})
			for i, want := range []float64{c.want, c.want, 0} {
				if e := get(t, measuresOf(s)[i], 0.999); e.Lo != want || e.Hi != want || len(e.Warnings) > 0 {
					t.Errorf("measure %d of the constant %v by %v = %v, want %v", i, c.want, estimator, e, want)
				}
			}
			points, err := s.Curve([]float64{c.want - 1, c.want})
			must(t, err)
			if points[0].TailProb.Value != 1 || points[1].TailProb.Value != 0 {
				t.Errorf("curve of the constant %v = %v, want a step", c.want, points)
			}
		}
	}
}

// A spy is a law that calls a function at each tail.
type spy struct {
	marginal.LogNormal
	call func()
}

func (s spy) TailProb(x float64) float64 {
	s.call()
	return s.LogNormal.TailProb(x)
}

func TestCancelledAndFailedRuns(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	// The first run is cancelled on its way, and the second before it starts.
	for _, sum := range []condmc.Sum{condmc.IID(3, spy{unitLogNormal, cancel}), joinedLogNormals(copula.Gumbel{Theta: 2}, 3)} {
		if _, err := condmc.Run(ctx, sum, condmc.Settings{N: 1e9}); !errors.Is(err, context.Canceled) {
			t.Errorf("got error %v, want context.Canceled", err)
		}
	}
	_, err := condmc.Run(t.Context(), condmc.IID(3, spy{unitLogNormal, func() { panic("no tail") }}), condmc.Settings{N: 100})
	wantError(t, err, "panicked: no tail")
}

func sumsOfEachKind(t *testing.T) []condmc.Sum {
	return []condmc.Sum{
		condmc.IID(3, marginal.Normal{Mu: 1, Sigma: 2}),
		joinedLogNormals(copula.Gumbel{Theta: 2}, 2),
		condmc.Compound(condmc.Line{Frequency: 2, Variance: 5, Severity: marginal.Pareto{Xm: 1, Alpha: 0.8}, Limit: 4}),
		condmc.Compound(condmc.Line{Frequency: 1, Severity: unitExponential}),
		condmc.Independent(empiricalOf(t, []float64{-1, 0, 2}, nil), marginal.Uniform{Min: 0, Max: 1}),
	}
}

func TestSameBitsForAnyWorkersAndOrder(t *testing.T) {
	questions := []struct {
		measure int
		at      float64
	}{{0, 0.9}, {3, 25}, {1, 0.9}, {4, 0.5}, {1, 0.99}}
	for i, sum := range sumsOfEachKind(t)[:3] {
		var first []ci.Estimate
		for turn, workers := range []int{1, 2, 7} {
			s, answers := sampleOf(t, sum, condmc.Settings{N: 301, Level: 0.9, Seed: 3, Workers: workers}), make([]ci.Estimate, len(questions))
			for k := range questions {
				k = (k*(turn+1) + turn) % len(questions)
				answers[k] = get(t, measuresOf(s)[questions[k].measure], questions[k].at)
			}
			if turn == 0 {
				first = answers
			} else if !reflect.DeepEqual(answers, first) {
				t.Errorf("sum %d with %d workers = %v, want %v", i, workers, answers, first)
			}
		}
		if other := get(t, sampleOf(t, sum, condmc.Settings{N: 301, Level: 0.9, Seed: 4}).ES, 0.9); other.Value == first[2].Value {
			t.Errorf("sum %d: two seeds both give %v", i, other)
		}
	}
}

func TestRelErrEnds(t *testing.T) {
	for i, sum := range append(sumsOfEachKind(t), condmc.IID(3, marginal.Pareto{Xm: 1, Alpha: 0.8})) {
		var last sampling.Progress
		s := sampleOf(t, sum, condmc.Settings{RelErr: 0.01, Seed: 1, Progress: func(p sampling.Progress) { last = p }})
		e, err := s.ES(0.999)
		if err != nil {
			e = get(t, s.VaR, 0.999)
		}
		if !(e.RelErr() <= 0.01) || len(e.Warnings) > 0 || s.N() > 50_000 || last.Done != s.N() {
			t.Errorf("sum %d: got %v after %d draws and %+v, want ±1%% within 50,000", i, e, s.N(), last)
		}
	}
	s := sampleOf(t, sumsOfEachKind(t)[0], condmc.Settings{RelErr: 1e-9, N: 3000})
	capped := func(w ci.Warning) bool { return w.Code == ci.RelErrNotReached }
	if e := get(t, s.ES, 0.999); s.N() != 3000 || !slices.ContainsFunc(e.Warnings, capped) {
		t.Errorf("got %v after %d draws, want a warning at the cap of 3,000", e, s.N())
	}
}

// However few the draws and however far the question, an answer is ordered and has no NaN.
func TestFewDrawsAndFarQuestions(t *testing.T) {
	for i, sum := range sumsOfEachKind(t) {
		for k, estimator := range everyEstimator {
			if i == 1 && estimator == condmc.Twisted {
				continue
			}
			s := sampleOf(t, sum, condmc.Settings{N: []int{16, 17, 33, 65, 16}[k], Seed: 1, Method: estimator})
			check := func(m int, at float64) {
				e, err := measuresOf(s)[m](at)
				name := fmt.Sprintf("sum %d by %v, measure %d at %v", i, estimator, m, at)
				if err != nil {
					t.Errorf("%s: %v", name, err)
				} else if !(e.Lo <= e.Value && e.Value <= e.Hi && e.StdErr >= 0) || m >= 3 && !(0 <= e.Lo && e.Hi <= 1) {
					t.Errorf("%s = %+v", name, e)
				}
			}
			for _, p := range []float64{1e-12, 0.3, 0.5, 1 - 1e-15} {
				check(0, p)
				check(1, p)
			}
			for _, x := range []float64{-1e300, 1e-300, 1e9, math.MaxFloat64} {
				check(3, x)
			}
		}
	}
}
