package condmc_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// The tails of two lognormals at 15, and of ten at 60.
var copulaTails = []struct {
	copula   copula.Copula
	two, ten float64
}{
	{copula.Gaussian{Rho: 0.5}, 0.0154496, 0.0179877},
	{copula.Clayton{Theta: 2}, 0.0134108, 0.00749734},
	{copula.Survival{Of: copula.Clayton{Theta: 2}}, 0.0207752, 0.0330909},
	{copula.Gumbel{Theta: 2}, 0.0196921, 0.0304470},
	{copula.Survival{Of: copula.Gumbel{Theta: 2}}, 0.0164236, 0.0214128},
}

func joinedLogNormals(c copula.Copula, n int) condmc.Sum {
	return condmc.Dependent(c, slices.Repeat([]marginal.Law{unitLogNormal}, n)...)
}

// sized returns n and limit, or under -long more draws and a tighter limit.
func sized(n int, limit float64) (int, float64) {
	if *long {
		return 30 * n, limit / 4
	}
	return n, limit
}

func TestCopulaTails(t *testing.T) {
	for _, c := range copulaTails {
		for _, estimator := range everyEstimator[:4] {
			t.Run(fmt.Sprintf("%#v by %v", c.copula, estimator), func(t *testing.T) {
				n, limit := sized(1000, 0.3)
				if estimator == condmc.Auto {
					limit /= 6
				}
				settings := condmc.Settings{N: n, Level: 0.98, Seed: 1, Method: estimator}
				agreeAll(t, sampleOf(t, joinedLogNormals(c.copula, 2), settings), 1e-5, limit, tailFigure(15, c.two))
				if estimator == condmc.Auto || *long {
					agreeAll(t, sampleOf(t, joinedLogNormals(c.copula, 10), settings), 1e-5, limit, tailFigure(60, c.ten))
				}
			})
		}
	}
}

// lawFigures returns the figures at level p of a sum whose law is known.
func lawFigures(law marginal.Law, p float64) []figure {
	q := law.Quantile(p)
	near := tailFigure(q, law.TailProb(q))
	if p < 0.5 {
		near = figure{"CDF", (*condmc.Sample).CDF, q, law.CDF(q)}
	}
	return append(riskFigures(riskAt{p, q, q + law.Excess(q)/(1-p)}, law.Density), near)
}

var fullCorr = [][]float64{{1, 0.6, -0.3}, {0.6, 1, 0.2}, {-0.3, 0.2, 1}}

// elliptical returns normal terms under the Gaussian copula, if nu is 0, or t
// terms under the t copula, and the law of their sum, which is of the same kind.
func elliptical(nu, rho float64, corr [][]float64, survival bool) (condmc.Sum, marginal.Law) {
	law := func(mu, sigma float64) marginal.Law {
		if nu == 0 {
			return marginal.Normal{Mu: mu, Sigma: sigma}
		}
		return marginal.StudentT{Mu: mu, Sigma: sigma, Nu: nu}
	}
	var c copula.Copula = copula.StudentT{Nu: nu, Rho: rho, Corr: corr}
	if nu == 0 {
		c = &copula.Gaussian{Rho: rho, Corr: corr}
	}
	if survival {
		c = copula.Survival{Of: c}
	}
	sigmas, variance := []float64{1, 2, 3}, 0.0
	for i, a := range sigmas {
		for j, b := range sigmas {
			switch {
			case i == j:
				variance += a * b
			case corr != nil:
				variance += a * b * corr[i][j]
			default:
				variance += a * b * rho
			}
		}
	}
	return condmc.Dependent(c, law(30, 1), law(-2, 2), law(2, 3)), law(30, math.Sqrt(variance))
}

func TestEllipticalSums(t *testing.T) {
	for _, c := range []struct {
		nu, rho  float64
		corr     [][]float64
		survival bool
		p        float64
	}{
		{0, 0.5, nil, false, 1 - 1e-9},
		{0, -0.45, nil, false, 0.999},
		{0, 0.9999, nil, false, 0.99},
		{0, 0, fullCorr, true, 0.999},
		{0, 0, fullCorr, false, 1e-6},
		{4, 0.5, nil, false, 0.999},
		{3, 0, fullCorr, true, 1 - 1e-6},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			sum, law := elliptical(c.nu, c.rho, c.corr, c.survival)
			n, limit := sized(1000, 0.1)
			figures := lawFigures(law, c.p)
			if c.rho > 0.99 {
				// A term has next to nothing of its own to smooth the density, which warns.
				figures = slices.Delete(figures, 2, 3)
			}
			agreeAll(t, sampleOf(t, sum, condmc.Settings{N: n, Level: c.p, Seed: 1}), 1e-6, limit, figures...)
		})
	}
}

