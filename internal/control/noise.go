package control

import (
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// Noise is that of one loss L, whose mean and deviation given the inputs are m and s.
// Its controls are the first two terms of a function of L in Hermite polynomials. With
// d = (m - v)/s, those of (L - v)⁺ and of 1{L > v} are
//
//	Φ(d)·(L - m) + φ(d)/2s·((L - m)² - s²),
//	φ(d)/s·(L - m) - d·φ(d)/2s²·((L - m)² - s²).
//
// Only First and Second must have mean 0. An error in the rest costs only variance.
type Noise struct {
	Mean, SD float64 // m, and s or a little more: it must not be 0
	First    float64 // (L - m)/SD
	Second   float64 // ((L - m)² - s²)/SD²
}

// Excess returns the control for (L - target)⁺.
func (n Noise) Excess(target float64) float64 {
	d := (n.Mean - target) / n.SD
	return n.SD * (normal.CDF(d)*n.First + normal.Density(d)/2*n.Second)
}

// AddTail adds the control for 1{L > knot} at each knot of a target.
func (n Noise) AddTail(controls []float64, target, scale float64) {
	var scores, places, densities row
	scores.scores(n.Mean-target, scale, n.SD)
	kernel.Affine(places[:], ones[:], scores[:], 4, 4.0/densityReach)
	density.Map(densities[:], places[:])
	controls = controls[:Knots]
	for k, d := range scores {
		if -densityReach < d && d < densityReach {
			controls[k] += float64(densities[k]) * (n.First - float64(d)/2*n.Second)
		}
	}
}

// densityReach is the score beyond which φ is taken as 0.
const densityReach = 6

// density is φ within that reach, which it maps to the curve's range of 0 to 8.
var density = func() (c kernel.Curve) {
	var values kernel.Row
	for i, x := range kernel.Nodes {
		values[i] = float32(normal.Density((x - 4) * densityReach / 4))
	}
	c.Fit(&values)
	return c
}()
