package condmc_test

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/integrate/quad"
)

var (
	unitLogNormal   = marginal.LogNormal{Sigma: 1}
	unitExponential = marginal.Exponential{Rate: 1}
	everyEstimator  = []condmc.Method{condmc.Auto, condmc.Simple, condmc.Averaged, condmc.AsmussenKroese, condmc.Twisted}
)

func empiricalOf(t testing.TB, values, weights []float64) marginal.Law {
	t.Helper()
	law, err := marginal.NewEmpirical(values, weights)
	must(t, err)
	return law
}

// A lattice is a law on the multiples of step, by Fourier transform.
type lattice struct {
	step, mean float64
	mass       []float64
	discrete   bool // else each mass stands for the stretch around it
}

// latticeOf returns the law of the lines' total, on 2¹⁴ points. A claim's mass
// is shared between its two neighbours so as to keep its mean, which is exact
// for amounts on the lattice. Damping keeps the far tail from wrapping around.
func latticeOf(step float64, discrete bool, lines ...condmc.Line) lattice {
	const n, damping = 1 << 14, 12.0 / (1 << 14)
	fft, l := fourier.NewFFT(n), lattice{step: step, discrete: discrete}
	total := slices.Repeat([]complex128{1}, n/2+1)
	for _, line := range lines {
		mass, before := make([]float64, n), 1.0
		for k := range mass {
			var beyond float64 // the mean of the tail over this step
			if y := float64(k) * step; line.Limit == 0 || y+step/2 < line.Limit {
				for _, node := range []float64{0.5 - 0.5/math.Sqrt(3), 0.5 + 0.5/math.Sqrt(3)} {
					beyond += line.Severity.TailProb(line.Deductible+y+node*step) / 2
				}
			}
			mass[k], before = (before-beyond)*math.Exp(-damping*float64(k)), beyond
			l.mean += line.Frequency * beyond * step
		}
		if line.Limit == 0 {
			l.mean += line.Frequency * line.Severity.Excess(line.Deductible+n*step)
		}
		for k, phi := range fft.Coefficients(nil, mass) {
			if odds := line.Variance/line.Frequency - 1; odds > 0 {
				total[k] *= cmplx.Pow(1-complex(odds, 0)*(phi-1), complex(-line.Frequency/odds, 0))
			} else {
				total[k] *= cmplx.Exp(complex(line.Frequency, 0) * (phi - 1))
			}
		}
	}
	l.mass = fft.Sequence(nil, total)
	for k := range l.mass {
		l.mass[k] *= math.Exp(damping*float64(k)) / n
	}
	return l
}

// figures returns the truths at the first point of the lattice to reach p.
func (l lattice) figures(p float64, density bool) []figure {
	k, below := 0, l.mass[0]
	for below < p {
		k++
		below += l.mass[k]
	}
	x, q := float64(k)*l.step, float64(k)*l.step
	if !l.discrete {
		x, q = x+l.step/2, x+l.step*(0.5-(below-p)/l.mass[k])
	}
	at := float64(k) * l.step
	excess := l.mean - at // E(S - a)⁺ = E S - a + E(a - S)⁺
	for j, m := range l.mass[:k] {
		excess += m * (at - float64(j)*l.step)
	}
	figures := []figure{
		tailFigure(x, 1-below),
		{"CDF", (*condmc.Sample).CDF, x, below},
		{"VaR", (*condmc.Sample).VaR, p, q},
		{"ES", (*condmc.Sample).ES, p, at + excess/(1-p)},
		{"EC", (*condmc.Sample).EC, p, q - l.mean},
	}
	if density {
		figures = append(figures, figure{"density", (*condmc.Sample).Density, at, l.mass[k] / l.step})
	}
	return figures
}

// agreeAll wants each figure to agree, allowing the truths a relative error of
// slack, and with a relative standard error of at most limit.
func agreeAll(t *testing.T, s *condmc.Sample, slack, limit float64, figures ...figure) {
	t.Helper()
	for _, f := range figures {
		e := f.of(t, s)
		t.Logf("%v = %v, want %.6g", f, e, f.truth)
		size := math.Abs(f.truth)
		if f.name == "CDF" {
			size = min(size, 1-size)
		}
		if err := trial.Agrees(e.Value, math.Hypot(e.StdErr, slack*size/4), f.truth, limit*size); err != nil {
			t.Errorf("%v: %v", f, err)
		}
	}
}

type compoundCase struct {
	name              string
	lines             []condmc.Line
	step, p           float64
	discrete, density bool
}

func (c compoundCase) figures() []figure {
	return latticeOf(c.step, c.discrete, c.lines...).figures(c.p, c.density)
}