// givenFirst returns P(V > v | U = u) for a pair with an Archimedean copula,
// from the derivative of its closed form.
func givenFirst(c copula.Copula, u, v float64) float64 {
	if v <= 0 || v >= 1 {
		return 1 - v
	}
	u = min(max(u, 1e-16), 1-1e-16)
	switch c := c.(type) {
	case copula.Clayton:
		return 1 - math.Pow(1+math.Pow(u/v, c.Theta)-math.Pow(u, c.Theta), -1-1/c.Theta)
	case copula.Gumbel:
		a, b := -math.Log(u), -math.Log(v)
		r := 1 + math.Pow(b/a, c.Theta)
		return 1 - math.Exp(a-a*math.Pow(r, 1/c.Theta))*math.Pow(r, 1/c.Theta-1)
	case copula.Survival:
		return 1 - givenFirst(c.Of, 1-u, 1-v)
	}
	return 1 - v
}

// pairFigures returns the figures of a sum of two positive terms at x, by quadrature.
func pairFigures(c copula.Copula, first, second marginal.Law, x float64) (p float64, figures []figure) {
	tail := func(x float64) float64 {
		value, _ := numeric.Integrate(func(y float64) float64 {
			return first.Density(y) * givenFirst(c, first.CDF(y), second.CDF(x-y))
		}, 1e-8, 0, x/16, x/4, x/2, 3*x/4, 15*x/16, x)
		return value + first.TailProb(x)
	}
	below, _ := numeric.Integrate(tail, 1e-7, 0, x/4, x)
	q, h := tail(x), 1e-3*x
	density := func(x float64) float64 { return (tail(x-h) - tail(x+h)) / (2 * h) }
	return 1 - q, append(riskFigures(riskAt{1 - q, x, x + (first.Mean()+second.Mean()-below)/q}, density), tailFigure(x, q))
}

func TestPairsAgreeWithQuadrature(t *testing.T) {
	first, second := unitLogNormal, marginal.Lomax{Lambda: 4, Alpha: 3}
	copulas := []copula.Copula{nil, copula.Clayton{Theta: 1e-3}, copula.Clayton{Theta: 200}, copula.Gumbel{Theta: 1}, copula.Gumbel{Theta: 1.05}, copula.Gumbel{Theta: 20},
		copula.Survival{Of: copula.Survival{Of: copula.Clayton{Theta: 0.5}}}}
	for _, c := range copulaTails[1:] {
		copulas = append(copulas, c.copula)
	}
	for _, c := range copulas {
		p, figures := pairFigures(c, first, second, 20)
		estimators := everyEstimator[:1]
		if c == nil {
			estimators = everyEstimator
		} else if *long {
			estimators = everyEstimator[:4]
		}
		for _, estimator := range estimators {
			t.Run(fmt.Sprintf("%#v by %v", c, estimator), func(t *testing.T) {
				n, limit := sized(1000, 0.25)
				if estimator != condmc.Auto {
					n, limit = 4*n, 2*limit
				}
				s := sampleOf(t, condmc.Dependent(c, first, second), condmc.Settings{N: n, Level: p, Seed: 1, Method: estimator})
				agreeAll(t, s, 1e-4, limit, figures...)
			})
		}
	}
}

func TestCopulasReachTheFarTail(t *testing.T) {
	for _, c := range []copula.Copula{copula.Gumbel{Theta: 2}, copula.Survival{Of: copula.Gumbel{Theta: 2}}, copula.StudentT{Nu: 4, Rho: 0.5}} {
		e := get(t, sampleOf(t, joinedLogNormals(c, 10), condmc.Settings{N: 2000, Seed: 1}).VaR, 0.999)
		// Crude sampling gives about 15%.
		if !(e.StdErr < 0.01*e.Value) || len(e.Warnings) > 0 {
			t.Errorf("%#v: VaR = %v, want a standard error under 1%% and no warning", c, e)
		}
	}
}

