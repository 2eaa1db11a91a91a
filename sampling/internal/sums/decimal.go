package sums

import (
	"math"
	"math/big"
	"strconv"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// decimal returns the decimal that x stands for, as the nearest float64 and
// the rest. Sums that carry the rest round as decimals do, so 0.1 + 0.2 does
// not exceed 0.3. A short decimal is recognised through the rounding of a
// product, such as 3·0.1; a number such as 1/3 is left as it is.
func decimal(x float64) (nearest, rest float64) {
	if !numeric.Finite(x) {
		return x, 0
	}
	for _, try := range [...]struct {
		digits int
		slack  float64
	}{{12, 0x1p-51}, {15, 0}} {
		text := strconv.FormatFloat(x, 'e', try.digits-1, 64)
		if y, err := strconv.ParseFloat(text, 64); err == nil && math.Abs(y-x) <= try.slack*math.Abs(x) {
			exact, _ := new(big.Rat).SetString(text) // it has just parsed
			rest, _ = exact.Sub(exact, new(big.Rat).SetFloat64(y)).Float64()
			return y, rest
		}
	}
	return x, 0
}

// plus returns s + k·c, to twice the digits of a float64.
func (l *law) plus(s numeric.Sum, k float64) numeric.Sum {
	kc := float64(k * l.c)
	return s.Plus(kc).Plus(math.FMA(k, l.c, -kc) + k*l.rest)
}

// add returns a + sign·b, with none of b's digits lost.
func add(a numeric.Sum, sign float64, b numeric.Sum) numeric.Sum {
	head := b.Value()
	return a.Plus(sign * head).Plus(sign * b.Plus(-head).Value())
}

// difference returns a - b, rounded only at the end.
func difference(a, b numeric.Sum) float64 { return add(a, -1, b).Value() }
