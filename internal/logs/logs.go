// Package logs does arithmetic on probabilities that are kept as logarithms.
package logs

import "math"

// Log is math.Log, but right for subnormal x too, which on amd64 it is not.
func Log(x float64) float64 {
	if 0 < x && x < 0x1p-1022 {
		return math.Log(x*0x1p60) - 60*math.Ln2
	}
	return math.Log(x)
}

// Exp is math.Exp, but without its early overflow on amd64.
func Exp(x float64) float64 {
	if x > 709 {
		return math.Exp(x-1) * math.E
	}
	return math.Exp(x)
}

// Complement returns log(1 - exp(a)) for a <= 0, by the two branches of
// Mächler (2012), "Accurately computing log(1 - exp(-|a|))".
func Complement(a float64) float64 {
	if a > -math.Ln2 {
		return Log(-math.Expm1(a))
	}
	return math.Log1p(-math.Exp(a))
}

// Add returns log(exp(a) + exp(b)).
func Add(a, b float64) float64 {
	if a < b {
		a, b = b, a
	}
	if math.IsInf(b, -1) || math.IsInf(b, 1) {
		return a
	}
	return a + math.Log1p(math.Exp(b-a))
}

// Sub returns log(exp(a) - exp(b)), or -Inf if b >= a.
func Sub(a, b float64) float64 {
	if b >= a {
		return math.Inf(-1)
	}
	return a + Complement(b-a)
}

// Softplus returns log(1 + exp(a)).
func Softplus(a float64) float64 { return Add(0, a) }
