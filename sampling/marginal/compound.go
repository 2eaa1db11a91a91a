package marginal

import (
	"errors"
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/compound"
	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// Compound is the law of the sum of a random number of independent claims, such as
// the yearly total of a line of insurance. Make one with [NewCompound].
type Compound struct {
	curve *compound.Curve
	mean  float64
	atoms bool
}

// NewCompound returns the law of the sum of count claims of the law severity. The
// count is a [Poisson], [NegativeBinomial] or [Binomial] with a mean of at most ten
// million, and claims are not negative.
//
// Nothing is simulated. Tilted Fourier transforms, after Grübel and Hermesmeier
// (1999), give both tails to 0.1% of themselves down to 1e-10, and mostly far
// beyond; past their reach a tail goes on in the shape that it has there. Claims
// on a lattice, such as whole numbers, give the exact steps. So do atoms that dwarf
// the other claims. The law is refined until it has its closed-form mean and variance.
func NewCompound(count, severity Law) (Compound, error) {
	if isNil(count) || isNil(severity) {
		return Compound{}, errors.New("marginal: the count or the severity is nil, want two laws")
	}
	if err := errors.Join(count.Check(), severity.Check()); err != nil {
		return Compound{}, err
	}
	n, ok := resolve(count).(counting)
	switch negative := severity.CDF(-math.SmallestNonzeroFloat64); {
	case !ok:
		return Compound{}, fmt.Errorf("marginal: the count is a %T, want a Poisson, NegativeBinomial or Binomial", count)
	case n.Mean() > 1e7:
		return Compound{}, fmt.Errorf("marginal: the count has the mean %v, want at most ten million", n.Mean())
	case negative > 1e-12:
		return Compound{}, fmt.Errorf("marginal: a claim is negative with probability %.3g, want none: use Truncated with a Min of 0", negative)
	}
	curve, err := compound.Total(n.Count, severity, 1e-250)
	if err != nil {
		return Compound{}, fmt.Errorf("marginal: the total cannot be worked out: %w", err)
	}
	d := Compound{curve: curve, atoms: n.CDF(0) > 0 || HasAtoms(severity)}
	if n.Mean() > 0 {
		d.mean = n.Mean() * severity.Mean()
	}
	return d, nil
}

// Check reports a Compound that did not come from NewCompound.
func (d Compound) Check() error {
	if d.curve == nil {
		return errors.New("marginal: Compound is empty, want one made by NewCompound")
	}
	return nil
}

func (Compound) sealed()        {}
func (d Compound) resolve() Law { return d }

// apply returns f of the curve at x, or NaN if there is no curve.
func (d Compound) apply(f func(*compound.Curve, float64) float64, x float64) float64 {
	if d.curve == nil {
		return math.NaN()
	}
	return f(d.curve, x)
}

func (d Compound) score(x float64) float64 { return d.apply((*compound.Curve).Score, x) }

// FromNormal returns the quantile at Φ(z).
func (d Compound) FromNormal(z float64) float64 { return d.apply((*compound.Curve).FromNormal, z) }

// CDF returns P(X <= x).
func (d Compound) CDF(x float64) float64 { return normal.CDF(d.score(x)) }

// TailProb returns P(X > x).
func (d Compound) TailProb(x float64) float64 { return normal.Tail(d.score(x)) }

// LogTailProb returns log P(X > x).
func (d Compound) LogTailProb(x float64) float64 { return normal.LogTail(d.score(x)) }

// Density returns the density at x, or NaN if the law has atoms, as it has at 0 if
// there may be no claim.
func (d Compound) Density(x float64) float64 {
	return nanUnless(!d.atoms, d.apply((*compound.Curve).Density, x))
}

// Quantile returns the least x with CDF(x) >= p.
func (d Compound) Quantile(p float64) float64 { return d.FromNormal(normal.Quantile(p)) }

// TailQuantile returns the least x with TailProb(x) <= q.
func (d Compound) TailQuantile(q float64) float64 { return d.FromNormal(normal.TailQuantile(q)) }

// Mean returns the mean count times the mean claim.
func (d Compound) Mean() float64 { return nanUnless(d.curve != nil, d.mean) }

// Excess returns E max(X-x, 0).
func (d Compound) Excess(x float64) float64 {
	if x <= 0 {
		return d.Mean() - x
	}
	return d.apply((*compound.Curve).Excess, x)
}
