package marginal

import (
	"cmp"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/special"
)

// Gamma is the law with density proportional to x^(Alpha-1) exp(-Beta·x). The
// chi-square with k degrees of freedom is Gamma{Alpha: k/2, Beta: 0.5}.
type Gamma struct {
	Alpha float64 // shape, above 0
	Beta  float64 // rate, not scale; above 0
}

// Check reports a bad parameter.
func (d Gamma) Check() error {
	return cmp.Or(wantPositive("Gamma.Alpha", d.Alpha), wantPositive("Gamma.Beta", d.Beta))
}

func (d Gamma) ok() bool { return isPositive(d.Alpha) && isPositive(d.Beta) }
func (Gamma) sealed()    {}

// standard returns Beta·x and its logarithm.
func (d Gamma) standard(x float64) (y, logy float64) {
	x = nanUnless(d.ok(), max(x, 0))
	y = d.Beta * x
	if y < 1e-300 {
		return y, numeric.Log(d.Beta) + numeric.Log(x)
	}
	return y, math.Log(y)
}

// FromNormal returns the quantile at Φ(z).
func (d Gamma) FromNormal(z float64) float64 { return d.invert(normal.LogTails(z)) }

// CDF returns P(X <= x).
func (d Gamma) CDF(x float64) float64 { return math.Exp(d.logCDF(x)) }

// TailProb returns P(X > x).
func (d Gamma) TailProb(x float64) float64 { return math.Exp(d.LogTailProb(x)) }

// LogTailProb returns log P(X > x).
func (d Gamma) LogTailProb(x float64) float64 {
	_, logq := special.NewGamma(d.Alpha).LogTails(d.standard(x))
	return logq
}

// Density returns the density at x.
func (d Gamma) Density(x float64) float64 { return math.Exp(d.logDensity(x)) }

// Quantile returns the x with CDF(x) = p.
func (d Gamma) Quantile(p float64) float64 { return d.invert(fromBelow(p)) }

// TailQuantile returns the x with TailProb(x) = q.
func (d Gamma) TailQuantile(q float64) float64 { return d.invert(fromAbove(q)) }

// Mean returns Alpha/Beta.
func (d Gamma) Mean() float64 { return nanUnless(d.ok(), d.Alpha/d.Beta) }

// Excess returns E max(X-x, 0).
func (d Gamma) Excess(x float64) float64 {
	return special.NewGamma(d.Alpha).Excess(d.standard(x))/d.Beta + max(-x, 0)
}

func (d Gamma) logCDF(x float64) float64 {
	logp, _ := special.NewGamma(d.Alpha).LogTails(d.standard(x))
	return logp
}

func (d Gamma) logDensity(x float64) float64 {
	if x <= 0 {
		return nanUnless(d.ok(), logDensityAtEdge(x, d.Alpha, d.Beta))
	}
	if math.IsInf(x, 1) {
		return nanUnless(d.ok(), -x)
	}
	return special.NewGamma(d.Alpha).LogKernel(d.standard(x)) - numeric.Log(x)
}

func (d Gamma) invert(logp, logq float64) float64 {
	return nanUnless(d.ok(), scaledExp(1/d.Beta, special.NewGamma(d.Alpha).LogQuantile(logp, logq)))
}

// logDensityAtEdge returns, for x <= 0, the log of a density that starts at 0
// like x^(shape-1), or at the given height if the shape is 1.
func logDensityAtEdge(x, shape, height float64) float64 {
	switch {
	case x < 0 || shape > 1:
		return math.Inf(-1)
	case shape < 1:
		return math.Inf(1)
	}
	return numeric.Log(height)
}
