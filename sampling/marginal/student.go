package marginal

import (
	"cmp"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/special"
)

// StudentT is the law of Mu + Sigma·T, where T has Student's t law.
type StudentT struct {
	Mu    float64 // centre
	Sigma float64 // scale, above 0; the standard deviation is Sigma·sqrt(Nu/(Nu-2))
	Nu    float64 // degrees of freedom, above 0
}

// Check reports a bad parameter.
func (d StudentT) Check() error {
	return cmp.Or(wantFinite("StudentT.Mu", d.Mu), wantPositive("StudentT.Sigma", d.Sigma),
		wantPositive("StudentT.Nu", d.Nu))
}

func (d StudentT) ok() bool { return numeric.Finite(d.Mu) && isPositive(d.Sigma) && isPositive(d.Nu) }
func (StudentT) sealed()    {}

func (d StudentT) standard(x float64) float64 { return nanUnless(d.ok(), (x-d.Mu)/d.Sigma) }

// FromNormal returns the quantile at Φ(z).
func (d StudentT) FromNormal(z float64) float64 {
	return nanUnless(d.ok(), d.Mu+d.Sigma*special.NewStudent(d.Nu).FromNormal(z))
}

// CDF returns P(X <= x).
func (d StudentT) CDF(x float64) float64 { return math.Exp(d.logCDF(x)) }

// TailProb returns P(X > x).
func (d StudentT) TailProb(x float64) float64 { return math.Exp(d.LogTailProb(x)) }

// LogTailProb returns log P(X > x).
func (d StudentT) LogTailProb(x float64) float64 {
	return special.NewStudent(d.Nu).LogTail(d.standard(x))
}

// Density returns the density at x.
func (d StudentT) Density(x float64) float64 { return math.Exp(d.logDensity(x)) }

// Quantile returns the x with CDF(x) = p.
func (d StudentT) Quantile(p float64) float64 { return d.FromNormal(normal.Quantile(p)) }

// TailQuantile returns the x with TailProb(x) = q.
func (d StudentT) TailQuantile(q float64) float64 { return d.FromNormal(normal.TailQuantile(q)) }

// Mean returns Mu, or NaN if Nu <= 1.
func (d StudentT) Mean() float64 { return nanUnless(d.ok() && d.Nu > 1, d.Mu) }

// Excess returns E max(X-x, 0).
func (d StudentT) Excess(x float64) float64 {
	t := d.standard(x)
	if d.Nu <= 1 {
		return nanUnless(!math.IsNaN(t), math.Inf(1))
	}
	return d.Sigma * special.NewStudent(d.Nu).Excess(t)
}

func (d StudentT) logCDF(x float64) float64 {
	return special.NewStudent(d.Nu).LogTail(-d.standard(x))
}

func (d StudentT) logDensity(x float64) float64 {
	return special.NewStudent(d.Nu).LogDensity(d.standard(x)) - numeric.Log(d.Sigma)
}

func (d StudentT) invert(logp, logq float64) float64 {
	return d.FromNormal(normal.Score(logp, logq))
}
