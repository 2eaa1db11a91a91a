package marginal

import (
	"cmp"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/special"
)

// Uniform is the law with a constant density from Min to Max.
type Uniform struct {
	Min, Max float64 // finite, with Min < Max
}

// Check reports a bad parameter.
func (d Uniform) Check() error {
	return cmp.Or(wantFinite("Uniform.Min", d.Min), wantFinite("Uniform.Max", d.Max),
		wantOrdered("Uniform", d.Min, d.Max), wantFinite("Uniform.Max - Min", d.Max-d.Min))
}

func (Uniform) sealed() {}

func (d Uniform) width() float64 { return nanUnless(isPositive(d.Max-d.Min), d.Max-d.Min) }

// at returns the point with CDF p and tail q, measured from the nearer end.
func (d Uniform) at(p, q float64) float64 {
	switch {
	case !isProbability(p) || !isProbability(q):
		return math.NaN()
	case p < q:
		return d.Min + p*d.width()
	}
	return d.Max - q*d.width()
}

// FromNormal returns the quantile at Φ(z).
func (d Uniform) FromNormal(z float64) float64 {
	if z < 0 {
		return d.Quantile(normal.CDF(z))
	}
	return d.TailQuantile(normal.Tail(z))
}

// CDF returns P(X <= x).
func (d Uniform) CDF(x float64) float64 { return clamp((x-d.Min)/d.width(), 0, 1) }

// TailProb returns P(X > x).
func (d Uniform) TailProb(x float64) float64 { return clamp((d.Max-x)/d.width(), 0, 1) }

// LogTailProb returns log P(X > x).
func (d Uniform) LogTailProb(x float64) float64 { return logOf(d.TailProb(x), d.CDF(x)) }

// Density returns the density at x.
func (d Uniform) Density(x float64) float64 {
	if x < d.Min || x > d.Max {
		return 0 / d.width()
	}
	return nanUnless(!math.IsNaN(x), 1/d.width())
}

// Quantile returns the x with CDF(x) = p.
func (d Uniform) Quantile(p float64) float64 { return d.at(p, 1-p) }

// TailQuantile returns the x with TailProb(x) = q.
func (d Uniform) TailQuantile(q float64) float64 { return d.at(1-q, q) }

// Mean returns the midpoint.
func (d Uniform) Mean() float64 { return d.at(0.5, 0.5) }

// Excess returns E max(X-x, 0).
func (d Uniform) Excess(x float64) float64 {
	q := d.TailProb(x)
	return d.width()*q*q/2 + max(d.Min-x, 0)
}

func (d Uniform) logCDF(x float64) float64 { return logOf(d.CDF(x), d.TailProb(x)) }

func (d Uniform) logDensity(x float64) float64 { return numeric.Log(d.Density(x)) }

func (d Uniform) invert(logp, logq float64) float64 {
	return d.at(math.Exp(logp), math.Exp(logq))
}

// Beta is the law on [0, 1] with density proportional to
// x^(Alpha-1) (1-x)^(Beta-1).
type Beta struct {
	Alpha, Beta float64 // shapes, above 0
}

// Check reports a bad parameter.
func (d Beta) Check() error {
	return cmp.Or(wantPositive("Beta.Alpha", d.Alpha), wantPositive("Beta.Beta", d.Beta))
}

func (d Beta) ok() bool { return isPositive(d.Alpha) && isPositive(d.Beta) }
func (Beta) sealed()    {}

func (d Beta) standard() special.Beta { return special.NewBeta(d.Alpha, d.Beta) }

// FromNormal returns the quantile at Φ(z).
func (d Beta) FromNormal(z float64) float64 { return d.invert(normal.LogTails(z)) }

// CDF returns P(X <= x).
func (d Beta) CDF(x float64) float64 { return math.Exp(d.logCDF(x)) }

// TailProb returns P(X > x).
func (d Beta) TailProb(x float64) float64 { return math.Exp(d.LogTailProb(x)) }

// LogTailProb returns log P(X > x).
func (d Beta) LogTailProb(x float64) float64 {
	_, logq := d.standard().LogTails(clamp(x, 0, 1))
	return logq
}

// Density returns the density at x.
func (d Beta) Density(x float64) float64 { return math.Exp(d.logDensity(x)) }

// Quantile returns the x with CDF(x) = p.
func (d Beta) Quantile(p float64) float64 { return d.invert(fromBelow(p)) }

// TailQuantile returns the x with TailProb(x) = q.
func (d Beta) TailQuantile(q float64) float64 { return d.invert(fromAbove(q)) }

// Mean returns Alpha/(Alpha+Beta).
func (d Beta) Mean() float64 { return nanUnless(d.ok(), d.Alpha/(d.Alpha+d.Beta)) }

// Excess returns E max(X-x, 0).
func (d Beta) Excess(x float64) float64 { return d.standard().Excess(clamp(x, 0, 1)) + max(-x, 0) }

func (d Beta) logCDF(x float64) float64 {
	logp, _ := d.standard().LogTails(clamp(x, 0, 1))
	return logp
}

func (d Beta) logDensity(x float64) float64 {
	if x < 0 || x > 1 {
		return nanUnless(d.ok(), math.Inf(-1))
	}
	return d.standard().LogDensity(x)
}

func (d Beta) invert(logp, logq float64) float64 {
	return nanUnless(d.ok(), d.standard().Quantile(logp, logq))
}
