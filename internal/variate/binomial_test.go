package variate

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"gonum.org/v1/gonum/stat/distuv"
)

func TestBinomialQuantileInvertsTheCDF(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 30_000 {
		n, p, u := math.Ceil(math.Pow(10, 5*rng.Float64())), math.Pow(rng.Float64(), 3), normal.CDF(1.3*rng.NormFloat64())
		law, k := distuv.Binomial{N: n, P: p}, BinomialQuantile(n, p, u)
		if law.CDF(k) < u-1e-9 || law.CDF(k-1) > u+1e-9 {
			t.Fatalf("n = %v, p = %v: the quantile at %v is %v, where the CDF goes from %v to %v", n, p, u, k, law.CDF(k-1), law.CDF(k))
		}
	}
}