func compoundCases(t *testing.T) []compoundCase {
	// None of these amounts, less the deductible, is exact in binary.
	amounts := empiricalOf(t, []float64{0.1, 0.3, 0.9, 1.7, 4.3}, []float64{4, 3, 2, 1, 0.5})
	noMean := marginal.Pareto{Xm: 1, Alpha: 0.8}
	return []compoundCase{
		{"Poisson 0.1", []condmc.Line{{Frequency: 0.1, Severity: unitLogNormal}}, 0.005, 0.95, false, true},
		{"Poisson 10", []condmc.Line{{Frequency: 10, Severity: unitLogNormal}}, 0.02, 0.95, false, true},
		{"left tail", []condmc.Line{{Frequency: 5, Severity: unitLogNormal}}, 0.01, 0.1, false, true},
		{"negative binomial", []condmc.Line{{Frequency: 3, Variance: 12, Severity: unitExponential}}, 0.01, 0.95, false, true},
		{"deductible", []condmc.Line{{Frequency: 8, Variance: 20, Severity: unitLogNormal, Deductible: 1.5}}, 0.02, 0.95, false, true},
		{"limit", []condmc.Line{{Frequency: 3, Severity: unitLogNormal, Deductible: 0.5, Limit: 2}}, 0.002, 0.95, false, false},
		{"limit on no mean", []condmc.Line{{Frequency: 2, Severity: noMean, Deductible: 2, Limit: 50}}, 0.02, 0.95, false, false},
		{"empirical", []condmc.Line{{Frequency: 3, Severity: amounts, Deductible: 0.2}}, 0.1, 0.95, true, false},
		{"empirical lines", []condmc.Line{
			{Frequency: 2, Severity: amounts, Deductible: 0.3, Limit: 1.4},
			{Frequency: 1, Variance: 2, Severity: amounts, Deductible: 0.9, Limit: 0.6},
		}, 0.1, 0.95, true, false},
		{"three lines", []condmc.Line{
			{Frequency: 3, Severity: unitExponential},
			{Frequency: 0.5, Variance: 1, Severity: marginal.Lomax{Lambda: 3, Alpha: 3}},
			{Frequency: 2, Severity: unitLogNormal, Deductible: 1},
		}, 0.02, 0.95, false, true},
	}
}

func TestCompoundAgreesWithFourier(t *testing.T) {
	for _, c := range compoundCases(t) {
		figures := c.figures()
		for _, estimator := range everyEstimator {
			t.Run(fmt.Sprint(c.name, " by ", estimator), func(t *testing.T) {
				settings, limit := condmc.Settings{N: 1000, Level: c.p, Seed: 1, Method: estimator}, 0.25
				if estimator == condmc.Auto {
					limit = 0.1
				}
				if *long {
					settings.N, limit = 100*settings.N, limit/6
				}
				agreeAll(t, sampleOf(t, condmc.Compound(c.lines...), settings), 2e-4, limit, figures...)
			})
		}
	}
}

// The total gets to its VaR partly by many claims and partly by one, where
// neither the twist nor Asmussen-Kroese alone gains much over crude sampling.
func TestCompoundOfManyClaims(t *testing.T) {
	line := condmc.Line{Frequency: 1000, Severity: unitLogNormal}
	figures := latticeOf(0.2, false, line).figures(0.999, true)
	s := sampleOf(t, condmc.Compound(line), condmc.Settings{N: 1000, Seed: 1})
	agreeAll(t, s, 1e-4, 0.01, figures[2:5]...)
	// Crude sampling would give the tail a relative error of 1.
	agreeAll(t, s, 1e-2, 0.1, figures[0])
	if *long {
		agreeAll(t, s, 1e-2, 0.5, figures[5])
	}
}

func TestCompoundIntervalsHold(t *testing.T) {
	var tallies []*trial.Tally
	for _, c := range append(compoundCases(t), compoundCase{"Poisson 50", []condmc.Line{{Frequency: 50, Severity: unitLogNormal}}, 0.02, 0.999, false, true}) {
		if c.discrete || c.p < 0.5 || c.lines[0].Frequency < 1 {
			continue // their errors are atoms, or below the lattice's own
		}
		c.p = 0.999
		f := c.figures()
		t.Log(c.name)
		tallies = append(tallies, tallyFigures(t, condmc.Compound(c.lines...), condmc.Settings{N: 10_000}, f[0], f[2], f[3])...)
	}
	must(t, trial.Hold(tallies...))
}

func TestCompoundVaROnTheLimit(t *testing.T) {
	// One claim at the limit has the chance 0.006; more than that, 0.0006.
	line := condmc.Line{Frequency: 0.1, Severity: marginal.Pareto{Xm: 1, Alpha: 0.8}, Limit: 30}
	figures := latticeOf(0.01, true, line).figures(0.998, false)
	for _, estimator := range everyEstimator {
		s := sampleOf(t, condmc.Compound(line), condmc.Settings{N: 1000, Level: 0.998, Seed: 1, Method: estimator})
		if e := get(t, s.VaR, 0.998); e.Value != 30 || e.Lo != 30 || e.Hi != 30 {
			t.Errorf("VaR by %v = %v, want exactly the limit of 30", estimator, e)
		}
		agreeAll(t, s, 1e-4, 0.3, figures[0], figures[3])
	}
}

