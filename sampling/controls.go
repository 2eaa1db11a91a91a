package sampling

import (
	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// residuals is the number that each draw has.
const residuals = len(store.Block{}.Residuals)

// A controlSum adds up the weighted controls of a block, less the part that their residuals explain.
//
// An error in a model's moments shifts the mean of each residual r, and so that of a control C
// by Cov(wC, r) times as much. That multiple of each residual is therefore taken away:
//
//	Σᵢ wᵢCᵢ - Σᵢ rᵢ · Σⱼ≠ᵢ wⱼCⱼrⱼ/(n - 1).
//
// The covariance comes from the other draws, so right moments still give a mean of exactly 0.
// Slightly wrong ones bias it only as far as their error, in deviations, varies over the draws.
type controlSum struct {
	total    []float64
	products [residuals][]float64 // Σ wCr; nil until a draw has residuals
	others   float64              // n - 1
}

func newControlSum(controls, draws int) controlSum {
	return controlSum{total: make([]float64, controls), others: float64(max(draws-1, 1))}
}

// add takes in the controls of one draw.
func (c *controlSum) add(controls []float64, weight float64, r [residuals]float64) {
	var squares float64
	for k, residual := range r {
		if residual == 0 {
			continue
		}
		if c.products[k] == nil {
			c.products[k] = make([]float64, len(controls))
		}
		floats.AddScaled(c.products[k], weight*residual, controls)
		squares += residual * residual
	}
	floats.AddScaled(c.total, weight*(1+squares/c.others), controls) // done takes the terms with j = i away again
}

// done returns the sum, given that of the residuals.
func (c *controlSum) done(r [residuals]float64) []float64 {
	for k, products := range c.products {
		if products != nil {
			floats.AddScaled(c.total, -r[k]/c.others, products)
		}
	}
	return c.total
}
