package marginal

import (
	"cmp"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// GeneralizedPareto is the law of peaks over a threshold, with tail
// (1 + Xi·(x-Mu)/Sigma)^(-1/Xi) for x >= Mu. It is exponential at Xi = 0, and
// ends at Mu - Sigma/Xi if Xi is negative.
type GeneralizedPareto struct {
	Mu    float64 // threshold
	Sigma float64 // scale, above 0
	Xi    float64 // shape; there is no variance from 1/2, and no mean from 1
}

// Check reports a bad parameter.
func (d GeneralizedPareto) Check() error {
	return cmp.Or(wantFinite("GeneralizedPareto.Mu", d.Mu), wantPositive("GeneralizedPareto.Sigma", d.Sigma),
		wantFinite("GeneralizedPareto.Xi", d.Xi))
}

func (d GeneralizedPareto) ok() bool {
	return numeric.Finite(d.Mu) && isPositive(d.Sigma) && numeric.Finite(d.Xi)
}
func (GeneralizedPareto) sealed() {}

// fromLogTail returns the value whose upper tail has this logarithm.
func (d GeneralizedPareto) fromLogTail(logq float64) float64 {
	switch t := -d.Xi * logq; {
	case !d.ok() || !(logq <= 0):
		return math.NaN()
	case d.Xi == 0 || math.Abs(t) < 1e-17:
		return d.Mu - d.Sigma*logq
	case t > 700:
		return d.Mu + scaledExp(d.Sigma/d.Xi, t)
	default:
		return d.Mu + d.Sigma*(math.Expm1(t)/d.Xi)
	}
}

// FromNormal returns the quantile at Φ(z).
func (d GeneralizedPareto) FromNormal(z float64) float64 { return d.fromLogTail(normal.LogTail(z)) }

// CDF returns P(X <= x).
func (d GeneralizedPareto) CDF(x float64) float64 { return -math.Expm1(d.LogTailProb(x)) }

// TailProb returns P(X > x).
func (d GeneralizedPareto) TailProb(x float64) float64 { return math.Exp(d.LogTailProb(x)) }

// LogTailProb returns log P(X > x).
func (d GeneralizedPareto) LogTailProb(x float64) float64 {
	over := max(x-d.Mu, 0)
	w := over / d.Sigma
	switch t := d.Xi * w; {
	case !d.ok():
		return math.NaN()
	case d.Xi == 0 || math.Abs(t) < 1e-17:
		return -w
	case t <= -1:
		return math.Inf(-1)
	case math.IsInf(t, 1):
		return -(numeric.Log(d.Xi) + logRatio(over, d.Sigma)) / d.Xi
	default:
		return -math.Log1p(t) / d.Xi
	}
}

// Density returns the density at x.
func (d GeneralizedPareto) Density(x float64) float64 { return math.Exp(d.logDensity(x)) }

// Quantile returns the x with CDF(x) = p.
func (d GeneralizedPareto) Quantile(p float64) float64 { return d.fromLogTail(math.Log1p(-p)) }

// TailQuantile returns the x with TailProb(x) = q.
func (d GeneralizedPareto) TailQuantile(q float64) float64 { return d.fromLogTail(numeric.Log(q)) }

// Mean returns Mu + Sigma/(1-Xi), or +Inf if Xi >= 1.
func (d GeneralizedPareto) Mean() float64 { return d.Mu + d.Excess(d.Mu) }

// Excess returns E max(X-x, 0).
func (d GeneralizedPareto) Excess(x float64) float64 {
	logq := d.LogTailProb(x)
	if d.Xi >= 1 && !math.IsNaN(logq) {
		return math.Inf(1)
	}
	return scaledExp(d.Sigma/(1-d.Xi), (1-d.Xi)*logq) + max(d.Mu-x, 0)
}

func (d GeneralizedPareto) logCDF(x float64) float64 { return numeric.LogComplement(d.LogTailProb(x)) }

func (d GeneralizedPareto) logDensity(x float64) float64 {
	logq := d.LogTailProb(x)
	if x < d.Mu || math.IsInf(logq, -1) {
		return nanUnless(d.ok(), math.Inf(-1))
	}
	return (1+d.Xi)*logq - numeric.Log(d.Sigma)
}

func (d GeneralizedPareto) invert(_, logq float64) float64 { return d.fromLogTail(logq) }

// Pareto is the law with tail (Xm/x)^Alpha for x >= Xm.
type Pareto struct {
	Xm    float64 // least value, above 0
	Alpha float64 // tail index, above 0; a mean needs more than 1, a variance more than 2
}

// Check reports a bad parameter.
func (d Pareto) Check() error {
	return cmp.Or(wantPositive("Pareto.Xm", d.Xm), wantPositive("Pareto.Alpha", d.Alpha),
		wantPositive("Pareto.Xm/Alpha", d.Xm/d.Alpha))
}

func (Pareto) sealed() {}

func (d Pareto) general() GeneralizedPareto {
	return GeneralizedPareto{Mu: d.Xm, Sigma: nanUnless(d.Alpha > 0, d.Xm/d.Alpha), Xi: 1 / d.Alpha}
}

// FromNormal returns the quantile at Φ(z).
func (d Pareto) FromNormal(z float64) float64 { return d.general().FromNormal(z) }

// CDF returns P(X <= x).
func (d Pareto) CDF(x float64) float64 { return d.general().CDF(x) }

// TailProb returns P(X > x).
func (d Pareto) TailProb(x float64) float64 { return d.general().TailProb(x) }

// LogTailProb returns log P(X > x).
func (d Pareto) LogTailProb(x float64) float64 { return d.general().LogTailProb(x) }

// Density returns the density at x.
func (d Pareto) Density(x float64) float64 { return d.general().Density(x) }

// Quantile returns the x with CDF(x) = p.
func (d Pareto) Quantile(p float64) float64 { return d.general().Quantile(p) }

// TailQuantile returns the x with TailProb(x) = q.
func (d Pareto) TailQuantile(q float64) float64 { return d.general().TailQuantile(q) }

// Mean returns Alpha·Xm/(Alpha-1), or +Inf if Alpha <= 1.
func (d Pareto) Mean() float64 { return d.general().Mean() }

// Excess returns E max(X-x, 0).
func (d Pareto) Excess(x float64) float64 { return d.general().Excess(x) }

func (d Pareto) logCDF(x float64) float64 { return d.general().logCDF(x) }

func (d Pareto) logDensity(x float64) float64 { return d.general().logDensity(x) }

func (d Pareto) invert(logp, logq float64) float64 { return d.general().invert(logp, logq) }

// Lomax is the Pareto law shifted to start at 0, with tail
// (1 + x/Lambda)^(-Alpha).
type Lomax struct {
	Lambda float64 // scale, above 0
	Alpha  float64 // tail index, above 0; a mean needs more than 1, a variance more than 2
}

// Check reports a bad parameter.
func (d Lomax) Check() error {
	return cmp.Or(wantPositive("Lomax.Lambda", d.Lambda), wantPositive("Lomax.Alpha", d.Alpha),
		wantPositive("Lomax.Lambda/Alpha", d.Lambda/d.Alpha))
}

func (Lomax) sealed() {}

func (d Lomax) general() GeneralizedPareto {
	return GeneralizedPareto{Sigma: nanUnless(d.Alpha > 0, d.Lambda/d.Alpha), Xi: 1 / d.Alpha}
}

// FromNormal returns the quantile at Φ(z).
func (d Lomax) FromNormal(z float64) float64 { return d.general().FromNormal(z) }

// CDF returns P(X <= x).
func (d Lomax) CDF(x float64) float64 { return d.general().CDF(x) }

// TailProb returns P(X > x).
func (d Lomax) TailProb(x float64) float64 { return d.general().TailProb(x) }

// LogTailProb returns log P(X > x).
func (d Lomax) LogTailProb(x float64) float64 { return d.general().LogTailProb(x) }

// Density returns the density at x.
func (d Lomax) Density(x float64) float64 { return d.general().Density(x) }

// Quantile returns the x with CDF(x) = p.
func (d Lomax) Quantile(p float64) float64 { return d.general().Quantile(p) }

// TailQuantile returns the x with TailProb(x) = q.
func (d Lomax) TailQuantile(q float64) float64 { return d.general().TailQuantile(q) }

// Mean returns Lambda/(Alpha-1), or +Inf if Alpha <= 1.
func (d Lomax) Mean() float64 { return d.general().Mean() }

// Excess returns E max(X-x, 0).
func (d Lomax) Excess(x float64) float64 { return d.general().Excess(x) }

func (d Lomax) logCDF(x float64) float64 { return d.general().logCDF(x) }

func (d Lomax) logDensity(x float64) float64 { return d.general().logDensity(x) }

func (d Lomax) invert(logp, logq float64) float64 { return d.general().invert(logp, logq) }
