package sampling_test

import (
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

func add(tally *trial.Tally, e ci.Estimate) {
	tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
}

func TestIntervalsHoldOnANormalLoss(t *testing.T) {
	const p, vaR, es = 0.99, 2.32634787404, 2.66521422035
	var all []*trial.Tally
	for name, s := range map[string]sampling.Settings{
		"crude":       {N: 10_000},
		"shifted":     {N: 2000, Proposal: &sampling.Proposal{Components: sampling.Shift([]float64{2.5}).Components, Independent: true}},
		"stratified":  {N: 2000, Proposal: sampling.Shift([]float64{2.5})},
		"self-ending": {RelErr: 0.002, Proposal: &sampling.Proposal{Components: sampling.Shift([]float64{2.5}).Components, Independent: true}},
	} {
		cases := []*trial.Tally{{Name: name + " VaR", Truth: vaR}, {Name: name + " ES", Truth: es}, {Name: name + " EC", Truth: vaR}, {Name: name + " P", Truth: 1 - p}}
		for s.Level = p; s.Seed < 200; s.Seed++ {
			sample := run(t, normal, s)
			add(cases[0], get(t, sample.VaR, p))
			add(cases[1], get(t, sample.ES, p))
			add(cases[2], get(t, sample.EC, p))
			add(cases[3], get(t, sample.TailProb, vaR))
			if testing.Short() {
				return
			}
		}
		for _, c := range cases {
			t.Log(c)
			if c.Warned > 0 {
				t.Errorf("needless warnings: %v", c)
			}
		}
		all = append(all, cases...)
	}
	must(t, trial.Hold(all...))
}

func TestAtoms(t *testing.T) {
	floor := sampling.Func(1, func(z []float64) float64 { return math.Floor(z[0]) })
	s := run(t, floor, sampling.Settings{N: 20_000, Proposal: sampling.Shift([]float64{3.5})})
	if e := get(t, s.VaR, 0.999); e.Value != 3 || e.Lo != 3 || e.Hi != 3 || len(e.Warnings) > 0 {
		t.Errorf("VaR = %v, want 3 exactly", e)
	}
	agree(t, "ES", get(t, s.ES, 0.999), 3.031959, 1e-4)
	agree(t, "P(L > 4)", get(t, s.TailProb, 4), 2.8665e-7, 1e-8)

	// P(L > 1) is exactly 1 - p, so that any value from 1 to 2 is as good.
	p := 1 - 0.5*math.Erfc(2/math.Sqrt2)
	if e := get(t, run(t, floor, sampling.Settings{Level: p}).VaR, p); e.Lo != 1 || e.Hi != 2 {
		t.Errorf("VaR on the edge of an atom = %v, want the interval [1, 2]", e)
	}
}

func TestConstantLoss(t *testing.T) {
	spec, err := sampling.SpecOf(sampling.Func(2, func([]float64) float64 { return 7 }))
	must(t, err)
	seven := 7.0
	for _, spec.Max = range []*float64{nil, &seven} {
		s := run(t, sampling.New(spec), sampling.Settings{RelErr: 0.001})
		for want, e := range map[float64]ci.Estimate{7: get(t, s.ES, 0.999), 0: get(t, s.EC, 0.999)} {
			if e.Value != want || e.Lo != want || e.Hi != want || e.StdErr != 0 || spec.Max != nil && s.N() > 100_000 {
				t.Errorf("got %+v after %d calls, want exactly %v", e, s.N(), want)
			}
		}
		// A sample cannot tell a constant from a loss that is seldom greater.
		if e := get(t, s.ES, 0.999); warns(e, ci.NothingBeyond) != (spec.Max == nil) {
			t.Errorf("with Max %v, ES = %v", spec.Max, e)
		}
	}
	huge := 1e5
	spec.Max = &huge
	if e := get(t, run(t, sampling.New(spec), sampling.Settings{}).ES, 0.999); e.Hi < 1000 || !warns(e, ci.FewTailPoints) {
		t.Errorf("with room for an unseen loss, ES = %v", e)
	}
}

func TestMeanSeesRareLargeLosses(t *testing.T) {
	jump := sampling.Func(1, func(z []float64) float64 { return z[0] + 1000*max(min(math.Floor(z[0])-3, 1), 0) })
	p := sampling.Shift([]float64{3.5})
	if e := get(t, run(t, jump, sampling.Settings{N: 10_000, Proposal: p}).EC, 0.999); len(e.Warnings) == 0 {
		t.Errorf("with no target, EC = %v, want a warning", e)
	}
	p.Targets = []float64{3}
	agree(t, "EC", get(t, run(t, jump, sampling.Settings{N: 20_000, Proposal: p}).EC, 0.999), 3.090232-0.031671, 0.008)
}

func TestWeightsThatUnderflow(t *testing.T) {
	if e := get(t, run(t, normal, sampling.Settings{N: 1000, Proposal: sampling.Shift([]float64{50})}).ES, 0.999); !warns(e, ci.OffTarget) || !math.IsInf(e.Lo, -1) {
		t.Errorf("ES = %v, want a warning and no lower bound", e)
	}
}

func TestEmptyTailWarns(t *testing.T) {
	s := run(t, normal, sampling.Settings{N: 40})
	for _, e := range []ci.Estimate{get(t, s.VaR, 0.999), get(t, s.ES, 0.999), get(t, s.EC, 0.999)} {
		if !warns(e, ci.FewTailPoints) || !math.IsInf(e.Hi, 1) {
			t.Errorf("got %v, want a warning and no upper bound", e)
		}
	}
	if e := get(t, s.TailProb, 9); e.Value != 0 || !(0.05 < e.Hi && e.Hi < 0.1) || !warns(e, ci.FewTailPoints) {
		t.Errorf("P(L > 9) = %v, want 0, a warning and a bound near 3.7/40", e)
	}
}

func TestInfiniteLossSpoilsOnlyWhatItReaches(t *testing.T) {
	s := run(t, sampling.Func(1, func(z []float64) float64 {
		if z[0] > 3 {
			return math.Inf(1)
		}
		return z[0]
	}), sampling.Settings{})
	agree(t, "VaR", get(t, s.VaR, 0.99), 2.326348, 0.02)
	agree(t, "P", get(t, s.TailProb, 1e300), 1.3499e-3, 2e-4)
	for _, measure := range []func(float64) (ci.Estimate, error){s.ES, s.EC} {
		_, err := measure(0.99)
		wantError(t, err, "infinite")
	}
	_, err := s.VaR(0.9999)
	wantError(t, err, "infinite")
}

func TestCrudeRunIsWorthItself(t *testing.T) {
	n, err := run(t, normal, sampling.Settings{N: 100_000}).CrudeN(0.99)
	must(t, err)
	// A variance from 32 sections has a relative error of a quarter.
	if math.Abs(math.Log(n/100_000)) > 4*0.25 {
		t.Errorf("CrudeN = %v, want about 100,000", n)
	}
}
