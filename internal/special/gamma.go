package special

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// GammaFromNormal returns the quantile at Φ(z) of the gamma law with rate 1.
func GammaFromNormal(shape, z float64) float64 { return numeric.Exp(LogGammaFromNormal(shape, z)) }

// LogGammaFromNormal returns the logarithm of GammaFromNormal, which for a
// small shape is often far below that of the least float64.
func LogGammaFromNormal(shape, z float64) float64 {
	return NewGamma(shape).LogQuantile(normal.LogTails(z))
}

// Gamma is the gamma law with rate 1. Its methods take a point as both x and
// log x, since x may have underflowed and log x may have lost digits.
type Gamma struct {
	a            float64
	logFactorial float64 // log Γ(1+a)
	logScale     float64 // what LogKernel adds to its terms in x
}

// NewGamma returns the law with the given shape.
func NewGamma(shape float64) Gamma {
	if !positive(shape) {
		return Gamma{math.NaN(), math.NaN(), math.NaN()}
	}
	g := Gamma{a: shape, logFactorial: LogFactorial(shape)}
	if shape < stirlingFrom {
		g.logScale = numeric.Log(shape) - g.logFactorial
	} else {
		g.logScale = math.Log(shape/(2*math.Pi))/2 - stirling(shape)
	}
	return g
}

// LogKernel returns log(x^a exp(-x)/Γ(a)), the log density of log X.
func (g Gamma) LogKernel(x, logx float64) float64 {
	switch {
	case math.IsInf(x, 1):
		return g.logScale - x
	case g.a < stirlingFrom:
		return g.logScale + g.a*logx - x
	}
	return g.logScale - g.a*deviance((x-g.a)/g.a, logx-math.Log(g.a))
}

// LogTails returns log P(X <= x) and log P(X > x), for x >= 0.
func (g Gamma) LogTails(x, logx float64) (logp, logq float64) {
	return g.tails(x, logx, g.LogKernel(x, logx))
}

func (g Gamma) tails(x, logx, kernel float64) (logp, logq float64) {
	a := g.a
	switch {
	case math.IsNaN(kernel):
		return kernel, kernel
	case math.IsInf(x, 1):
		return 0, math.Inf(-1)
	case a >= uniformFrom && g.logScale-kernel <= a/2:
		eta := math.Sqrt(2 * deviance((x-a)/a, logx-math.Log(a)))
		return uniformTails(&gammaSeries, a, math.Copysign(eta, x-a))
	case x >= a+2:
		return fromUpper(kernel - math.Log(x-a+g.meanExcess(x)))
	case a < 1:
		// Every term is of order a, so the tail survives when the CDF is near 1.
		sum, term := 0.0, 1.0
		for n := 1.0; math.Abs(term) > epsilon; n++ {
			term *= -x / n
			sum += term / (a + n)
		}
		return fromLower(a*logx - g.logFactorial + math.Log1p(a*sum))
	}
	sum, term := 1.0, 1.0
	for n := 1.0; term > epsilon*sum; n++ {
		term *= x / (a + n)
		sum += term
	}
	return fromLower(kernel + math.Log(sum/a))
}

// meanExcess returns E(X - x | X > x) from Legendre's continued fraction, which
// is short for x well above a.
func (g Gamma) meanExcess(x float64) float64 {
	return 1 + fraction(func(n float64) (a, b float64) { return n * (g.a - n), x - g.a + 2*n + 1 })
}

// Excess returns E max(X-x, 0), for x >= 0.
func (g Gamma) Excess(x, logx float64) float64 {
	kernel := g.LogKernel(x, logx)
	_, logq := g.tails(x, logx, kernel)
	switch {
	case math.IsInf(logq, -1):
		return 0
	case x > g.a+2+3*math.Sqrt(g.a):
		return math.Exp(logq) * g.meanExcess(x)
	}
	return math.Exp(kernel) + (g.a-x)*math.Exp(logq)
}

// LogQuantile returns log x for the x with the given tails.
func (g Gamma) LogQuantile(logp, logq float64) float64 {
	return invert(func(u float64) (logp, logq, logf, slope float64) {
		x := numeric.Exp(u)
		logf = g.LogKernel(x, u)
		logp, logq = g.tails(x, u, logf)
		return logp, logq, logf, g.a - x
	}, logp, logq, g.guess(logp, logq))
}

// guess approximates LogQuantile.
func (g Gamma) guess(logp, logq float64) float64 {
	a := g.a
	// Near 0 the CDF is x^a exp(-ax/(a+1))/Γ(1+a).
	u := (logp + g.logFactorial) / a
	if r := math.Exp(u) / (a + 1); r < 0.25 || a < 0.3 && r < 0.45 {
		return u + r*(1+r)
	}
	// Far out the tail is x^a exp(-x)/(Γ(a) (x+1-a)).
	if a < 0.3 || -logq > 3+2*a {
		level := math.Log(a) - g.logFactorial - logq
		x := a + max(0.5, min(level, 0)-logq)
		for range 3 {
			x = max(a+0.3, level+a*math.Log(x)-math.Log(x+1-a))
		}
		return math.Log(x)
	}
	// Wilson and Hilferty (1931): the cube root is nearly normal.
	z := normal.Score(logp, logq)
	return math.Log(a) + 3*math.Log1p(z/(3*math.Sqrt(a))-1/(9*a))
}

// gammaSeries holds the Taylor coefficients of η/(λ-1), where
// η²/2 = λ - 1 - log λ and λ = x/a. They serve for |η| <= 1.
var gammaSeries = [28]float64{
	1, -1. / 3, 1. / 12, -2. / 135,
	1. / 864, 1. / 2835, -139. / 777600, 1. / 25515,
	-2.185448510679992e-06, -1.85406221071516e-06, 8.296711340953087e-07, -1.7665952736826078e-07,
	6.707853543401498e-09, 1.0261809784240309e-08, -4.382036018453353e-09, 9.14769958223679e-10,
	-2.5514193994946248e-11, -5.830772132550426e-11, 2.4361948020667415e-11, -5.0276692801141755e-12,
	1.1004392031956135e-13, 3.371763262400985e-13, -1.392388722418162e-13, 2.8534893807047445e-14,
	-5.139111834242572e-16, -1.9752288294349442e-15, 8.099521156704561e-16, -1.6522531216398162e-16,
}
