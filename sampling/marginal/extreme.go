package marginal

import (
	"cmp"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/special"
)

// Weibull is the law with tail exp(-(x/Lambda)^K) for x >= 0.
type Weibull struct {
	K      float64 // shape, above 0; below 1 the tail is heavy
	Lambda float64 // scale, above 0
}

// Check reports a bad parameter.
func (d Weibull) Check() error {
	return cmp.Or(wantPositive("Weibull.K", d.K), wantPositive("Weibull.Lambda", d.Lambda))
}

func (d Weibull) ok() bool { return isPositive(d.K) && isPositive(d.Lambda) }
func (Weibull) sealed()    {}

// standard returns the logarithm of (x/Lambda)^K, a unit exponential.
func (d Weibull) standard(x float64) float64 {
	return nanUnless(d.ok(), d.K*logRatio(max(x, 0), d.Lambda))
}

// FromNormal returns the quantile at Φ(z).
func (d Weibull) FromNormal(z float64) float64 { return d.invert(normal.LogTails(z)) }

// CDF returns P(X <= x).
func (d Weibull) CDF(x float64) float64 { return math.Exp(d.logCDF(x)) }

// TailProb returns P(X > x).
func (d Weibull) TailProb(x float64) float64 { return math.Exp(d.LogTailProb(x)) }

// LogTailProb returns log P(X > x).
func (d Weibull) LogTailProb(x float64) float64 { return -numeric.Exp(d.standard(x)) }

// Density returns the density at x.
func (d Weibull) Density(x float64) float64 { return math.Exp(d.logDensity(x)) }

// Quantile returns the x with CDF(x) = p.
func (d Weibull) Quantile(p float64) float64 { return d.invert(fromBelow(p)) }

// TailQuantile returns the x with TailProb(x) = q.
func (d Weibull) TailQuantile(q float64) float64 { return d.invert(fromAbove(q)) }

// Mean returns Lambda·Γ(1 + 1/K).
func (d Weibull) Mean() float64 {
	return nanUnless(d.ok(), scaledExp(d.Lambda, special.LogFactorial(1/d.K)))
}

// Excess returns E max(X-x, 0).
func (d Weibull) Excess(x float64) float64 {
	// The integral of the tail is the mean times a gamma tail.
	u := d.standard(x)
	_, logq := special.NewGamma(1/d.K).LogTails(numeric.Exp(u), u)
	return scaledExp(d.Lambda, special.LogFactorial(1/d.K)+logq) + max(-x, 0)
}

func (d Weibull) logCDF(x float64) float64 { return logExponentialCDF(d.standard(x)) }

func (d Weibull) logDensity(x float64) float64 {
	if x <= 0 {
		return nanUnless(d.ok(), logDensityAtEdge(x, d.K, 1/d.Lambda))
	}
	return logExponentialDensity(d.standard(x)) + logRatio(d.K, x)
}

func (d Weibull) invert(logp, logq float64) float64 {
	return nanUnless(d.ok(), scaledExp(d.Lambda, logExponentialQuantile(logp, logq)/d.K))
}

// Gumbel is the law of maxima, with CDF exp(-exp(-(x-Mu)/Beta)). It is gonum's
// GumbelRight.
type Gumbel struct {
	Mu   float64 // mode
	Beta float64 // scale, above 0
}

// Check reports a bad parameter.
func (d Gumbel) Check() error {
	return cmp.Or(wantFinite("Gumbel.Mu", d.Mu), wantPositive("Gumbel.Beta", d.Beta))
}

func (d Gumbel) ok() bool { return numeric.Finite(d.Mu) && isPositive(d.Beta) }
func (Gumbel) sealed()    {}

const eulerGamma = 0.57721566490153286060651209008240

// standard returns (Mu-x)/Beta, the logarithm of a unit exponential.
func (d Gumbel) standard(x float64) float64 { return nanUnless(d.ok(), (d.Mu-x)/d.Beta) }

// FromNormal returns the quantile at Φ(z).
func (d Gumbel) FromNormal(z float64) float64 { return d.invert(normal.LogTails(z)) }

// CDF returns P(X <= x).
func (d Gumbel) CDF(x float64) float64 { return math.Exp(d.logCDF(x)) }

// TailProb returns P(X > x).
func (d Gumbel) TailProb(x float64) float64 { return math.Exp(d.LogTailProb(x)) }

// LogTailProb returns log P(X > x).
func (d Gumbel) LogTailProb(x float64) float64 { return logExponentialCDF(d.standard(x)) }

// Density returns the density at x.
func (d Gumbel) Density(x float64) float64 { return math.Exp(d.logDensity(x)) }

// Quantile returns the x with CDF(x) = p.
func (d Gumbel) Quantile(p float64) float64 { return d.invert(fromBelow(p)) }

// TailQuantile returns the x with TailProb(x) = q.
func (d Gumbel) TailQuantile(q float64) float64 { return d.invert(fromAbove(q)) }

// Mean returns Mu + γ·Beta, with Euler's γ.
func (d Gumbel) Mean() float64 { return nanUnless(d.ok(), d.Mu+eulerGamma*d.Beta) }

// Excess returns E max(X-x, 0).
func (d Gumbel) Excess(x float64) float64 {
	y := math.Exp(d.standard(x))
	if y > 40 {
		return d.Mean() - x
	}
	// Beta·Ein(y), by the series exp(-y) Σ H(n) yⁿ/n!, whose terms are positive.
	sum, term, harmonic := 0.0, 1.0, 0.0
	for n := 1.0; term > 1e-17*sum; n++ {
		term *= y / n
		harmonic += 1 / n
		sum += harmonic * term
	}
	return d.Beta * math.Exp(-y) * sum
}

func (d Gumbel) logCDF(x float64) float64 { return -numeric.Exp(d.standard(x)) }

func (d Gumbel) logDensity(x float64) float64 {
	return logExponentialDensity(d.standard(x)) - numeric.Log(d.Beta)
}

func (d Gumbel) invert(logp, logq float64) float64 {
	return nanUnless(d.ok(), d.Mu-d.Beta*logExponentialQuantile(logq, logp))
}

// Both laws are maps of U = log E, for a unit exponential E. Below
// linearBelow, P(U <= u) is exp(u) to the last digit.
const linearBelow = -40

// logExponentialCDF returns log P(U <= u).
func logExponentialCDF(u float64) float64 {
	if u < linearBelow {
		return u
	}
	return numeric.LogComplement(-math.Exp(u))
}

// logExponentialDensity returns the log density of U.
func logExponentialDensity(u float64) float64 {
	if math.IsInf(u, 1) {
		return -u
	}
	return u - numeric.Exp(u)
}

// logExponentialQuantile returns the u at which U has the given tails.
func logExponentialQuantile(logp, logq float64) float64 {
	if logp < linearBelow {
		return logp
	}
	return numeric.Log(-logq)
}
