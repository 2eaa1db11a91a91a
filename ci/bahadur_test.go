package ci_test

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/quantile"
	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

var long = flag.Bool("long", false, "simulate with many more runs")

// normals returns n draws of a standard normal loss from N(shift, 1).
func normals(t *testing.T, n int, shift float64, left bool, seed uint64) ci.Draws {
	proposal := sampling.Shift([]float64{shift})
	proposal.Independent = true
	s, err := sampling.Run(t.Context(), sampling.Func(1, floats.Sum), sampling.Settings{N: n, Seed: seed, Workers: 1, Proposal: proposal, SkipMean: true})
	if err != nil {
		t.Fatal(err)
	}
	values, weights := make([]float64, 0, n), make([]float64, 0, n)
	for x, logWeight := range s.Draws() {
		values, weights = append(values, x), append(weights, math.Exp(logWeight))
	}
	return drawsOf(values, weights, left)
}

func drawsOf(values, weights []float64, left bool) ci.Draws {
	weighting := quantile.FromTop
	if left {
		weighting = quantile.FromBottom
	}
	return ci.Draws{Values: values, Weights: weights, Left: left, Inverse: must(quantile.New(values, weights, weighting)).Quantile}
}

func upTo(n int) []float64 { return floats.Span(make([]float64, n), 1, float64(n)) }

func warns(e ci.Estimate, code string) bool {
	return slices.ContainsFunc(e.Warnings, func(w ci.Warning) bool { return w.Code == code })
}

var figures = []func(ci.Draws, float64) (ci.Estimate, error){ci.Draws.Quantile, ci.Draws.TailMean, ci.Draws.QuantileMinusMean}

func runs(t *testing.T) uint64 {
	if testing.Short() {
		t.Skip("a long simulation")
	}
	if *long {
		return 2000
	}
	return 200
}

// wantVariance checks n·Var twice: as the errors show it, within four standard
// errors, and as the estimates report it. That is far less noisy, but the
// central difference biases it by up to the fraction slack.
func wantVariance(t *testing.T, tally *trial.Tally, n int, want, slack float64) {
	t.Helper()
	seen := float64(n) * tally.RMSE() * tally.RMSE()
	reported := seen * tally.Padding() * tally.Padding()
	t.Logf("%v  n·MSE %.4g, reported %.4g, want %.5g", tally, seen, reported, want)
	if z := math.Log(seen/want) / math.Sqrt(2/float64(tally.Runs)); !(math.Abs(z) <= 4) {
		t.Errorf("%s: n·MSE = %.4g, want %.5g: off by %.1f standard errors", tally.Name, seen, want, z)
	}
	if !(math.Abs(reported/want-1) <= slack) {
		t.Errorf("%s: n·StdErr² = %.4g, want %.5g", tally.Name, reported, want)
	}
}

// Sun and Hong's left-tail VaR v and CVaR c of N(0, 1), crude and shifted to v.
func TestSunAndHongVariances(t *testing.T) {
	var all []*trial.Tally
	for k, c := range []struct {
		alpha, shift float64
		n            int
		v, c         float64
		varV, varC   float64
		slack        float64
	}{
		{0.01, 0, 5000, -2.326348, -2.665214, 13.937, 21.053, 0.25},
		{0.001, 0, 25_000, -3.090232, -3.367090, 88.116, 144.37, 0.35},
		{0.01, -2.326348, 2000, -2.326348, -2.665214, 0.37592, 0.16487, 0.08},
		{0.001, -3.090232, 2000, -3.090232, -3.367090, 0.30749, 0.13230, 0.08},
	} {
		// The closed forms of their Corollaries 1 and 2.
		normal, z := distuv.UnitNormal, -distuv.UnitNormal.Quantile(c.alpha)
		u, e, phi := z-c.shift, math.Exp(c.shift*c.shift), normal.Prob(z)
		varV := (e*normal.CDF(-u) - c.alpha*c.alpha) / (phi * phi)
		varC := (e*((1+u*u)*normal.CDF(-u)-u*normal.Prob(u)) - math.Pow(phi-z*c.alpha, 2)) / (c.alpha * c.alpha)
		if !(math.Abs(varV/c.varV-1) < 5e-5 && math.Abs(varC/c.varC-1) < 5e-5) {
			t.Errorf("the formulas give %v and %v, want %v and %v", varV, varC, c.varV, c.varC)
		}

		name := fmt.Sprintf(" at %v, shift %.2f", c.alpha, c.shift)
		v, cvar := &trial.Tally{Name: "v" + name, Truth: c.v}, &trial.Tally{Name: "c" + name, Truth: c.c}
		for seed := range runs(t) {
			d := normals(t, c.n, c.shift, true, 4*seed+uint64(k))
			add(v, must(d.Quantile(c.alpha)))
			add(cvar, must(d.TailMean(c.alpha)))
		}
		wantVariance(t, v, c.n, varV, c.slack)
		wantVariance(t, cvar, c.n, varC, c.slack/2)
		all = append(all, v, cvar)
	}
	if err := trial.Hold(all...); err != nil {
		t.Error(err)
	}
}

