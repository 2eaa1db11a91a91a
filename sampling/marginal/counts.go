package marginal

import (
	"fmt"

	"github.com/tailrisk-go/tailrisk/internal/compound"
)

// mostCount keeps neighbouring counts apart as floats.
const mostCount = 1e15

func wantCount(field string, x float64) error {
	if 0 <= x && x <= mostCount {
		return nil
	}
	return fmt.Errorf("marginal: %s is %v, want from 0 to %g", field, x, mostCount)
}

// Poisson is the law of the number of independent events.
type Poisson struct {
	Lambda float64 // the mean, at least 0
}

// Check reports a bad parameter.
func (d Poisson) Check() error { return wantCount("Poisson.Lambda", d.Lambda) }

func (d Poisson) resolve() Law { return countingIf(d.Check(), compound.Count{Mean: d.Lambda}) }

func (Poisson) sealed() {}

// FromNormal returns the quantile at Φ(z).
func (d Poisson) FromNormal(z float64) float64 { return d.resolve().FromNormal(z) }

// CDF returns P(X <= x).
func (d Poisson) CDF(x float64) float64 { return d.resolve().CDF(x) }

// TailProb returns P(X > x).
func (d Poisson) TailProb(x float64) float64 { return d.resolve().TailProb(x) }

// LogTailProb returns log P(X > x).
func (d Poisson) LogTailProb(x float64) float64 { return d.resolve().LogTailProb(x) }

// Density returns NaN, since the law has none.
func (d Poisson) Density(x float64) float64 { return d.resolve().Density(x) }

// Quantile returns the least x with CDF(x) >= p.
func (d Poisson) Quantile(p float64) float64 { return d.resolve().Quantile(p) }

// TailQuantile returns the least x with TailProb(x) <= q.
func (d Poisson) TailQuantile(q float64) float64 { return d.resolve().TailQuantile(q) }

// Mean returns E X.
func (d Poisson) Mean() float64 { return d.resolve().Mean() }

// Excess returns E max(X-x, 0).
func (d Poisson) Excess(x float64) float64 { return d.resolve().Excess(x) }

// NegativeBinomial is the law of a Poisson count whose mean is itself gamma. With
// the usual parameters r and p, Mu is r·(1-p)/p and Variance is Mu/p.
type NegativeBinomial struct {
	Mu       float64 // the mean, above 0
	Variance float64 // at least Mu, which is Poisson
}

// Check reports a bad parameter.
func (d NegativeBinomial) Check() error {
	if !(0 < d.Mu && d.Mu <= mostCount) {
		return fmt.Errorf("marginal: NegativeBinomial.Mu is %v, want above 0 and at most %g", d.Mu, mostCount)
	}
	if !(d.Mu <= d.Variance && d.Variance <= 1e9*d.Mu) {
		return fmt.Errorf("marginal: NegativeBinomial.Variance is %v, want from 1 to 1e9 times Mu, which is %v", d.Variance, d.Mu)
	}
	return nil
}

func (d NegativeBinomial) resolve() Law {
	return countingIf(d.Check(), compound.Count{Mean: d.Mu, Contagion: (d.Variance - d.Mu) / d.Mu / d.Mu})
}

func (NegativeBinomial) sealed() {}

// FromNormal returns the quantile at Φ(z).
func (d NegativeBinomial) FromNormal(z float64) float64 { return d.resolve().FromNormal(z) }

// CDF returns P(X <= x).
func (d NegativeBinomial) CDF(x float64) float64 { return d.resolve().CDF(x) }

// TailProb returns P(X > x).
func (d NegativeBinomial) TailProb(x float64) float64 { return d.resolve().TailProb(x) }

// LogTailProb returns log P(X > x).
func (d NegativeBinomial) LogTailProb(x float64) float64 { return d.resolve().LogTailProb(x) }

// Density returns NaN, since the law has none.
func (d NegativeBinomial) Density(x float64) float64 { return d.resolve().Density(x) }

// Quantile returns the least x with CDF(x) >= p.
func (d NegativeBinomial) Quantile(p float64) float64 { return d.resolve().Quantile(p) }

// TailQuantile returns the least x with TailProb(x) <= q.
func (d NegativeBinomial) TailQuantile(q float64) float64 { return d.resolve().TailQuantile(q) }

// Mean returns E X.
func (d NegativeBinomial) Mean() float64 { return d.resolve().Mean() }

// Excess returns E max(X-x, 0).
func (d NegativeBinomial) Excess(x float64) float64 { return d.resolve().Excess(x) }

// Binomial is the law of the number of successes in independent trials.
type Binomial struct {
	N int     // the trials, at least 0
	P float64 // the chance of each, from 0 to 1
}

// Check reports a bad parameter.
func (d Binomial) Check() error {
	if !isProbability(d.P) {
		return fmt.Errorf("marginal: Binomial.P is %v, want from 0 to 1", d.P)
	}
	return wantCount("Binomial.N", float64(d.N))
}

func (d Binomial) resolve() Law {
	if err := d.Check(); err != nil || d.N == 0 {
		return countingIf(err, compound.Count{})
	}
	return counting{compound.Count{Mean: float64(d.N) * d.P, Contagion: -1 / float64(d.N)}, float64(d.N), d.P}
}

func (Binomial) sealed() {}

// FromNormal returns the quantile at Φ(z).
func (d Binomial) FromNormal(z float64) float64 { return d.resolve().FromNormal(z) }

// CDF returns P(X <= x).
func (d Binomial) CDF(x float64) float64 { return d.resolve().CDF(x) }

// TailProb returns P(X > x).
func (d Binomial) TailProb(x float64) float64 { return d.resolve().TailProb(x) }

// LogTailProb returns log P(X > x).
func (d Binomial) LogTailProb(x float64) float64 { return d.resolve().LogTailProb(x) }

// Density returns NaN, since the law has none.
func (d Binomial) Density(x float64) float64 { return d.resolve().Density(x) }

// Quantile returns the least x with CDF(x) >= p.
func (d Binomial) Quantile(p float64) float64 { return d.resolve().Quantile(p) }

// TailQuantile returns the least x with TailProb(x) <= q.
func (d Binomial) TailQuantile(q float64) float64 { return d.resolve().TailQuantile(q) }

// Mean returns E X.
func (d Binomial) Mean() float64 { return d.resolve().Mean() }

// Excess returns E max(X-x, 0).
func (d Binomial) Excess(x float64) float64 { return d.resolve().Excess(x) }
