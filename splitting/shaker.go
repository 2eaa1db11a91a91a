package splitting

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/variate"
	"gonum.org/v1/gonum/floats"
)

// A shaker proposes moves that leave the standard normal law as it is, and are
// reversible under it. Refusing those that leave a set then keeps the law given
// that set: Propositions 3 and 5.
type shaker struct {
	rho, sigma []float64 // one value, or one for each input; σ² = 1 - ρ²
}

// shakerOf returns the shaker of the given ρ.
func shakerOf(rho ...float64) shaker {
	s := shaker{rho: rho}
	for _, r := range rho {
		s.sigma = append(s.sigma, math.Sqrt((1-r)*(1+r)))
	}
	return s
}

// shakerOfStep returns the shaker of the given σ, which keeps its digits where
// ρ is next to 1.
func shakerOfStep(sigma float64) shaker {
	return shaker{rho: []float64{math.Sqrt((1 - sigma) * (1 + sigma))}, sigma: []float64{sigma}}
}

// shake fills y with a move from x, (2.9).
func (s shaker) shake(y, x []float64, noise *variate.Normals) {
	noise.Fill(y)
	if len(s.rho) == 1 {
		floats.Scale(s.sigma[0], y)
		floats.AddScaled(y, s.rho[0], x)
		return
	}
	for j := range y {
		y[j] = s.rho[j]*x[j] + s.sigma[j]*y[j]
	}
}
