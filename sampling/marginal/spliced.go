package marginal

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// Spliced is one law up to a threshold and another beyond it, such as observed
// claims with a generalised Pareto tail. Make one with [NewSpliced].
type Spliced struct {
	body, tail      Law // each given its side of the threshold
	threshold, mass float64
}

// NewSpliced returns the law that exceeds threshold with probability tailProb. It
// is then tail, given that tail exceeds threshold; and otherwise body, given that
// body does not. A tailProb of 0 means the body's own.
func NewSpliced(body, tail Law, threshold, tailProb float64) (Spliced, error) {
	if isNil(body) || isNil(tail) {
		return Spliced{}, errors.New("marginal: the body or the tail is nil, want two laws")
	}
	if err := cmp.Or(body.Check(), tail.Check(), wantFinite("the threshold", threshold)); err != nil {
		return Spliced{}, err
	}
	d := Spliced{body, tail, threshold, cmp.Or(tailProb, body.TailProb(threshold))}
	if body.TailProb(threshold) > 0 {
		d.body = Truncated{body, math.Inf(-1), threshold}.resolve()
	}
	if tail.CDF(threshold) > 0 {
		d.tail = Truncated{tail, math.Nextafter(threshold, math.Inf(1)), math.Inf(1)}.resolve()
	}
	switch {
	case d.body.Check() != nil:
		return Spliced{}, fmt.Errorf("marginal: the body has no probability up to the threshold %v, want some", threshold)
	case d.tail.Check() != nil:
		return Spliced{}, fmt.Errorf("marginal: the tail has no probability beyond the threshold %v, want some", threshold)
	case d.mass == 0:
		return Spliced{}, fmt.Errorf("marginal: the body never exceeds the threshold %v, so want a tailProb", threshold)
	case !(0 < d.mass && d.mass < 1):
		return Spliced{}, fmt.Errorf("marginal: tailProb is %v, want between 0 and 1", d.mass)
	}
	return d, nil
}

// Check reports a Spliced that did not come from NewSpliced.
func (d Spliced) Check() error {
	if d.body == nil {
		return errors.New("marginal: Spliced is empty, want one made by NewSpliced")
	}
	return nil
}

func (Spliced) sealed()        {}
func (d Spliced) resolve() Law { return d }

// FromNormal returns the quantile at Φ(z).
func (d Spliced) FromNormal(z float64) float64 { return d.at(normal.CDF(z), normal.Tail(z)) }

// Quantile returns the least x with CDF(x) >= p.
func (d Spliced) Quantile(p float64) float64 { return d.at(p, 1-p) }

// TailQuantile returns the least x with TailProb(x) <= q.
func (d Spliced) TailQuantile(q float64) float64 { return d.at(1-q, q) }

// at returns the value whose lower tail is p and upper tail q.
func (d Spliced) at(p, q float64) float64 {
	switch {
	case d.body == nil || !isProbability(p) || !isProbability(q):
		return math.NaN()
	case q < d.mass*(1-1e-13):
		return d.tail.TailQuantile(q / d.mass)
	case p < q:
		return min(d.body.Quantile(min(p/(1-d.mass), 1)), d.threshold)
	}
	// A body is not truncated if its tail at the threshold underflows.
	return min(d.body.TailQuantile(max(q-d.mass, 0)/(1-d.mass)), d.threshold)
}

// mix returns the average of f over the two parts.
func (d Spliced) mix(f func(Law, float64) float64, x float64) float64 {
	if d.body == nil {
		return math.NaN()
	}
	return (1-d.mass)*f(d.body, x) + d.mass*f(d.tail, x)
}

// CDF returns P(X <= x).
func (d Spliced) CDF(x float64) float64 { return min(d.mix(Law.CDF, x), 1) }

// TailProb returns P(X > x).
func (d Spliced) TailProb(x float64) float64 { return min(d.mix(Law.TailProb, x), 1) }

// LogTailProb returns log P(X > x).
func (d Spliced) LogTailProb(x float64) float64 {
	if d.body != nil && x >= d.threshold {
		return math.Log(d.mass) + d.tail.LogTailProb(x)
	}
	return logOf(d.TailProb(x), d.CDF(x))
}

// Density returns the density at x, or NaN if the law has atoms.
func (d Spliced) Density(x float64) float64 { return d.mix(Law.Density, x) }

// Mean returns E X.
func (d Spliced) Mean() float64 {
	return d.mix(func(law Law, _ float64) float64 { return law.Mean() }, 0)
}

// Excess returns E max(X-x, 0).
func (d Spliced) Excess(x float64) float64 { return d.mix(Law.Excess, x) }