// The single-sample columns of Kaplan, Li and Nakayama's Table 1, over 10 since
// the loss here has variance 1. At 0.9 crude, no covariance would give 3.92,
// and the wrong sign 5.92. Shifted above 0.9 is too wild to simulate.
func TestQuantileMinusMeanVariances(t *testing.T) {
	const n = 4000
	var all []*trial.Tally
	for k, c := range []struct {
		p, shift, want, slack float64
		left                  bool
	}{
		{0.9, 0, 1.9221, 0.12, false},
		{0.1, 0, 1.9221, 0.12, true},
		{0.99, 0, 12.937, 0.3, false},
		{0.9, 1.281552, 13.712, 0.25, false},
	} {
		tally := &trial.Tally{Name: fmt.Sprintf("at %v, shift %.2f", c.p, c.shift), Truth: distuv.UnitNormal.Quantile(c.p)}
		for seed := range runs(t) {
			add(tally, must(normals(t, n, c.shift, c.left, 4*seed+uint64(k)).QuantileMinusMean(c.p)))
		}
		wantVariance(t, tally, n, c.want, c.slack)
		if c.shift == 0 {
			all = append(all, tally)
		} else if tally.Warned < tally.Runs*9/10 { // the mean's terms are too skewed to cover 95%
			t.Errorf("%v: want warnings", tally)
		}
	}
	if err := trial.Hold(all...); err != nil {
		t.Error(err)
	}
}

func TestTheTwoTailsMirrorEachOther(t *testing.T) {
	right := normals(t, 2000, 1, false, 1)
	left := drawsOf(floats.ScaleTo(make([]float64, 2000), -1, right.Values), right.Weights, true)
	for i, figure := range figures {
		r, l := must(figure(right, 0.95)), must(figure(left, 0.05))
		if !floats.EqualApprox([]float64{r.Value, r.StdErr, r.Lo, r.Hi}, []float64{-l.Value, l.StdErr, -l.Hi, -l.Lo}, 1e-12) || r.Warnings != nil {
			t.Errorf("figure %d is %v on the right and %v on the left", i, r, l)
		}
	}
	want := must(must(quantile.New(left.Values, left.Weights, quantile.FromBottom)).LeftES(0.05))
	if got := must(left.TailMean(0.05)).Value; !(math.Abs(got-want) < 1e-12) {
		t.Errorf("TailMean = %v, but LeftES = %v", got, want)
	}
}

func TestAnEmptyTailGivesNoBounds(t *testing.T) {
	for i, want := range []float64{40, 40, 19.5} {
		e := must(figures[i](drawsOf(upTo(40), nil, false), 0.999))
		if e.Value != want || e.Lo != -inf || e.Hi != inf || !warns(e, ci.FewTailPoints) {
			t.Errorf("figure %d is %v, want %v with no bounds and a warning", i, e, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	heavy := slices.Repeat([]float64{0.1}, 1000)
	heavy[999] = 90
	steps := slices.Concat(make([]float64, 800), slices.Repeat([]float64{1}, 170), slices.Repeat([]float64{2}, 30))
	for name, c := range map[string]struct {
		e    ci.Estimate
		code string
	}{
		"ten in the tail":     {must(drawsOf(upTo(1000), nil, false).TailMean(0.99)), ci.FewTailPoints},
		"ten in the other":    {must(drawsOf(upTo(1000), nil, false).Quantile(0.01)), ci.FewTailPoints},
		"one heavy weight":    {must(drawsOf(upTo(1000), heavy, false).Quantile(0.9)), ci.DominantWeights},
		"an atom":             {must(drawsOf(steps, nil, false).Quantile(0.9)), ci.DoubtfulInput},
		"a mean from far out": {must(normals(t, 5000, 3.09, false, 1).QuantileMinusMean(0.999)), ci.DominantWeights},
		"F ends at p":         {must(drawsOf(upTo(100), slices.Repeat([]float64{0.5}, 100), true).Quantile(0.5)), ci.FewTailPoints},
	} {
		if !warns(c.e, c.code) || !(c.e.Lo <= c.e.Value && c.e.Value <= c.e.Hi) {
			t.Errorf("%s: got %v, want the warning %s", name, c.e, c.code)
		}
	}
}

func TestBadDraws(t *testing.T) {
	good := normals(t, 1000, 2, false, 1)
	for want, spoil := range map[string]func(*ci.Draws){
		"0 Values":          func(d *ci.Draws) { d.Values = nil },
		"but 3 Weights":     func(d *ci.Draws) { d.Weights = d.Weights[:3] },
		"Values[2] is NaN":  func(d *ci.Draws) { d.Values[2] = nan },
		"Weights[2] is -1":  func(d *ci.Draws) { d.Weights[2] = -1 },
		"Weights[2] is NaN": func(d *ci.Draws) { d.Weights[2] = nan },
		"Inverse is nil":    func(d *ci.Draws) { d.Inverse = nil },
		"Confidence is 95":  func(d *ci.Draws) { d.Confidence = 95 },
		"is +Inf":           func(d *ci.Draws) { d.Inverse = func(float64) (float64, error) { return inf, nil } },
		"must invert":       func(d *ci.Draws) { d.Inverse = must(quantile.New(d.Values, d.Weights, quantile.Normalized)).Quantile },
		"if Left is set":    func(d *ci.Draws) { d.Left = true },
	} {
		d := good
		d.Values, d.Weights = slices.Clone(d.Values), slices.Clone(d.Weights)
		spoil(&d)
		for _, figure := range figures {
			_, err := figure(d, 0.99)
			wantError(t, err, want)
		}
	}
	_, err := good.Quantile(99.9)
	wantError(t, err, "p is 99.9")

	d := drawsOf(append(upTo(999), inf), nil, false)
	if e := must(d.Quantile(0.9)); e.Value != 900 || !(e.Hi < 950) {
		t.Errorf("Quantile = %v, want 900 whatever lies far beyond it", e)
	}
	for _, figure := range figures[1:] {
		_, err := figure(d, 0.9)
		wantError(t, err, "infinite")
	}
}
