package stream

import (
	"math"
	"testing"
)

func TestNeighbouringStreamsAreUncorrelated(t *testing.T) {
	const n = 20_000
	for name, pair := range map[string]func(i int) (a, b float64){
		"blocks": func(i int) (a, b float64) {
			return Family{}.Rand(Tail, i).NormFloat64(), Family{}.Rand(Tail, i+1).NormFloat64()
		},
		"seeds": func(i int) (a, b float64) {
			return Family{Seed: uint64(i)}.Rand(Tail, 0).NormFloat64(), Family{Seed: uint64(i + 1)}.Rand(Tail, 0).NormFloat64()
		},
		"purposes": func(i int) (a, b float64) {
			return Family{}.Rand(Tail, i).NormFloat64(), Family{}.Rand(Mean, i).NormFloat64()
		},
		"seed and block swapped": func(i int) (a, b float64) {
			return Family{Seed: uint64(i + 1)}.Rand(Tail, 0).NormFloat64(), Family{}.Rand(Tail, i+1).NormFloat64()
		},
	} {
		var sum float64
		for i := range n {
			a, b := pair(i)
			sum += a * b
		}
		if z := sum / math.Sqrt(n); !(math.Abs(z) <= 4) {
			t.Errorf("%s: correlation is %.1f standard errors from 0", name, z)
		}
	}
}
