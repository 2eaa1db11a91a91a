package control

import (
	"math"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Crossing is where the mean loss reaches a target, on the line through a draw in the
// direction of the tail. The place on that line is t, a standard normal.
//
// Near there the loss is nearly a parabola in t with normal noise, whose excess and tail
// have integrals in closed form. Each control is the value of one of those at the draw,
// less its integral along the line. So every draw informs VaR, wherever it lies. This is
// the line sampling of Koutsourelakis, Pradlwarter and Schuëller (2004), used as a
// control so that it has no bias.
//
// A crossing must depend on the line alone, and not on the t of its draw.
type Crossing struct {
	t                float64
	slope, curvature float64 // of the mean loss there; the slope is 0 if there is no crossing
	blur             float64 // the noise's deviation, over the slope
}

const (
	// Step is the distance between the three places that a parabola is drawn through.
	Step = 0.35
	// Reach is how far from the centre of the draws a crossing is looked for.
	Reach = 3
)

// CrossingNear returns the crossing of the parabola through the mean losses at t - Step,
// t and t + Step. There is none if it lies far from t, or if the noise hides it.
func CrossingNear(t, behind, here, ahead, sd, target float64) Crossing {
	slope := (ahead - behind) / (2 * Step)
	curvature := (ahead + behind - 2*here) / (Step * Step)
	gap := (target - here) / slope
	there := slope * math.Sqrt(1+2*curvature/slope*gap) // the slope at the crossing
	c := Crossing{t + 2*gap*slope/(slope+there), there, max(curvature, 0), max(sd/there, 1e-4)}
	if !(slope > 0 && there > 0 && math.Abs(c.t-t) < 2*Step && c.blur < 1 && numeric.Finite(there+curvature)) {
		return Crossing{}
	}
	return c
}

// FindCrossing looks for the crossing from the centre of the draws, by Newton's method.
// The moments are the mean and deviation of the loss at a place on the line.
func FindCrossing(moments func(t float64) (mean, sd float64), centre, target float64) Crossing {
	const rounds, longest = 5, 1.0
	t := centre
	for range rounds {
		behind, _ := moments(t - Step)
		here, sd := moments(t)
		ahead, _ := moments(t + Step)
		move := (target - here) / (ahead - behind) * 2 * Step
		if math.Abs(move) < Step {
			return CrossingNear(t, behind, here, ahead, sd, target)
		}
		t += min(max(move, -longest), longest)
		if !(ahead > behind && math.Abs(t-centre) <= Reach) {
			break
		}
	}
	return Crossing{}
}

// Found reports whether there is a crossing. Without one the controls are 0.
func (c Crossing) Found() bool { return c.slope > 0 }

// Excess returns the control for (L - target)⁺, of a draw at t. The ratio turns its
// weight into that of its whole line.
func (c Crossing) Excess(t, ratio float64) float64 {
	return c.meanExcess(t-c.t, c.blur) - ratio*c.meanExcess(-c.t, math.Hypot(1, c.blur))
}

// AddTail adds the control for 1{L > knot} at each knot of the target.
func (c Crossing) AddTail(controls []float64, t, ratio, scale float64) {
	var here, whole row
	here.tails(t-c.t, scale/c.slope, c.blur)
	whole.tails(-c.t, scale/c.slope, math.Hypot(1, c.blur))
	controls = controls[:Knots]
	for k := range here {
		controls[k] += float64(here[k]) - ratio*float64(whole[k])
	}
}

// meanExcess returns the mean of the parabola's excess over the target, at a distance
// past the crossing that is normal with this mean and deviation.
func (c Crossing) meanExcess(mean, sd float64) float64 {
	p, density := normal.CDF(mean/sd), sd*normal.Density(mean/sd)
	return c.slope*(mean*p+density) + c.curvature/2*((mean*mean+sd*sd)*p+mean*density)
}
