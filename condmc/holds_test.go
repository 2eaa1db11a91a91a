package condmc_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// A figure is a question to a sample, with its true answer.
type figure struct {
	name      string
	measure   func(*condmc.Sample, float64) (ci.Estimate, error)
	at, truth float64
}

func tailFigure(x, truth float64) figure {
	return figure{"tail", (*condmc.Sample).TailProb, x, truth}
}

// riskFigures returns VaR, ES, and the density at VaR.
func riskFigures(r riskAt, density func(float64) float64) []figure {
	return []figure{
		{"VaR", (*condmc.Sample).VaR, r.p, r.valueAtRisk},
		{"ES", (*condmc.Sample).ES, r.p, r.shortfall},
		{"density", (*condmc.Sample).Density, r.valueAtRisk, density(r.valueAtRisk)},
	}
}

func (f figure) String() string { return fmt.Sprintf("%s at %.4g", f.name, f.at) }

func (f figure) of(t *testing.T, s *condmc.Sample) ci.Estimate {
	t.Helper()
	e, err := f.measure(s, f.at)
	must(t, err)
	return e
}

// tallyFigures scores the figures over -seeds runs.
func tallyFigures(t *testing.T, sum condmc.Sum, settings condmc.Settings, figures ...figure) []*trial.Tally {
	t.Helper()
	if !*long {
		t.Skip("needs -long")
	}
	var tallies []*trial.Tally
	for _, f := range figures {
		tallies = append(tallies, &trial.Tally{Name: f.String(), Truth: f.truth})
	}
	for settings.Seed = range *seeds {
		s := sampleOf(t, sum, settings)
		for i, f := range figures {
			e := f.of(t, s)
			tallies[i].Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
		}
	}
	for _, tally := range tallies {
		t.Logf("%v  covered or warned %d", tally, tally.Honest)
	}
	return tallies
}

// gammaFar is where tenGammas has the tail 1e-10.
var gammaFar = gamma30.Quantile(1 - 1e-10)

func TestDefaultFarTails(t *testing.T) {
	logNormalTail := func(x float64) float64 { return logNormalTails[x] }
	for _, c := range []struct {
		name  string
		sum   condmc.Sum
		x     []float64
		tail  func(float64) float64
		limit float64
	}{
		{"lognormal", tenLogNormals, []float64{40}, logNormalTail, 0.03},
		{"lognormal", tenLogNormals, []float64{200, 800}, logNormalTail, 0.01},
		{"Pareto", tenParetos, []float64{100, 5e4, 2e7}, paretoTail, 0.01},
		{"gamma", tenGammas, []float64{gammaFar}, gamma30.Survival, 0.03},
	} {
		s := sampleOf(t, c.sum, condmc.Settings{N: 10_000, Seed: 1})
		for _, x := range c.x {
			e, name := get(t, s.TailProb, x), fmt.Sprintf("%s tail at %.4g", c.name, x)
			agree(t, name, e, c.tail(x), c.limit)
			if !(e.RelErr() < c.limit) || len(e.Warnings) > 0 {
				t.Errorf("%s = %v, want within ±%v of itself, and no warning", name, e, c.limit)
			}
		}
	}
}

func TestDefaultIsAsTightAsAsmussenKroese(t *testing.T) {
	auto := sampleOf(t, tenLogNormals, condmc.Settings{N: 10_000, Seed: 1})
	named := sampleOf(t, tenLogNormals, condmc.Settings{N: 10_000, Seed: 1, Method: condmc.AsmussenKroese})
	for _, f := range riskFigures(logNormalTruths[1].risks[2], logNormalDensity) {
		ours, theirs := f.of(t, auto), f.of(t, named)
		t.Logf("%v: %v, against %v", f, ours, theirs)
		agree(t, f.String()+", named", theirs, f.truth, 0.03)
		agree(t, f.String(), ours, f.truth, theirs.StdErr/f.truth)
	}
}

