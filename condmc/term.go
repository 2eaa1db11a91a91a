package condmc

import (
	"math"
	"reflect"
	"sync"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// A term is the law of one summand: a marginal as it is, or what is paid on a
// claim given that anything is.
type term struct {
	law        marginal.Law
	claim      bool
	deductible float64
	limit      float64 // +Inf for none
	paid       float64 // the chance that a claim passes the deductible

	mean      float64
	atoms     bool
	unbounded bool    // the right tail has no mean
	overLimit float64 // E(X - deductible - limit)⁺; +Inf if excess has no closed form
	cells     func() []cell
}

func newTerm(law marginal.Law) *term {
	t := &term{law: law, limit: math.Inf(1), paid: 1, mean: law.Mean(), atoms: marginal.HasAtoms(law)}
	t.unbounded = !numeric.Finite(law.Excess(law.Quantile(0.5)))
	t.cells = sync.OnceValue(t.cut)
	return t
}

func newClaim(l Line) *term {
	t := newTerm(l.Severity)
	t.claim, t.deductible, t.paid = true, l.Deductible, l.Severity.TailProb(l.Deductible)
	if l.Limit > 0 && numeric.Finite(l.Limit) {
		t.limit, t.overLimit = l.Limit, t.law.Excess(l.Deductible+l.Limit)
		t.atoms = t.atoms || t.law.TailProb(l.Deductible+l.Limit) > 0
		t.unbounded = false
	}
	// What is paid is a difference, which keeps no digits if nearly all is over the limit.
	t.mean = t.excess(0)
	if !numeric.Finite(t.limit) || t.overLimit < 1e4*t.mean*t.paid {
		return t
	}
	t.overLimit = math.Inf(1)
	points := []float64{0}
	for e := -60; e <= 0; e++ {
		points = append(points, math.Ldexp(t.limit, e))
	}
	t.mean, _ = numeric.Integrate(t.tail, 1e-12, points...)
	return t
}

func isNil(law marginal.Law) bool {
	v := reflect.ValueOf(law)
	return law == nil || v.Kind() == reflect.Pointer && v.IsNil()
}

// fromNormal returns the value whose normal score is z.
func (t *term) fromNormal(z float64) float64 {
	switch {
	case !t.claim:
		return t.law.FromNormal(z)
	case t.paid == 1:
		return min(t.law.FromNormal(z)-t.deductible, t.limit)
	}
	return t.fromTail(normal.Tail(z))
}

// fromTail returns what is paid on the claim that a share q of the paid ones exceed.
func (t *term) fromTail(q float64) float64 {
	// The factor keeps a law with an atom at the deductible above it.
	return min(max(t.law.TailQuantile(min(q, 1-1e-12)*t.paid)-t.deductible, 0), t.limit)
}

// gross returns the greatest claim that pays at most y > 0. Rounded, (x - d) + d
// may fall short of x, which would put an atom on the wrong side of a tie.
func (t *term) gross(y float64) float64 {
	x := y + t.deductible
	if !t.atoms || !numeric.Finite(x) {
		return x
	}
	x = math.Nextafter(x, math.Inf(1))
	for x-t.deductible > y {
		x = math.Nextafter(x, 0)
	}
	return x
}

func (t *term) tail(y float64) float64 {
	switch {
	case !t.claim:
		return t.law.TailProb(y)
	case y >= t.limit:
		return 0
	case y <= 0:
		return 1
	}
	return t.law.TailProb(t.gross(y)) / t.paid
}

func (t *term) cdf(y float64) float64 {
	switch {
	case !t.claim:
		return t.law.CDF(y)
	case y >= t.limit || y <= 0 || t.paid < 0.5:
		return 1 - t.tail(y)
	}
	return (t.law.CDF(t.gross(y)) - t.law.CDF(t.deductible)) / t.paid
}

func (t *term) density(y float64) float64 {
	if t.claim && y <= 0 {
		return 0
	}
	return t.law.Density(y+t.deductible) / t.paid
}

// excess returns E(Y - y)⁺, if overLimit is finite.
func (t *term) excess(y float64) float64 {
	switch {
	case !t.claim:
		return t.law.Excess(y)
	case y >= t.limit:
		return 0
	}
	return max(t.law.Excess(max(y, 0)+t.deductible)-t.overLimit, 0)/t.paid - min(y, 0)
}
