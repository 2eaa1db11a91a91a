package text

import (
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func TestGroupThousandsKeepsTheNumber(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		plain := strconv.FormatFloat(rng.NormFloat64()*math.Pow10(rng.IntN(14)), "fe"[rng.IntN(2)], rng.IntN(6), 64)
		got := GroupThousands(plain)
		groups := strings.Split(strings.TrimPrefix(got[:wholeLen(got)], "-"), ",")
		ok := strings.ReplaceAll(got, ",", "") == plain && !strings.Contains(got[wholeLen(got):], ",")
		for i, g := range groups {
			ok = ok && (len(g) == 3 || i == 0 && (len(g) == 1 || len(g) == 2))
		}
		if !ok {
			t.Errorf("GroupThousands(%q) = %q", plain, got)
		}
	}
}
