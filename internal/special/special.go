// Package special gives the tails and quantiles of the gamma, beta and Student
// t laws. Probabilities are pairs of logarithms, logp of the CDF and logq of
// the tail, so that neither side is ever rounded to 0 or 1. A bad parameter or
// argument gives NaN.
//
// The functions are for single calls. The types keep what depends only on the
// parameters, and are faster for many.
package special

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

const (
	epsilon    = 0x1p-53
	eulerGamma = 0.57721566490153286060651209008240
)

func positive(x float64) bool { return 0 < x && x <= math.MaxFloat64 }

func fromLower(logp float64) (_, logq float64) { return logp, numeric.LogComplement(logp) }
func fromUpper(logq float64) (logp, _ float64) { return numeric.LogComplement(logq), logq }

// invert returns the u at which a law on the whole line has the given tails.
// At u, law gives both tails, the log density and the slope of that. The laws
// here have log-concave densities in u, so the log tails are nearly straight.
func invert(law func(u float64) (logp, logq, logf, slope float64), logp, logq, start float64) float64 {
	switch {
	case !(logp <= 0 && logq <= 0):
		return math.NaN()
	case math.IsInf(logp, -1):
		return math.Inf(-1)
	case math.IsInf(logq, -1):
		return math.Inf(1)
	case math.IsInf(start, 0):
		return start
	}
	return numeric.Halley(func(u float64) (g, slope, bend float64) {
		p, q, logf, s := law(u)
		if logp < logq {
			h := math.Exp(logf - p)
			return p - logp, h, s - h
		}
		h := math.Exp(logf - q)
		return logq - q, h, s + h
	}, start)
}

// fraction returns a1/(b1 + a2/(b2 + ...)) by the method of Lentz (1976), or
// NaN if it does not settle.
func fraction(term func(n float64) (a, b float64)) float64 {
	a1, f := term(1)
	c, d := f, 0.0
	for n := 2.0; n < 1e7; n++ {
		a, b := term(n)
		c, d = b+a/c, 1/(b+a*d)
		f *= c * d
		if !(math.Abs(c*d-1) > 4*epsilon) {
			return a1 / f
		}
	}
	return math.NaN()
}

// uniformTails returns the tails at η of the density proportional to
// exp(-aη²/2) Σ f[n] ηⁿ. This is Temme's uniform expansion for large a, summed
// by the recurrence of Gil, Segura and Temme (2012), "Efficient and accurate
// algorithms for the computation and inversion of the incomplete gamma
// function ratios".
func uniformTails(f *[28]float64, a, eta float64) (logp, logq float64) {
	var sum, b0, b1 float64 // b[n] and b[n+1]
	inverse := 1 / a
	for n := len(f) - 1; n >= 1; n-- {
		b0, b1 = f[n]+float64(n+1)*inverse*b1, b0
		sum = sum*eta + b0
	}
	z := eta * math.Sqrt(a)
	c := sum / ((f[0] + b1*inverse) * math.Sqrt(a))
	if z < 0 {
		return fromLower(normal.LogDensity(z) + math.Log(normal.Mills(-z)-c))
	}
	return fromUpper(normal.LogDensity(z) + math.Log(normal.Mills(z)+c))
}

// uniformFrom is the least a at which uniformTails has full precision.
const uniformFrom = 20

// deviance returns m - log(1+m), given log(1+m) for use away from m = 0.
func deviance(m, log1pm float64) float64 {
	if !(math.Abs(m) < 0.5) {
		return m - log1pm
	}
	// log(1+m) = 2 atanh(r), and m - 2r = mr.
	r := m / (2 + m)
	sum, power := 0.0, 1.0
	for n := 3.0; power > epsilon; n += 2 {
		power *= r * r
		sum += power / n
	}
	return r * (m - 2*sum)
}

// stirlingFrom is the least argument at which Stirling's series, whose
// coefficients follow, has full precision.
const stirlingFrom = 10

var stirlingSeries = [...]float64{1. / 12, -1. / 360, 1. / 1260, -1. / 1680, 1. / 1188, -691. / 360360, 1. / 156, -3617. / 122400}

// stirling returns log Γ(a) - (a - 1/2) log a + a - log(2π)/2.
func stirling(a float64) float64 {
	sum, w := 0.0, 1/(a*a)
	for k := len(stirlingSeries) - 1; k >= 0; k-- {
		sum = sum*w + stirlingSeries[k]
	}
	return sum / a
}

// LogFactorial returns log Γ(1+a) for a >= 0, accurate also for tiny a.
func LogFactorial(a float64) float64 {
	b := 1 + a
	if b == 1 {
		return -eulerGamma * a
	}
	l, _ := math.Lgamma(b)
	if a < 0.5 {
		l *= a / (b - 1) // undoes the rounding of 1 + a
	}
	return l
}

// logRising returns log Γ(b+a) - log Γ(b), without the cancellation that a
// much smaller a would bring.
func logRising(b, a float64) float64 {
	grown := 0.0 // Π (1 + a/b) - 1
	for ; b < stirlingFrom; b++ {
		grown += (1 + grown) * (a / b)
	}
	// Horner's rule for a polynomial's divided difference gives
	// stirling(b+a) - stirling(b).
	u, v := 1/b, 1/(b+a)
	var value, slope float64
	for k := len(stirlingSeries) - 1; k >= 0; k-- {
		slope = slope*v*v + value
		value = value*u*u + stirlingSeries[k]
	}
	rest := -a * u * v * (value + v*(u+v)*slope)
	return (b-0.5)*math.Log1p(a/b) + a*(math.Log(b+a)-1) + rest - math.Log1p(grown)
}
