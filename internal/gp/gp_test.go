package gp

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestPredictsWithinItsOwnErrorAndFindsIdleInputs(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	draw := func() ([]float64, float64) {
		x := []float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}
		return x, math.Sin(x[0]) + x[0]*x[1]/2
	}
	xs, losses := make([][]float64, 60), make([]float64, 60)
	for i := range xs {
		xs[i], losses[i] = draw()
	}
	p, err := Fit(xs, losses, 0, NewShape(3), 40)
	if err != nil {
		t.Fatal(err)
	}
	if p.Shape[lengths+2] < p.Shape[lengths]+2 {
		t.Errorf("the log lengths are %v, want the last far longer", p.Shape[lengths:])
	}
	const n = 500
	var at Point
	var square, outside float64
	for range n {
		x, loss := draw()
		p.Predict(&at, x)
		square += math.Pow(p.Unwarp(at.Mean)-loss, 2) / n
		if math.Abs(at.Mean-p.Warp(loss)) > 3*math.Sqrt(at.Variance+p.Noise()) {
			outside++
		}
	}
	if math.Sqrt(square) > 0.05 || outside > 0.05*n {
		t.Errorf("the error is %v, and %v of %d lie beyond three deviations", math.Sqrt(square), outside, n)
	}
}
