package numeric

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

// LogComplement returns log(1 - exp(a)) for a <= 0, by the two branches of
// Mächler (2012), "Accurately computing log(1 - exp(-|a|))".
func LogComplement(a float64) float64 {
	if a > -math.Ln2 {
		return Log(-math.Expm1(a))
	}
	return math.Log1p(-math.Exp(a))
}

// LogAdd returns log(exp(a) + exp(b)).
func LogAdd(a, b float64) float64 {
	if a < b {
		a, b = b, a
	}
	if math.IsInf(b, -1) || math.IsInf(b, 1) {
		return a
	}
	return a + math.Log1p(math.Exp(b-a))
}

// LogSumExp returns log Σ exp(terms[k]). It skips the terms that cannot
// change the sum, which in a mixture of separate regions is most of them.
func LogSumExp(terms []float64) float64 {
	top := 0
	for k, t := range terms {
		if t > terms[top] {
			top = k
		}
	}
	total := 1.0
	for k, t := range terms {
		if d := t - terms[top]; k != top && d > -37 {
			total += math.Exp(d)
		}
	}
	if total == 1 {
		return terms[top]
	}
	return terms[top] + math.Log(total)
}

// LogSub returns log(exp(a) - exp(b)), or -Inf if b >= a.
func LogSub(a, b float64) float64 {
	if b >= a {
		return math.Inf(-1)
	}
	return a + LogComplement(b-a)
}

// Softplus returns log(1 + exp(a)).
func Softplus(a float64) float64 { return LogAdd(0, a) }

// MaxLogRatio bounds a log likelihood ratio. A true ratio has mean 1, so one
// above e^300 is a mistake, and its square would overflow.
const MaxLogRatio = 300
