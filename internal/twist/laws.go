package twist

import "math"

// A Point is a value with its probability.
type Point struct{ X, P float64 }

// Discrete is a law on finitely many points, in ascending order.
type Discrete []Point

// At returns the cumulants under the twist θ, from K(θ) = log Σ p·exp(θ·x).
func (d Discrete) At(theta float64) Cumulants {
	pivot := d[0].X // where exp(θ·x) is greatest, so that nothing overflows
	if theta > 0 {
		pivot = d[len(d)-1].X
	}
	var mass, first, second float64
	for _, p := range d {
		w := p.P * math.Exp(theta*(p.X-pivot))
		mass += w
		first += w * p.X
		second += w * p.X * p.X
	}
	mean := first / mass
	return Cumulants{Theta: theta, K: math.Log(mass) + theta*pivot, Mean: mean, Variance: second/mass - mean*mean}
}

// Probability returns that of a point under the twist, p·exp(θ·x - K(θ)).
func (c Cumulants) Probability(p Point) float64 { return p.P * math.Exp(-c.LogRatio(p.X)) }

// Bernoulli twists by θ a variable X that is 1 with probability p, and else 0. It returns
// the outcome that is then the likelier, the probability of the other, and the K(θ) of
// X - likelier. Measured from 0, θ·X and K(θ) would cancel under a strong twist.
func Bernoulli(p, theta float64) (likelier, other, k float64) {
	if p == 1 {
		return 1, 0, 0
	}
	rare, usual := p, 1-p
	if rare*math.Exp(theta) > usual {
		rare, usual = usual, rare
		likelier, theta = 1, -theta
	}
	mass := rare * math.Exp(theta)
	if change := rare * math.Expm1(theta); math.Abs(change) < 0.5 {
		k = math.Log1p(change)
	} else {
		k = math.Log(usual + mass)
	}
	return likelier, mass / (usual + mass), k
}

// A Factor is exp(θ·c) - 1, for a loss of c that comes with some probability p. It gives
// what [Bernoulli] does with no exponential, for loops over many p under a moderate θ ≥ 0.
type Factor float64

// NewFactor returns the factor of a loss of c under the twist θ.
func NewFactor(theta, c float64) Factor { return Factor(math.Expm1(theta * c)) }

// MGF returns exp K(θ) = 1 + p·f.
func (f Factor) MGF(p float64) float64 { return 1 + p*float64(f) }

// K returns log(1 + p·f).
func (f Factor) K(p float64) float64 { return math.Log1p(p * float64(f)) }

// Probability returns the twisted probability of the loss, p·(1 + f)/(1 + p·f).
func (f Factor) Probability(p float64) float64 { return (p + p*float64(f)) / f.MGF(p) }

// Occurs reports whether u is below that probability, without a division.
func (f Factor) Occurs(p, u float64) bool { return u*f.MGF(p) < p+p*float64(f) }
