// Package normal is the standard normal law, accurate far into both tails.
// An argument outside a function's domain gives NaN.
package normal

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

const logSqrt2Pi = 0.91893853320467274178032973640562

// CDF returns P(Z <= z).
func CDF(z float64) float64 { return Tail(-z) }

// Tail returns P(Z > z).
func Tail(z float64) float64 { return math.Erfc(z/math.Sqrt2) / 2 }

// LogTail returns log P(Z > z), also where the tail itself underflows.
func LogTail(z float64) float64 {
	switch {
	case z < 0:
		return math.Log1p(-Tail(-z))
	case z < 20:
		return math.Log(Tail(z))
	}
	return LogDensity(z) - math.Log(z+MeanExcess(z))
}

// Density returns φ(z).
func Density(z float64) float64 { return math.Exp(-z*z/2) / (math.Sqrt2 * math.SqrtPi) }

// LogDensity returns log φ(z).
func LogDensity(z float64) float64 { return -z*(z/2) - logSqrt2Pi }

// Mills returns Mills' ratio, Tail(z)/Density(z).
func Mills(z float64) float64 {
	if z < fractionFrom {
		return Tail(z) / Density(z)
	}
	return 1 / (z + MeanExcess(z))
}

// fractionFrom is where Laplace's continued fraction becomes short.
const fractionFrom = 4

// MeanExcess returns E(Z - z | Z > z). Far out, φ/Tail - z cancels, so it is
// taken from Laplace's continued fraction 1/(z + 2/(z + 3/(z + ...))).
func MeanExcess(z float64) float64 {
	if !(z >= fractionFrom) {
		return Density(z)/Tail(z) - z
	}
	r := 0.0
	for k := 6 + math.Floor(140/z); k >= 1; k-- {
		r = k / (z + r)
	}
	return r
}

// Quantile returns the z with CDF(z) = p.
func Quantile(p float64) float64 {
	switch {
	case !(0 <= p && p <= 1):
		return math.NaN()
	case 0 < p && p < 0x1p-1022:
		return -LogTailQuantile(numeric.Log(p))
	}
	return mathext.NormalQuantile(p)
}

// TailQuantile returns the z with Tail(z) = q.
func TailQuantile(q float64) float64 { return 0 - Quantile(q) } // 0 - 0 is not -0

// LogTailQuantile returns the z with LogTail(z) = logq.
func LogTailQuantile(logq float64) float64 {
	switch {
	case !(logq <= 0):
		return math.NaN()
	case logq > -math.Ln2:
		return Quantile(-math.Expm1(logq))
	case logq > -700:
		return TailQuantile(math.Exp(logq))
	case logq < -1e18:
		return math.Sqrt2 * math.Sqrt(-logq)
	}
	// Newton's method, from the root of z²/2 + log(z sqrt(2π)) = -logq.
	z := math.Sqrt(-2*logq - math.Log(-4*math.Pi*logq))
	for range 2 {
		z += (LogTail(z) - logq) * Mills(z)
	}
	return z
}

// LogTails returns log CDF(z) and log Tail(z).
func LogTails(z float64) (logp, logq float64) {
	if z < 0 {
		logq, logp = LogTails(-z)
		return logp, logq
	}
	q := Tail(z)
	if z < 20 {
		return math.Log1p(-q), math.Log(q)
	}
	return -q, LogTail(z)
}

// Score inverts LogTails, from the smaller of the two tails.
func Score(logp, logq float64) float64 {
	if logp < logq {
		return -LogTailQuantile(logp)
	}
	return LogTailQuantile(logq)
}

// Mass returns the standard normal's probability from lo to hi.
func Mass(lo, hi float64) float64 {
	if lo >= 0 {
		return Tail(lo) - Tail(hi)
	}
	return CDF(hi) - CDF(lo)
}
