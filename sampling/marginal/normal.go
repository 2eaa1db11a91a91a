package marginal

import (
	"cmp"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// Normal is the normal law.
type Normal struct {
	Mu    float64 // mean
	Sigma float64 // standard deviation, above 0
}

// Check reports a bad parameter.
func (d Normal) Check() error {
	return cmp.Or(wantFinite("Normal.Mu", d.Mu), wantPositive("Normal.Sigma", d.Sigma))
}

func (d Normal) ok() bool { return numeric.Finite(d.Mu) && isPositive(d.Sigma) }
func (Normal) sealed()    {}

func (d Normal) score(x float64) float64 { return nanUnless(d.ok(), (x-d.Mu)/d.Sigma) }

// FromNormal returns Mu + Sigma·z.
func (d Normal) FromNormal(z float64) float64 { return nanUnless(d.ok(), d.Mu+d.Sigma*z) }

// CDF returns P(X <= x).
func (d Normal) CDF(x float64) float64 { return normal.CDF(d.score(x)) }

// TailProb returns P(X > x).
func (d Normal) TailProb(x float64) float64 { return normal.Tail(d.score(x)) }

// LogTailProb returns log P(X > x).
func (d Normal) LogTailProb(x float64) float64 { return normal.LogTail(d.score(x)) }

// Density returns the density at x.
func (d Normal) Density(x float64) float64 { return math.Exp(d.logDensity(x)) }

// Quantile returns the x with CDF(x) = p.
func (d Normal) Quantile(p float64) float64 { return d.FromNormal(normal.Quantile(p)) }

// TailQuantile returns the x with TailProb(x) = q.
func (d Normal) TailQuantile(q float64) float64 { return d.FromNormal(normal.TailQuantile(q)) }

// Mean returns Mu.
func (d Normal) Mean() float64 { return nanUnless(d.ok(), d.Mu) }

// Excess returns E max(X-x, 0).
func (d Normal) Excess(x float64) float64 {
	z := d.score(x)
	return d.Sigma * normal.MeanExcess(z) * normal.Tail(z)
}

func (d Normal) logCDF(x float64) float64 { return normal.LogTail(-d.score(x)) }

func (d Normal) logDensity(x float64) float64 {
	return normal.LogDensity(d.score(x)) - numeric.Log(d.Sigma)
}

func (d Normal) invert(logp, logq float64) float64 { return d.FromNormal(normal.Score(logp, logq)) }

// LogNormal is the law of exp(Mu + Sigma·Z), for a standard normal Z.
type LogNormal struct {
	Mu    float64 // mean of log X
	Sigma float64 // standard deviation of log X, above 0
}

// Check reports a bad parameter.
func (d LogNormal) Check() error {
	return cmp.Or(wantFinite("LogNormal.Mu", d.Mu), wantPositive("LogNormal.Sigma", d.Sigma))
}

func (LogNormal) sealed() {}

func (d LogNormal) score(x float64) float64 { return Normal(d).score(numeric.Log(max(x, 0))) }

// FromNormal returns exp(Mu + Sigma·z).
func (d LogNormal) FromNormal(z float64) float64 { return numeric.Exp(Normal(d).FromNormal(z)) }

// CDF returns P(X <= x).
func (d LogNormal) CDF(x float64) float64 { return normal.CDF(d.score(x)) }

// TailProb returns P(X > x).
func (d LogNormal) TailProb(x float64) float64 { return normal.Tail(d.score(x)) }

// LogTailProb returns log P(X > x).
func (d LogNormal) LogTailProb(x float64) float64 { return normal.LogTail(d.score(x)) }

// Density returns the density at x.
func (d LogNormal) Density(x float64) float64 { return math.Exp(d.logDensity(x)) }

// Quantile returns the x with CDF(x) = p.
func (d LogNormal) Quantile(p float64) float64 { return d.FromNormal(normal.Quantile(p)) }

// TailQuantile returns the x with TailProb(x) = q.
func (d LogNormal) TailQuantile(q float64) float64 { return d.FromNormal(normal.TailQuantile(q)) }

// Mean returns exp(Mu + Sigma²/2).
func (d LogNormal) Mean() float64 { return d.FromNormal(d.Sigma / 2) }

// Excess returns E max(X-x, 0).
func (d LogNormal) Excess(x float64) float64 {
	z := d.score(x)
	switch {
	case x <= 0:
		return d.Mean() - x
	case math.IsInf(z, 1):
		return 0
	case z-d.Sigma < 3:
		return max(0, d.Mean()*normal.Tail(z-d.Sigma)-x*normal.Tail(z))
	}
	// Both terms hold x φ(z). Taken out, its rounding is not magnified.
	return math.Exp(math.Log(x)+normal.LogDensity(z)) * max(0, normal.Mills(z-d.Sigma)-normal.Mills(z))
}

func (d LogNormal) logCDF(x float64) float64 { return normal.LogTail(-d.score(x)) }

func (d LogNormal) logDensity(x float64) float64 {
	if x <= 0 {
		return nanUnless(Normal(d).ok(), math.Inf(-1))
	}
	u := numeric.Log(x)
	return Normal(d).logDensity(u) - u
}

func (d LogNormal) invert(logp, logq float64) float64 {
	return d.FromNormal(normal.Score(logp, logq))
}
