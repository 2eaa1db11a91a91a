package fit

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

func points(n, d int, change func(i int, z []float64)) [][]float64 {
	rng, z := rand.New(rand.NewPCG(1, 2)), numeric.Matrix(n, d)
	for i := range z {
		for j := range z[i] {
			z[i][j] = rng.NormFloat64()
		}
		change(i, z[i])
	}
	return z
}

// A plain mean of these points has a squared error of d/n = 2.
func TestMeanShedsNoise(t *testing.T) {
	const n, d = 100, 200
	sparse, dense := make([]float64, d), slices.Repeat([]float64{0.3}, d)
	sparse[7] = 4
	for name, c := range map[string]struct{ truth, hint []float64 }{"zero": {make([]float64, d), nil}, "sparse": {sparse, nil}, "hinted": {dense, dense}} {
		mean := Unweighted(points(n, d, func(_ int, z []float64) { floats.Add(z, c.truth) })).Mean(c.hint)
		if e := floats.Distance(mean, c.truth, 2); e*e > 0.3 {
			t.Errorf("%s: squared error %.2f", name, e*e)
		}
	}
}

func TestCovarianceFindsOnlyRealAxes(t *testing.T) {
	const n, d = 2000, 30
	if s := Unweighted(points(n, d, func(int, []float64) {})).covariance(make([]float64, d), nil); len(s.axes) > 0 || s.principal != nil || math.Abs(s.Residual-1) > 4*math.Sqrt(2.0/n/d) {
		t.Errorf("noise has the shape %v, %v", s.variances, s.Residual)
	}
	s := Unweighted(points(n, d, func(_ int, z []float64) { z[3], z[4] = 2*z[3], 0.3*z[4] })).covariance(make([]float64, d), nil)
	if len(s.axes) != 2 || math.Abs(s.axes[0][3]) < 0.98 || math.Abs(s.axes[1][4]) < 0.98 || math.Abs(s.principalVariance/4-1) > 4*math.Sqrt(2.0/n) {
		t.Errorf("variances %v, want 4 along input 3 and 0.09 along input 4", s.variances)
	}
}

func TestSlopeKnowsSignalFromNoise(t *testing.T) {
	z := points(400, 50, func(int, []float64) {})
	line, bowl := make([]float64, len(z)), make([]float64, len(z))
	for i, p := range z {
		line[i], bowl[i] = 5+2*p[0]-p[9], p[0]*p[0]
	}
	want := make([]float64, 50)
	want[0], want[9] = 2, -1
	if got := Slope(z, line, nil); got == nil || floats.Distance(got, want, 2) > 0.02 {
		t.Errorf("slope = %.2f", got)
	}
	if got := Slope(z, bowl, nil); got != nil {
		t.Errorf("a bowl has the slope %.2f", got)
	}
}

func TestTemperReachesTheSize(t *testing.T) {
	z, logWeight := points(500, 1, func(int, []float64) {}), make([]float64, 500)
	for i := range z {
		logWeight[i] = 5 * z[i][0]
	}
	if c, tau := Temper(z, slices.Repeat([]float64{1}, 500), logWeight, 100); c.Size() < 100 || c.Size() > 130 || tau >= 1 {
		t.Errorf("size %v at τ = %v, want just over 100", c.Size(), tau)
	}
}
