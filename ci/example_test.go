package ci_test

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/quantile"
	"gonum.org/v1/gonum/stat"
)

// shifted draws a standard normal loss from N(theta, 1).
func shifted(n int, theta float64, seed uint64) (losses, weights []float64) {
	r := rand.New(rand.NewPCG(seed, 1))
	for range n {
		x := theta + r.NormFloat64()
		losses, weights = append(losses, x), append(weights, math.Exp(theta*theta/2-theta*x))
	}
	return losses, weights
}

func ExampleMean() {
	fmt.Println(ci.Mean([]float64{9.8, 10.4, 10.1, 9.9, 10.3}, 0.95))
	// Output: 10.10 [9.78, 10.42] <nil>
}

// The true VaR and ES at 0.999 are 3.090 and 3.367.
func ExampleDraws() {
	losses, weights := shifted(10_000, 3, 1)
	f, err := quantile.New(losses, weights, quantile.FromTop)
	if err != nil {
		log.Fatal(err)
	}
	d := ci.Draws{Values: losses, Weights: weights, Inverse: f.Quantile}
	fmt.Println(d.Quantile(0.999))
	fmt.Println(d.TailMean(0.999))
	// Output:
	// 3.090 [3.078, 3.101] <nil>
	// 3.3688 [3.3614, 3.3764] <nil>
}

// Economic capital, truly 3.090, with VaR from one sample and the mean from another.
func ExampleSectioning() {
	losses, weights := shifted(4000, 3, 1)
	crude, _ := shifted(6000, 0, 2)
	capital := func(b ci.Batch) (float64, error) {
		f, err := quantile.New(b.Of(losses), b.Of(weights), quantile.FromTop)
		if err != nil {
			return 0, err
		}
		v, err := f.Quantile(0.999)
		return v - stat.Mean(b.Of(crude), nil), err
	}
	fmt.Println(ci.Sectioning(capital, 10, 0.95))
	// Output: 3.096 [3.071, 3.121] <nil>
}
