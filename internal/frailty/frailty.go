// Package frailty holds the mathematics of copulas whose coordinates are
// independent once a positive variable V, the frailty, is known.
//
// An Archimedean copula whose generator ψ is the Laplace transform of V has
//
//	U_i = ψ(E_i/V), so that P(U_i ≤ u | V) = exp(-V ψ⁻¹(u)),
//
// for independent unit exponentials E_i: Marshall and Olkin (1988), "Families
// of multivariate distributions". Everything here is in logarithms, since under
// strong dependence V leaves the range of a float64 in ordinary draws.
package frailty

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/special"
)

// negligible is a log x below which 1 + x is 1 in a float64.
const negligible = -40

// A Family is an Archimedean copula. Its parameter is the caller's to check.
type Family interface {
	// Inputs returns the number of standard normals that make the frailty.
	Inputs() int
	// LogV returns log V from the first Inputs entries of z.
	LogV(z []float64) float64
	// Score returns the normal score Φ⁻¹(ψ(t)) from log t.
	Score(logT float64) float64
}

// Clayton has ψ(t) = (1 + t)^(-1/θ) for θ > 0, and V is gamma of shape 1/θ.
type Clayton struct{ Theta float64 }

// Inputs returns 1.
func (Clayton) Inputs() int { return 1 }

// LogV rises with z[0].
func (c Clayton) LogV(z []float64) float64 { return special.LogGammaFromNormal(1/c.Theta, z[0]) }

// Score uses -log ψ(t) = log(1 + t)/θ.
func (c Clayton) Score(logT float64) float64 {
	switch {
	case logT < negligible:
		return scoreFromLog(logT - math.Log(c.Theta))
	case logT > -negligible:
		return score(logT / c.Theta)
	}
	return score(math.Log1p(math.Exp(logT)) / c.Theta)
}

// Gumbel has ψ(t) = exp(-t^α) for α = 1/θ ≤ 1, and V is positive stable of
// index α.
type Gumbel struct{ Theta float64 }

// Inputs returns 2.
func (Gumbel) Inputs() int { return 2 }

// LogV rises with z[0] and z[1]. With β = 1 - α, a uniform p and a unit
// exponential W,
//
//	V^α = sin(απp)^α sin(βπp)^β / (sin(πp) W^β),
//
// by Kanter (1975), "Stable densities under change of scale and total
// variation inequalities".
func (g Gumbel) LogV(z []float64) float64 {
	if g.Theta == 1 {
		return 0
	}
	α, β := 1/g.Theta, (g.Theta-1)/g.Theta
	// V has a limit as p → 0, and has reached it by z = -10.
	z0 := max(z[0], -10)
	p, q := normal.CDF(z0), normal.Tail(z0)
	var logSin float64
	if q > 1e-20 {
		logSin = logSinPi(p, q)
	} else {
		logSin = math.Log(math.Pi) + normal.LogTail(z0)
	}
	return g.Theta * (α*logSinPi(α*p, β+α*q) + β*logSinPi(β*p, α+β*q) - logSin - β*LogExponential(z[1]))
}

// Score uses -log ψ(t) = t^α.
func (g Gumbel) Score(logT float64) float64 { return scoreFromLog(logT / g.Theta) }

// logSinPi returns log sin(πx). It takes 1 - x too, which x near 1 has lost.
func logSinPi(x, oneMinusX float64) float64 {
	return math.Log(math.Sin(math.Pi * min(x, oneMinusX)))
}

// LogExponential returns log E for the unit exponential E = -log Φ(z), which
// falls as z rises.
func LogExponential(z float64) float64 {
	if z > 9 { // -log(1 - q) is q
		return normal.LogTail(z)
	}
	return math.Log(-normal.LogTail(-z))
}

// score returns Φ⁻¹(exp(-e)).
func score(e float64) float64 {
	if e > math.Ln2 {
		return -normal.LogTailQuantile(-e)
	}
	return normal.TailQuantile(-math.Expm1(-e))
}

// scoreFromLog is the inverse of LogExponential.
func scoreFromLog(logE float64) float64 {
	if logE < negligible {
		return normal.LogTailQuantile(logE)
	}
	return score(math.Exp(logE))
}
