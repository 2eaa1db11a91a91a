package condmc_test

import (
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
	"gonum.org/v1/gonum/stat/distuv"
)

// Asmussen's three sums.
var (
	tenLogNormals = logNormalSum(10)
	tenParetos    = condmc.IID(10, marginal.Lomax{Lambda: 1, Alpha: 1.5})
	tenGammas     = condmc.IID(10, marginal.Gamma{Alpha: 3, Beta: 1})

	gamma30 = distuv.Gamma{Alpha: 30, Beta: 1} // the law of tenGammas
)

func logNormalSum(n int) condmc.Sum { return condmc.IID(n, marginal.LogNormal{Sigma: 1}) }

// A riskAt is the VaR and ES at the level p.
type riskAt struct{ p, valueAtRisk, shortfall float64 }

// logNormalTruths are sums of n lognormal(0, 1) terms, by numerical convolution.
var logNormalTruths = []struct {
	n          int
	risks      [3]riskAt
	x, density float64
}{
	{5, [3]riskAt{{0.95, 17.02063, 22.56126}, {0.99, 25.50701, 32.76817}, {0.999, 42.46979, 53.55868}}, 8, 0.09518622},
	{10, [3]riskAt{{0.95, 28.97809, 35.73697}, {0.99, 39.41526, 47.82566}, {0.999, 58.98140, 71.44167}}, 15, 0.07166679},
	{25, [3]riskAt{{0.95, 60.80013, 69.60219}, {0.99, 74.54655, 84.70369}, {0.999, 98.01311, 112.32647}}, 40, 0.04062660},
	{50, [3]riskAt{{0.95, 109.78038, 120.63057}, {0.99, 126.87988, 138.63849}, {0.999, 153.88274, 169.58132}}, 80, 0.02819322},
}

// The tails of ten terms, to seven digits.
var (
	logNormalTails = map[float64]float64{40: 9.213974e-3, 200: 9.120443e-7, 800: 1.317812e-10}
	paretoTails    = map[float64]float64{100: 1.285534e-2, 5e4: 8.948835e-7, 2e7: 1.118035e-10}
)

// gammaRisk returns the risk of tenGammas: x times its density is 30 times that
// of a gamma(31, 1).
func gammaRisk(p float64) riskAt {
	q := gamma30.Quantile(p)
	return riskAt{p, q, 30 * distuv.Gamma{Alpha: 31, Beta: 1}.Survival(q) / (1 - p)}
}

// productOfSeries multiplies two series of one length, and cuts the product to it.
func productOfSeries(a, b []float64) []float64 {
	c := make([]float64, len(a))
	for i, v := range a {
		for j, w := range b[:len(b)-i] {
			c[i+j] += v * w
		}
	}
	return c
}

// logNormalDensity returns the density of tenLogNormals, for x up to about 60.
// Every derivative of a term's density is 0 at 0, so the trapezoid rule gives
// six digits.
func logNormalDensity(x float64) (density float64) {
	const steps = 5000
	h, one := x/steps, make([]float64, steps+1)
	for i := 1; i <= steps; i++ {
		one[i] = h * distuv.LogNormal{Sigma: 1}.Prob(h*float64(i))
	}
	two := productOfSeries(one, one)
	five := productOfSeries(productOfSeries(two, two), one)
	for i, v := range five {
		density += v * five[steps-i] / h
	}
	return density
}

// paretoTail returns the tail of tenParetos, for x from 100, to rounding. With
// a = 1 - α, a term's Laplace transform is
//
//	1 + s/a + s²/(a(a + 1)) + … - Γ(a)·s^α·eˢ,
//
// a series in √s. In its tenth power, each c·s^β with a fractional β adds
// -c·x^-β/Γ(1 - β) to the tail.
func paretoTail(x float64) (tail float64) {
	const a, order = -0.5, 20
	term, power := make([]float64, 2*order+4), make([]float64, 2*order+4)
	term[0], power[0] = 1, 1
	for k := range order + 1 {
		term[2*k+2] = term[2*k] / (a + float64(k))
		term[2*k+3] = -math.Gamma(a) / math.Gamma(float64(k+1))
	}
	for range 10 {
		power = productOfSeries(power, term)
	}
	for j := len(power) - 1; j > 0; j -= 2 {
		beta := float64(j) / 2
		tail -= power[j] * math.Pow(x, -beta) / math.Gamma(1-beta)
	}
	return tail
}

// The truths above must reproduce figures that were computed another way.
func TestTruthsOfIndependentSums(t *testing.T) {
	same := func(name string, got, want float64) {
		if !(math.Abs(got/want-1) < 1e-6) {
			t.Errorf("%s = %v, want %v", name, got, want)
		}
	}
	for x, want := range paretoTails {
		same("Pareto tail", paretoTail(x), want)
	}
	same("lognormal density", logNormalDensity(15), logNormalTruths[1].density)
	for _, want := range []riskAt{{0.95, 39.540972, 42.401820}, {0.99, 44.189709, 46.662823}} {
		same("gamma VaR", gammaRisk(want.p).valueAtRisk, want.valueAtRisk)
		same("gamma ES", gammaRisk(want.p).shortfall, want.shortfall)
	}
}
