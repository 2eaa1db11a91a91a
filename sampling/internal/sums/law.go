package sums

import (
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/twist"
	"github.com/tailrisk-go/tailrisk/internal/variate"
	"gonum.org/v1/gonum/stat/distuv"
)

// A law is that of c·X, where X is N(0, 1), gamma(n, 1), Poisson(n) or, for
// the kind Bernoulli, binomial(n, p).
type law struct {
	kind    Kind
	c, rest float64 // see decimal
	n, p    float64
}

// counts reports whether l moves in steps of c.
func (l *law) counts() bool { return l.kind == Poisson || l.kind == Bernoulli }

// constant reports whether l is a sure event, which is how a constant is held.
func (l *law) constant() bool { return l.kind == Bernoulli && l.p == 1 }

func (l *law) sd() float64 {
	v := l.n
	switch l.kind {
	case Normal:
		v = 1
	case Bernoulli:
		v *= l.p * (1 - l.p)
	}
	return math.Abs(l.c) * math.Sqrt(v)
}

// A twisted is the law of a law's X under a twist.
type twisted struct {
	// value is the mean of a normal or a Poisson, the scale of a gamma, or the
	// probability of a Bernoulli's rarer outcome.
	value float64
	// anchor is n if that outcome is failure, and else 0. X is measured from
	// it: under a strong twist, θ·S and K(θ) would otherwise cancel.
	anchor float64
}

// twist returns the law of X under the density exp(t·X - k(t)), where t = θ·c
// and k is the cumulant function of X - anchor. It also returns k(t) and k'(t),
// which are +Inf from a gamma's pole on.
func (l *law) twist(theta float64) (q twisted, k, slope float64) {
	t := theta * l.c
	switch l.kind {
	case Normal:
		return twisted{value: t}, t * t / 2, t
	case Gamma:
		if t >= 1 {
			return q, math.Inf(1), math.Inf(1)
		}
		return twisted{value: 1 / (1 - t)}, -l.n * math.Log1p(-t), l.n / (1 - t)
	case Poisson:
		mean := l.n * math.Exp(t)
		return twisted{value: mean}, l.n * math.Expm1(t), mean
	}
	likelier, other, k := twist.Bernoulli(l.p, t)
	return twisted{value: other, anchor: likelier * l.n}, l.n * k, (1 - 2*likelier) * l.n * other
}

// draw returns X under q.
func (l *law) draw(rng *rand.Rand, q twisted) float64 {
	switch l.kind {
	case Normal:
		return q.value + rng.NormFloat64()
	case Gamma:
		return q.value * gamma(rng, l.n)
	case Poisson:
		return poisson(rng, q.value)
	}
	return math.Abs(q.anchor - variate.Binomial(rng, l.n, q.value))
}

func gamma(rng *rand.Rand, shape float64) float64 {
	return distuv.Gamma{Alpha: shape, Beta: 1, Src: rng}.Rand()
}

// poisson counts the arrivals of a unit Poisson process before the time mean,
// skipping to the m-th as Ahrens and Dieter (1974) do. It is exact
// at any size; gonum's rejects by differences of log gammas, which lose their
// digits at large counts.
func poisson(rng *rand.Rand, mean float64) (k float64) {
	const few = 12 // the mean under which arrivals are drawn one by one
	for mean > few {
		m := math.Floor(max(mean-2*math.Sqrt(mean), few))
		arrival := gamma(rng, m)
		if arrival >= mean {
			return k + variate.Binomial(rng, m-1, mean/arrival)
		}
		k += m
		mean -= arrival
	}
	for t := rng.ExpFloat64(); t < mean; t += rng.ExpFloat64() {
		k++
	}
	return k
}
