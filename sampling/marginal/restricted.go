package marginal

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// restricted is any law given lo < X <= hi. It serves where there is no density to
// work with, and needs a range whose probability does not underflow.
type restricted struct {
	law          Law
	lo, hi       float64
	below, above float64 // the law's mass outside
	mass         float64
}

// restrict returns law given least <= X <= most.
func restrict(law Law, least, most float64) Law {
	lo := math.Nextafter(least, math.Inf(-1))
	r := restricted{law: law, lo: lo, hi: most, below: law.CDF(lo), above: law.TailProb(most)}
	r.mass = massBetween(law, lo, most)
	if !(r.mass > 0) {
		return invalid()
	}
	return r
}

// massBetween returns P(a < X <= b), from the smaller pair of tails.
func massBetween(law Law, a, b float64) float64 {
	if q := law.TailProb(a); q < 0.5 {
		return max(q-law.TailProb(b), 0)
	}
	return max(law.CDF(b)-law.CDF(a), 0)
}

func (restricted) Check() error { return nil }
func (restricted) sealed()      {}

func (r restricted) CDF(x float64) float64 {
	return min(massBetween(r.law, r.lo, clamp(x, r.lo, r.hi))/r.mass, 1)
}

func (r restricted) TailProb(x float64) float64 {
	return min(massBetween(r.law, clamp(x, r.lo, r.hi), r.hi)/r.mass, 1)
}

func (r restricted) LogTailProb(x float64) float64 {
	q := r.TailProb(x)
	if q < 1e-300 && r.above == 0 && x < r.hi {
		return r.law.LogTailProb(x) - math.Log(r.mass)
	}
	return logOf(q, r.CDF(x))
}

func (r restricted) Density(x float64) float64 {
	f := r.law.Density(x) / r.mass
	if x <= r.lo || x > r.hi {
		return 0 * f
	}
	return f
}

func (r restricted) FromNormal(z float64) float64 { return r.at(normal.CDF(z), normal.Tail(z)) }
func (r restricted) Quantile(p float64) float64   { return r.at(p, 1-p) }
func (r restricted) TailQuantile(q float64) float64 {
	return r.at(1-q, q)
}

// at returns the value whose lower tail is p and upper tail q.
func (r restricted) at(p, q float64) float64 {
	if !isProbability(p) || !isProbability(q) {
		return math.NaN()
	}
	// The least share keeps the result off an atom just outside.
	const least = 1e-10
	below, above := r.below+max(p*r.mass, least*r.below), r.above+q*r.mass
	if below < above {
		return min(r.law.Quantile(below), r.hi)
	}
	if r.below > 0 {
		above = min(above, (r.above+r.mass)*(1-least))
	}
	return min(r.law.TailQuantile(above), r.hi)
}

func (r restricted) Mean() float64 {
	if least := r.Quantile(0); numeric.Finite(least) {
		return least + r.Excess(least)
	}
	if !numeric.Finite(r.law.Mean()) && math.IsInf(r.hi, 1) {
		return r.law.Mean()
	}
	far := r.Quantile(1e-14)
	return far + r.Excess(far)
}

func (r restricted) Excess(x float64) float64 {
	switch {
	case math.IsNaN(x):
		return x
	case x >= r.hi:
		return 0
	case math.IsInf(x, -1):
		return -x
	case x < r.lo:
		return r.Excess(r.lo) + (r.lo - x)
	case r.above == 0:
		return r.law.Excess(x) / r.mass
	}
	whole := r.law.Excess(x)
	if inside := whole - r.law.Excess(r.hi) - (r.hi-x)*r.above; inside > 1e-4*whole {
		return inside / r.mass
	}
	sum, _ := numeric.Integrate(r.TailProb, tolerance, x, r.hi)
	return sum
}