func TestCopulaIntervalsHold(t *testing.T) {
	var tallies []*trial.Tally
	add := func(name string, sum condmc.Sum, p float64, figures ...figure) {
		t.Log(name)
		tallies = append(tallies, tallyFigures(t, sum, condmc.Settings{N: 2048, Level: p}, figures...)...)
	}
	for _, nu := range []float64{0, 4} {
		sum, law := elliptical(nu, 0, fullCorr, false)
		add(fmt.Sprint("ν ", nu), sum, 0.999, lawFigures(law, 0.999)[:2]...)
	}
	for _, c := range copulaTails[1:] {
		p, figures := pairFigures(c.copula, unitLogNormal, unitLogNormal, 40)
		add(fmt.Sprintf("%#v", c.copula), joinedLogNormals(c.copula, 2), p, figures[:2]...)
		add("of ten", joinedLogNormals(c.copula, 10), 0.98, tailFigure(60, c.ten))
	}
	must(t, trial.Hold(tallies...))
}

// Gammas of one rate add up to a gamma.
func TestDifferentIndependentTerms(t *testing.T) {
	var laws []marginal.Law
	for _, shape := range []float64{0.5, 2, 2, 1, 4, 2} {
		laws = append(laws, marginal.Gamma{Alpha: shape, Beta: 2})
	}
	for _, estimator := range everyEstimator {
		s := sampleOf(t, condmc.Independent(laws...), condmc.Settings{N: 2000, Level: 0.9, Seed: 1, Method: estimator})
		agreeAll(t, s, 1e-9, 0.1, lawFigures(marginal.Gamma{Alpha: 11.5, Beta: 2}, 0.9)...)
	}
}

// The greatest sum has a chance just under 1 - p, so it is not the VaR, though
// in many runs it seems to be.
func TestVaRBesideTheGreatestSum(t *testing.T) {
	sum, covered := condmc.IID(2, empiricalOf(t, []float64{0, 1}, []float64{7, 3})), 0
	for seed := range uint64(20) {
		s := sampleOf(t, sum, condmc.Settings{N: 200, Level: 0.909, Seed: seed, Method: condmc.Simple})
		if e := get(t, s.VaR, 0.909); e.Lo <= 1 && 1 <= e.Hi {
			covered++
		}
	}
	if covered < 17 {
		t.Errorf("%d of 20 intervals cover the VaR, want at least 17", covered)
	}
}

func TestDiscreteTerms(t *testing.T) {
	// Under each copula, the chance that both of two fair coins show heads.
	coin := empiricalOf(t, []float64{0, 1}, nil)
	for _, c := range []struct {
		copula copula.Copula
		both   float64
	}{
		{nil, 0.25},
		{copula.Gaussian{Rho: 0.5}, 1.0 / 3},
		{copula.StudentT{Nu: 0.2, Rho: 0.5}, 1.0 / 3},
		{copula.Clayton{Theta: 2}, 1 / math.Sqrt(7)},
		{copula.Survival{Of: copula.Gumbel{Theta: 2}}, math.Pow(0.5, math.Sqrt2)},
	} {
		for _, estimator := range []condmc.Method{condmc.Auto, condmc.AsmussenKroese} {
			s := sampleOf(t, condmc.Dependent(c.copula, coin, coin), condmc.Settings{N: 500, Level: 0.55, Seed: 1, Method: estimator})
			agreeAll(t, s, 1e-9, 0.1, tailFigure(1, c.both), figure{"ES", (*condmc.Sample).ES, 0.55, 1 + c.both/0.45})
		}
	}
	// Losses of 0.1, 0.2 and 0.3, each with the chance 0.1: 0.1 + 0.2 does not exceed 0.3.
	var loans []marginal.Law
	for _, loss := range []float64{0.1, 0.2, 0.3} {
		loans = append(loans, empiricalOf(t, []float64{0, loss}, []float64{9, 1}))
	}
	for _, estimator := range everyEstimator {
		s := sampleOf(t, condmc.Independent(loans...), condmc.Settings{N: 2000, Level: 0.95, Seed: 1, Method: estimator})
		agreeAll(t, s, 1e-9, 0.1, tailFigure(0.3, 0.019), figure{"ES", (*condmc.Sample).ES, 0.95, 0.3 + 0.003/0.05})
		if e := get(t, s.VaR, 0.95); e.Value != 0.3 {
			t.Errorf("VaR by %v = %v, want exactly 0.3", estimator, e.Value)
		}
	}
}
