// Package control has the control variates of a loss that is, given the inputs, noise
// with a known mean and variance. [Noise] takes out most of that noise, and [Crossing]
// most of the error that the inputs leave. Each has mean 0 whatever the law of the noise.
//
// There is one for the excess (L - v)⁺ over a target v, and one for 1{L > x} at each of
// some knots x about it, since VaR is not known until the run ends.
package control

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// Knots is the number of losses about a target at which the tail has a control.
const Knots = 32

// A row has a value for each knot.
type row [Knots]float32

// offsets are the knots' distances from the target, in units of the tail's scale. They
// are 0.008 apart there, and reach 0.4, which is far more than tuning misses VaR by.
var offsets, ones = func() (offsets, ones row) {
	const closest, stretch = 0.008, 0.19
	for k := range offsets {
		offsets[k] = float32(closest / stretch * math.Sinh(stretch*(float64(k)-(Knots-1)/2.0)))
		ones[k] = 1
	}
	return offsets, ones
}()

// KnotsAbout returns the knots of a target. The scale is the rise in loss over which
// the tail thins by a factor e there.
func KnotsAbout(target, scale float64) []float64 {
	knots := make([]float64, Knots)
	for k, offset := range offsets {
		knots[k] = target + scale*float64(offset)
	}
	return knots
}

// ScaleOf returns the scale that knots were made with.
func ScaleOf(knots []float64) float64 {
	return (knots[Knots-1] - knots[0]) / float64(offsets[Knots-1]-offsets[0])
}

// scores sets r to (excess - offset·scale)/sd.
func (r *row) scores(excess, scale, sd float64) {
	kernel.Affine(r[:], ones[:], offsets[:], float32(excess/sd), float32(-scale/sd))
}

// tails sets r to Φ of those.
func (r *row) tails(excess, scale, sd float64) {
	r.scores(excess, scale, sd)
	kernel.Phi(r[:])
}
