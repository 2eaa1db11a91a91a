package variate

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/special"
)

// BinomialQuantile returns the least k with P(K ≤ k) ≥ u, for K binomial and
// 0 < u < 1. For one u it rises with both n and p, which pairs two draws.
func BinomialQuantile(n, p, u float64) float64 {
	switch {
	case n == 0 || !(p > 0):
		return 0
	case p >= 1:
		return n
	case p > 0.5:
		return n - BinomialQuantile(n, 1-p, 1-u)
	case n*p < 20:
		k, odds := 0.0, p/(1-p)
		for mass := math.Exp(n * math.Log1p(-p)); u > mass && mass > 1e-18 && k < n; k++ {
			u, mass = u-mass, mass*(odds*(n-k)/(k+1))
		}
		return k
	}
	// The Cornish-Fisher expansion settles k unless it falls within its error of a
	// whole number.
	w, q := normal.Quantile(u), 1-p
	variance := n * p * q
	sd, square := math.Sqrt(variance), w*w
	x := n*p + sd*w + (2+2*p+(q-p)*square)/6 + w*(14*p*q-2-(1+2*p*q)*square)/(72*sd)
	margin := (4+square*(2+square))/(120*variance) + 1e-15*x
	k := min(max(math.Floor(x-margin), 0), n)
	if x+margin < k+1 && square < 9 {
		return k
	}
	below := func(k float64) bool { // P(K ≤ k) < u
		above, _ := special.NewBeta(k+1, n-k).LogTails(p)
		return above > math.Log1p(-u)
	}
	for square >= 9 && k > 0 && !below(k-1) {
		k--
	}
	for k < n && below(k) {
		k++
	}
	return k
}
