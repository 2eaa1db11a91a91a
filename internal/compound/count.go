package compound

import (
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/twist"
)

// A Count is a law of Panjer's class, with variance Mean + Contagion·Mean². The
// contagion is 0 for Poisson, 1/r for negative binomial and -1/n for binomial.
type Count struct{ Mean, Contagion float64 }

// Fixed returns the count that is always n.
func Fixed(n float64) Count { return Count{n, -1 / n} }

// most returns the greatest count.
func (c Count) most() float64 {
	if c.Contagion < 0 {
		return math.Round(-1 / c.Contagion)
	}
	return math.Inf(1)
}

// chance returns that of each trial of a binomial count.
func (c Count) chance() float64 {
	if p := c.Mean / c.most(); p < 1-1e-15 {
		return p
	}
	return 1
}

// LogPGF returns log E (1 + u)^N, for a real u ≥ -1.
func (c Count) LogPGF(u float64) float64 {
	switch {
	case c.Contagion == 0:
		return c.Mean * u
	case c.Contagion < 0:
		return c.most() * math.Log1p(c.chance()*u)
	}
	return -math.Log1p(max(-c.Contagion*c.Mean*u, -1)) / c.Contagion
}

// pgf returns E (1 + u)^N.
func (c Count) pgf(u complex128) complex128 {
	exponent := complex(c.Mean, 0) * u
	if c.Contagion != 0 {
		re, im := -c.Contagion*real(exponent), -c.Contagion*imag(exponent)
		exponent = complex(-math.Log1p(max(re*(2+re)+im*im, -1))/2/c.Contagion, -math.Atan2(im, 1+re)/c.Contagion)
	}
	if real(exponent) < -60 {
		return 0
	}
	return cmplx.Exp(exponent)
}

// Twist returns the count under a twist of the total, given the cumulants of one claim
// under that twist, and the total's own. With M = exp K of the claim, the masses of N
// are multiplied by M^N, and the total has K = log E M^N.
func (c Count) Twist(claim twist.Cumulants) (Count, twist.Cumulants) {
	total := twist.Cumulants{Theta: claim.Theta}
	if c.Contagion < 0 {
		likelier, other, k := twist.Bernoulli(c.chance(), claim.K)
		c.Mean = c.most() * math.Abs(likelier-other)
		total.K = c.most() * (k + likelier*claim.K)
	} else {
		total.K = c.LogPGF(math.Expm1(claim.K))
		c.Mean *= math.Exp(claim.K + c.Contagion*total.K)
	}
	total.Mean = c.Mean * claim.Mean
	total.Variance = c.Mean*(claim.Variance+claim.Mean*claim.Mean) + c.Contagion*total.Mean*total.Mean
	return c, total
}

// first returns P(N = 0) and P(N = 1).
func (c Count) first() (none, one float64) {
	none = math.Exp(c.LogPGF(-1))
	if c.Contagion < 0 {
		return none, c.Mean * math.Pow(1-c.chance(), c.most()-1)
	}
	return none, none * c.Mean / (1 + c.Contagion*c.Mean)
}

// several returns P(N > 1).
func (c Count) several() float64 {
	_, one := c.first()
	return max(-math.Expm1(c.LogPGF(-1))-one, 0)
}

// given returns the count of the other claims, given k of one kind. A claim is of
// that kind with the chance share, and of another with the chance other.
func (c Count) given(k int, share, other float64) Count {
	if c.Contagion < 0 {
		left := c.most() - float64(k)
		if left == 0 || other == 0 {
			return Count{}
		}
		p := c.chance()
		return Count{left * (p * other / (1 - p + p*other)), -1 / left}
	}
	grown := 1 + c.Contagion*float64(k)
	return Count{grown * c.Mean * other / (1 + c.Contagion*c.Mean*share), c.Contagion / grown}
}

// masses returns P(N = first), P(N = first + 1) and so on, but for those under least.
// It returns nil if there are more than limit.
func (c Count) masses(least float64, limit int) (first int, masses []float64) {
	if c.Mean == 0 || c.Contagion < 0 && c.chance() == 1 {
		return int(math.Round(c.Mean)), []float64{1}
	}
	// ratio is P(N = j + 1)/P(N = j).
	ratio := func(j int) float64 {
		return c.Mean * (1 + c.Contagion*float64(j)) / (float64(j+1) * (1 + c.Contagion*c.Mean))
	}
	first = int(c.Mean)
	masses = []float64{1}
	for mass := 1.0; first > 0 && mass > least && len(masses) <= limit; first-- {
		mass /= ratio(first - 1)
		masses = append(masses, mass)
	}
	slices.Reverse(masses)
	for j, mass := int(c.Mean), 1.0; float64(j) < c.most() && mass > least && len(masses) <= limit; j++ {
		mass *= ratio(j)
		masses = append(masses, mass)
	}
	if len(masses) > limit {
		return 0, nil
	}
	floats.Scale(1/floats.Sum(masses), masses)
	return first, masses
}