func TestLogNormalIntervalsHold(t *testing.T) {
	c := logNormalTruths[1]
	figures := append(riskFigures(c.risks[1], logNormalDensity), riskFigures(c.risks[2], logNormalDensity)...)
	figures = append(figures, figure{"density", (*condmc.Sample).Density, c.x, c.density})
	for _, x := range []float64{40, 200, 800} {
		figures = append(figures, tailFigure(x, logNormalTails[x]))
	}
	must(t, trial.Hold(tallyFigures(t, tenLogNormals, condmc.Settings{N: 10_000}, figures...)...))
}

func TestGammaIntervalsHold(t *testing.T) {
	figures := append(riskFigures(gammaRisk(0.999), gamma30.Prob), figure{"density", (*condmc.Sample).Density, 30, gamma30.Prob(30)},
		tailFigure(44, gamma30.Survival(44)), tailFigure(gammaFar, gamma30.Survival(gammaFar)))
	must(t, trial.Hold(tallyFigures(t, tenGammas, condmc.Settings{N: 10_000}, figures...)...))
}

func paretoFigures() (figures []figure) {
	for _, x := range []float64{100, 5e4, 2e7} {
		figures = append(figures, tailFigure(x, paretoTail(x)))
	}
	return figures
}

func TestParetoIntervalsHold(t *testing.T) {
	must(t, trial.Hold(tallyFigures(t, tenParetos, condmc.Settings{N: 10_000}, paretoFigures()...)...))
}

// Far in a Pareto tail, the variance of the published estimator lies in draws
// that a run seldom makes.
func TestAsmussenKroeseCoversOrWarns(t *testing.T) {
	for _, tally := range tallyFigures(t, tenParetos, condmc.Settings{N: 10_000, Method: condmc.AsmussenKroese}, paretoFigures()...) {
		if !(float64(tally.Honest) >= 0.89*float64(tally.Runs)) {
			t.Errorf("%v: only %d of %d runs covered or warned", tally, tally.Honest, tally.Runs)
		}
	}
}

// Appendix A, corrected: at 50,000 draws the half-width is 1.092. The interval
// as printed covers 72%.
func TestSimpleShortfallIntervalHolds(t *testing.T) {
	r := logNormalTruths[1].risks[1]
	settings := condmc.Settings{N: 50_000, Level: r.p, Method: condmc.Simple}
	tally := tallyFigures(t, tenLogNormals, settings, figure{"ES", (*condmc.Sample).ES, r.p, r.shortfall})[0]
	if !(tally.Coverage() >= 0.89) {
		t.Error(tally)
	}
	// The excess has a kurtosis that leaves one run's half-width known to about 20%.
	half := 1.96 * tally.Padding() * tally.RMSE()
	t.Logf("half-width %.3f", half)
	agree(t, "half-width", ci.Estimate{Value: half, StdErr: 0.2 * half / math.Sqrt(float64(tally.Runs))}, 1.092, 0.05)
}

// A run that stops as soon as it looks precise must not stop on errors that are too small.
func TestIntervalsHoldWhenTheRunStopsItself(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	const p = 0.99
	exponentials, gamma := condmc.IID(4, marginal.Exponential{Rate: 1}), marginal.Gamma{Alpha: 4, Beta: 1}
	var tallies []*trial.Tally
	for _, c := range []struct {
		name     string
		sum      condmc.Sum
		law      marginal.Law
		settings condmc.Settings
	}{
		{"gamma", exponentials, gamma, condmc.Settings{RelErr: 0.0004}},
		{"gamma, independent draws", exponentials, gamma, condmc.Settings{RelErr: 0.004, Method: condmc.AsmussenKroese}},
		{"normal", condmc.IID(3, marginal.Normal{Sigma: 1}), marginal.Normal{Sigma: math.Sqrt(3)}, condmc.Settings{RelErr: 0.0003}},
	} {
		v := c.law.Quantile(p)
		tally := &trial.Tally{Name: c.name, Truth: v + c.law.Excess(v)/(1-p)}
		c.settings.Level = p
		for c.settings.Seed = range *seeds {
			e := get(t, sampleOf(t, c.sum, c.settings).ES, p)
			tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
		}
		t.Log(tally)
		tallies = append(tallies, tally)
	}
	must(t, trial.Hold(tallies...))
}
