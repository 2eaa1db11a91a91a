// Package variate draws normal, beta and binomial variables, exactly at any size
// and without allocating.
package variate

import (
	"math"
	"math/rand/v2"
)

// gamma returns a gamma variable with a shape of at least 1, after Marsaglia
// and Tsang (2000), "A simple method for generating gamma variables".
func gamma(rng *rand.Rand, shape float64) float64 {
	d := shape - 1.0/3
	c := 1 / math.Sqrt(9*d)
	for {
		z := rng.NormFloat64()
		v := 1 + c*z
		if v <= 0 {
			continue
		}
		v = v * v * v
		if u := rng.Float64(); u < 1-0.0331*z*z*z*z || math.Log(u) < z*z/2+d*(1-v+math.Log(v)) {
			return d * v
		}
	}
}

// Beta returns a beta variable with shapes a and b.
func Beta(rng *rand.Rand, a, b float64) float64 {
	// A gamma of shape a is one of a + 1 times exp(-E/a), which may underflow.
	var logOdds float64
	if a < 1 {
		a, logOdds = a+1, logOdds+rng.ExpFloat64()/a
	}
	if b < 1 {
		b, logOdds = b+1, logOdds-rng.ExpFloat64()/b
	}
	x, y := gamma(rng, a), gamma(rng, b)
	if logOdds != 0 {
		y *= math.Exp(logOdds)
	}
	return x / (x + y)
}

// Binomial counts how many of n uniforms fall below p, exactly. Drawing the
// order statistic expected nearest p settles all but about sqrt(np) of them
// (Devroye 1986, "Non-uniform random variate generation", section X.4).
func Binomial(rng *rand.Rand, n, p float64) (k float64) {
	switch {
	case n == 0 || !(p > 0):
		return 0
	case p > 0.5:
		return n - Binomial(rng, n, 1-p)
	case n*p > 16:
		rank := math.Floor(n * p)
		u := Beta(rng, rank, n+1-rank)
		if u >= p {
			return Binomial(rng, rank-1, p/u)
		}
		return rank + Binomial(rng, n-rank, (p-u)/(1-u))
	}
	// The gaps between successes are geometric.
	for gap := -1 / math.Log1p(-p); ; k++ {
		n -= math.Floor(rng.ExpFloat64()*gap) + 1
		if !(n >= 0) {
			return k
		}
	}
}
