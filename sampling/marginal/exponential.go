package marginal

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// Exponential is the law with tail exp(-Rate·x) for x >= 0.
type Exponential struct {
	Rate float64 // 1/mean, above 0
}

// Check reports a bad parameter.
func (d Exponential) Check() error { return wantPositive("Exponential.Rate", d.Rate) }

func (d Exponential) ok() bool { return isPositive(d.Rate) }
func (Exponential) sealed()    {}

// FromNormal returns the quantile at Φ(z).
func (d Exponential) FromNormal(z float64) float64 { return d.fromLogTail(normal.LogTail(z)) }

// CDF returns P(X <= x).
func (d Exponential) CDF(x float64) float64 { return -math.Expm1(d.LogTailProb(x)) }

// TailProb returns P(X > x).
func (d Exponential) TailProb(x float64) float64 { return math.Exp(d.LogTailProb(x)) }

// LogTailProb returns log P(X > x).
func (d Exponential) LogTailProb(x float64) float64 { return nanUnless(d.ok(), -d.Rate*max(x, 0)) }

// Density returns the density at x.
func (d Exponential) Density(x float64) float64 { return math.Exp(d.logDensity(x)) }

// Quantile returns the x with CDF(x) = p.
func (d Exponential) Quantile(p float64) float64 { return d.fromLogTail(math.Log1p(-p)) }

// TailQuantile returns the x with TailProb(x) = q.
func (d Exponential) TailQuantile(q float64) float64 { return d.fromLogTail(numeric.Log(q)) }

// Mean returns 1/Rate.
func (d Exponential) Mean() float64 { return nanUnless(d.ok(), 1/d.Rate) }

// Excess returns E max(X-x, 0).
func (d Exponential) Excess(x float64) float64 { return d.TailProb(x)/d.Rate + max(-x, 0) }

func (d Exponential) fromLogTail(logq float64) float64 {
	return nanUnless(d.ok() && logq <= 0, math.Abs(logq)/d.Rate)
}

func (d Exponential) logCDF(x float64) float64 { return numeric.LogComplement(d.LogTailProb(x)) }

func (d Exponential) logDensity(x float64) float64 {
	if x < 0 {
		return nanUnless(d.ok(), math.Inf(-1))
	}
	return numeric.Log(d.Rate) + d.LogTailProb(x)
}

func (d Exponential) invert(_, logq float64) float64 { return d.fromLogTail(logq) }
