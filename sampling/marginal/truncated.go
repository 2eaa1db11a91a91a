package marginal

import (
	"errors"
	"fmt"
	"math"
	"reflect"
)

// Truncated is a law conditioned on Min <= X <= Max. The mass outside is spread
// over the rest, not piled on the bounds. Both bounds count, so write
// math.Inf for an open side:
//
//	marginal.Truncated{Law: marginal.Normal{Sigma: 1}, Min: 9, Max: math.Inf(1)}
//
// The range may lie so far in a tail that its probability underflows, unless the
// law is a count, a [Compound] or [Spliced].
type Truncated struct {
	Law      Law
	Min, Max float64 // Min < Max
}

// Check reports a bad parameter.
func (d Truncated) Check() error {
	if isNil(d.Law) {
		return errors.New("marginal: Truncated.Law is nil, want a law")
	}
	if math.IsNaN(d.Min) {
		return errors.New("marginal: Truncated.Min is NaN, want a number")
	}
	if err := d.Law.Check(); err != nil {
		return err
	}
	if err := wantOrdered("Truncated", d.Min, d.Max); err != nil {
		return fmt.Errorf("%w; for no upper bound write math.Inf(1)", err)
	}
	if d.resolve().Check() != nil {
		return fmt.Errorf("marginal: Truncated.Min is %v and Max is %v, want a range to which Law gives some probability", d.Min, d.Max)
	}
	return nil
}

func (Truncated) sealed() {}

// resolve returns the law that does the work: an Empirical on fewer values, a
// window on a continuous law, a restriction of another, or one that answers NaN.
func (d Truncated) resolve() Law {
	if !(d.Min < d.Max) {
		return invalid()
	}
	switch law := resolve(d.Law).(type) {
	case Empirical:
		return law.between(d.Min, d.Max)
	case window:
		return newWindow(law.law, max(law.lo.x, d.Min), min(law.hi.x, d.Max))
	case continuous:
		return newWindow(law, d.Min, d.Max)
	case counting, Compound, Spliced, restricted:
		return restrict(law, d.Min, d.Max)
	}
	return invalid()
}

// FromNormal returns the quantile at Φ(z).
func (d Truncated) FromNormal(z float64) float64 { return d.resolve().FromNormal(z) }

// CDF returns P(X <= x).
func (d Truncated) CDF(x float64) float64 { return d.resolve().CDF(x) }

// TailProb returns P(X > x).
func (d Truncated) TailProb(x float64) float64 { return d.resolve().TailProb(x) }

// LogTailProb returns log P(X > x).
func (d Truncated) LogTailProb(x float64) float64 { return d.resolve().LogTailProb(x) }

// Density returns the density at x, or NaN if the law has atoms.
func (d Truncated) Density(x float64) float64 { return d.resolve().Density(x) }

// Quantile returns the least x with CDF(x) >= p.
func (d Truncated) Quantile(p float64) float64 { return d.resolve().Quantile(p) }

// TailQuantile returns the least x with TailProb(x) <= q.
func (d Truncated) TailQuantile(q float64) float64 { return d.resolve().TailQuantile(q) }

// Mean returns E X.
func (d Truncated) Mean() float64 { return d.resolve().Mean() }

// Excess returns E max(X-x, 0).
func (d Truncated) Excess(x float64) float64 { return d.resolve().Excess(x) }

// invalid returns a law that fails Check, and so answers NaN to everything.
func invalid() Law { return Normal{} }

// isNil reports whether v is nil or a nil pointer.
func isNil[T any](v T) bool {
	r := reflect.ValueOf(v)
	return !r.IsValid() || r.Kind() == reflect.Pointer && r.IsNil()
}

// resolve returns law, with truncations worked out and nil made harmless.
func resolve(law Law) Law {
	if isNil(law) {
		return invalid()
	}
	if r, ok := law.(interface{ resolve() Law }); ok {
		return r.resolve()
	}
	return law
}
