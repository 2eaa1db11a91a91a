package compound

import (
	"math"
	"math/cmplx"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Count is a law of Panjer's class, with variance Mean + Contagion·Mean². The
// contagion is 0 for Poisson, 1/r for negative binomial and -1/n for binomial.
type Count struct{ Mean, Contagion float64 }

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

// logPGF returns log E (1 + u)^N, for a real u ≥ -1.
func (c Count) logPGF(u float64) float64 {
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

// tilted returns the count whose masses are this one's times m^N, and log E m^N.
func (c Count) tilted(logM float64) (Count, float64) {
	if c.Contagion < 0 {
		hit := math.Log(c.chance()) + logM
		each := numeric.LogAdd(math.Log1p(-c.chance()), hit)
		return Count{c.most() * math.Exp(hit-each), c.Contagion}, c.most() * each
	}
	logMean := c.logPGF(math.Expm1(logM))
	if !numeric.Finite(logMean) {
		return c, math.Inf(1)
	}
	return Count{c.Mean * math.Exp(logM+c.Contagion*logMean), c.Contagion}, logMean
}

// first returns P(N = 0) and P(N = 1).
func (c Count) first() (none, one float64) {
	none = math.Exp(c.logPGF(-1))
	if c.Contagion < 0 {
		return none, c.Mean * math.Pow(1-c.chance(), c.most()-1)
	}
	return none, none * c.Mean / (1 + c.Contagion*c.Mean)
}

// several returns P(N > 1).
func (c Count) several() float64 {
	_, one := c.first()
	return max(-math.Expm1(c.logPGF(-1))-one, 0)
}
