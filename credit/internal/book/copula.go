package book

import (
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/special"
)

// A Copula is the degrees of freedom ν of the t copula, or 0 for the Gaussian.
// A return R/sqrt(χ²/ν) is below its quantile t when R < t·sqrt(χ²/ν), so the
// common shock only scales the thresholds.
type Copula float64

const (
	// farthest bounds a threshold, which leaves float32 room to scale it.
	farthest = 1e30
	// negligiblePD is the most that holding a threshold there may add to a PD.
	negligiblePD = 1e-15
)

// quantiles returns the quantile function of a return. The t law's is slow and
// books repeat their PDs, so it remembers them.
func (nu Copula) quantiles() func(pd float64) float64 {
	if nu == 0 {
		return normal.Quantile
	}
	law, known := special.NewStudent(float64(nu)), map[float64]float64{0: math.Inf(-1), 1: math.Inf(1)}
	return func(pd float64) float64 {
		t, ok := known[pd]
		if !ok {
			t = law.FromNormal(normal.Quantile(pd))
			known[pd] = t
		}
		return t
	}
}

// threshold returns the quantile t of pd in deviations of an exposure's own noise.
func (nu Copula) threshold(pd, t, own float64) (float32, error) {
	if math.Abs(t) <= farthest*own || pd == 0 || pd == 1 {
		return float32(t / own), nil
	}
	if !(special.NewStudent(float64(nu)).LogTail(farthest*own) <= math.Log(negligiblePD)) {
		return 0, fmt.Errorf("credit: DoF (-dof) is %v, which puts the quantile of a PD of %v out of range: want more degrees of freedom; 1 is always enough", float64(nu), pd)
	}
	return float32(math.Copysign(farthest, t)), nil
}

// Scale returns sqrt(χ²/ν), where the last input is the normal score of χ².
func (nu Copula) Scale(z []float64) float32 {
	if nu == 0 || len(z) == 0 {
		return 1
	}
	shape := float64(nu) / 2
	s := math.Exp((special.LogGammaFromNormal(shape, z[len(z)-1]) - math.Log(shape)) / 2)
	// Denormals are slow, and an infinite scale would turn a threshold of 0 to NaN.
	return float32(min(max(s, 1e-37), 1e37))
}
