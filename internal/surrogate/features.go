package surrogate

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// begin finds the features: the scale of a sketch, or the directions among many inputs.
func (l *learner) begin(ctx context.Context) error {
	if l.sketch != nil {
		r, losses := l.reader(ctx), make([]float64, 200)
		for i := range losses {
			losses[i] = r.sketched(l.normal(l.inputs, 1))
		}
		l.sketchCentre, l.sketchUnit = stat.PopMeanStdDev(losses, nil)
		if !(l.sketchUnit > 0) {
			l.sketchUnit = 1
		}
		return r.err
	}
	if !l.reduced {
		return nil
	}
	for _, d := range l.Directions {
		l.extend(d)
	}
	if !Affordable(l.N, l.inputs) {
		l.doubt = fmt.Sprintf("there are too few calls to find the way among %d inputs", l.inputs)
		return nil
	}
	_, err := l.addGradient(ctx, make([]float64, l.inputs))
	return err
}

// addGradient adds the direction of the loss's gradient at z, and the inputs that stand
// out in it. It reports whether any is new.
func (l *learner) addGradient(ctx context.Context, z []float64) (added bool, err error) {
	points := numeric.Matrix(l.inputs+1, l.inputs)
	for i, p := range points {
		copy(p, z)
		if i < l.inputs {
			p[i] += gradientStep
		}
	}
	g, err := l.Pilot.Evaluate(ctx, points)
	l.gradients += len(points)
	if err != nil || !numeric.AllFinite(overflowed(g, l.Thresholds)) {
		return false, err
	}
	floats.AddConst(-g[l.inputs], g)
	g = g[:l.inputs]
	var own []int
	least := ownDirection * floats.Dot(g, g)
	for i, slope := range g {
		if slope*slope > least {
			own = append(own, i)
		}
	}
	if len(own) < mostDirections {
		for _, i := range own {
			axis := make([]float64, l.inputs)
			axis[i] = 1
			added = l.extend(axis) || added
		}
	}
	return l.extend(g) || added, nil
}

// turn takes the gradient again at the weightiest design point, and learns along any
// new direction: one step of Rackwitz and Fiessler's (1978) search.
func (l *learner) turn(ctx context.Context, v view, points int) (view, error) {
	if float64(l.gradients+l.inputs+1) > gradientShare*float64(l.N) || l.inputs+1 > l.left()-2*l.batch() || v.centres == nil {
		return v, nil
	}
	z := l.lift(v.centres[0], nil)
	l.limit(z)
	if added, err := l.addGradient(ctx, z); err != nil || !added {
		return v, err
	}
	if err := l.fit(ctx); err != nil {
		return v, err
	}
	return l.refine(ctx, min(len(l.z)+2*l.batch(), points))
}