// Every claim pays 0.7, so all tie and the total is a Poisson count. Rounded,
// 0.9 - 0.2 + 0.2 is less than 0.9.
func TestCompoundOfTiedClaims(t *testing.T) {
	for _, line := range []condmc.Line{
		{Frequency: 2, Severity: empiricalOf(t, []float64{0.9}, nil), Deductible: 0.2},
		{Frequency: 2, Severity: marginal.Pareto{Xm: 1, Alpha: 2}, Limit: 0.7},
	} {
		for _, estimator := range everyEstimator {
			s := sampleOf(t, condmc.Compound(line), condmc.Settings{N: 1000, Level: 0.8, Seed: 1, Method: estimator})
			agreeAll(t, s, 1e-9, 0.05, tailFigure(1.4, 1-5*math.Exp(-2)), figure{"VaR", (*condmc.Sample).VaR, 0.8, 2.1})
		}
	}
}

func TestCompoundWithRareClaims(t *testing.T) {
	const rate = 0.004
	s := sampleOf(t, condmc.Compound(condmc.Line{Frequency: rate, Severity: unitExponential}), condmc.Settings{N: 2000, Seed: 1})
	agree(t, "VaR", get(t, s.VaR, 0.995), 0, 0)
	agree(t, "ES", get(t, s.ES, 0.995), 0.8, 0)
	agree(t, "EC", get(t, s.EC, 0.995), -rate, 0)
	agree(t, "the atom", get(t, s.CDF, 0), math.Exp(-rate), 0)
	for _, x := range []float64{1, 30} {
		// Given k claims the total is gamma, and its tail that of a Poisson count.
		var want, tail float64
		for k := 1.0; k < 30; k++ {
			tail += math.Exp(-x) * math.Pow(x, k-1) / math.Gamma(k)
			want += math.Exp(-rate) * math.Pow(rate, k) / math.Gamma(k+1) * tail
		}
		agree(t, "tail", get(t, s.TailProb, x), want, 0.01)
	}
}

// The atom at 0 is e⁻⁶⁰, so the 1e-20 quantile lies above it, though 1 - p rounds to 1.
func TestCompoundFarLeftVaR(t *testing.T) {
	s := sampleOf(t, condmc.Compound(condmc.Line{Frequency: 60, Severity: unitExponential}), condmc.Settings{N: 2000, Level: 1e-20, Seed: 1})
	e := get(t, s.VaR, 1e-20)
	cdf := func(x float64) (p float64) {
		for k := 1.0; k < 100; k++ {
			p += math.Exp(-60) * math.Pow(60, k) / math.Gamma(k+1) * marginal.Gamma{Alpha: k, Beta: 1}.CDF(x)
		}
		return p + math.Exp(-60)
	}
	if !(cdf(e.Value-4*e.StdErr) < 1e-20 && 1e-20 < cdf(e.Value+4*e.StdErr) && e.StdErr < 0.02*e.Value) {
		t.Errorf("VaR = %v, where the CDF is %v, want 1e-20", e, cdf(e.Value))
	}
}

// Nearly all of this law's mean, e⁵⁰, lies beyond the limit.
func TestCompoundLimitOnAVastMean(t *testing.T) {
	law := marginal.LogNormal{Sigma: 10}
	s := sampleOf(t, condmc.Compound(condmc.Line{Frequency: 0.001, Severity: law, Limit: 5}), condmc.Settings{N: 100, Level: 0.99})
	mean := quad.Fixed(func(u float64) float64 { return law.TailProb(math.Exp(u)) * math.Exp(u) }, -40, math.Log(5), 200, nil, 0)
	agreeAll(t, s, 1e-9, 1e-9, figure{"EC", (*condmc.Sample).EC, 0.99, -0.001 * mean})
}

func TestCompoundModelUnderAdaptive(t *testing.T) {
	cases := compoundCases(t)
	for _, c := range []compoundCase{cases[0], cases[4], cases[6], cases[9]} {
		c.p = 0.995
		sum := condmc.Compound(c.lines...)
		model, err := sum.Model()
		must(t, err)
		other, err := adaptive.Run(t.Context(), model, adaptive.Settings{Level: c.p, N: 10_000, Seed: 1})
		must(t, err)
		a, b := get(t, other.ES, c.p), get(t, sampleOf(t, sum, condmc.Settings{N: 2000, Level: c.p, Seed: 1}).ES, c.p)
		agree(t, c.name+": EC by adaptive", get(t, other.EC, c.p), c.figures()[4].truth, 0.03)
		a.StdErr = math.Hypot(a.StdErr, b.StdErr)
		agree(t, c.name+": ES by adaptive against condmc", a, b.Value, 0.03)
	}
}
