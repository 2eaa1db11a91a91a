package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/fit"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// translates returns a region of the copies of x moved along the inputs, and of their
// negatives, if several are in the tail; and else nil. A process in time can
// fail in the same way at any step.
func (d *descent) translates() *region {
	const trials, stretch = 24, 1.3
	inputs, length := support(d.x), floats.Norm(d.x, 2)
	if len(inputs) == 0 {
		return nil
	}
	at := func(shift int, sign float64) []float64 {
		z := make([]float64, len(d.x))
		copy(z[max(shift, 0):], d.x[max(-shift, 0):])
		if size := floats.Norm(z, 2); size > length/2 {
			floats.Scale(sign*stretch*length/size, z)
			return d.clip(z)
		}
		return nil
	}
	span := inputs[len(inputs)-1] + 1 - inputs[0]
	reach := min(max(4*span, 16), len(d.x)-1)
	var points [][]float64 // translates that are not much like x
	for _, k := range d.rng.Perm(2*reach + 1) {
		if z := at(k-reach, 1); z != nil && len(points) < trials && math.Abs(floats.Dot(z, d.x)) < 0.5*stretch*length*length {
			points = append(points, z)
		}
	}
	if floats.Count(func(loss float64) bool { return loss > d.threshold }, d.losses(points...)) < 3 {
		return nil
	}
	// Go each way for as long as translates fail, and bring each to the edge.
	r := newRegion(fit.Normal(d.x))
	for _, sign := range []float64{1, -1} {
		if sign < 0 && !d.fails(at(0, sign)) {
			break
		}
		for _, way := range []int{1, -1} {
			for next, found := min(way, 0), true; found; {
				points, found = nil, false
				for ; len(points) < reach && max(next, -next) < len(d.x); next += way {
					if z := at(next, sign); z != nil {
						points = append(points, z)
					}
				}
				for i, edge := range d.edges(points, 0.68, 4) {
					if edge > 0 {
						mean := mixture.Scaled(edge, points[i])
						mass := normal.Tail(floats.Norm(mean, 2)) / normal.Tail(length)
						r.fixed = append(r.fixed, proposals.Component{Weight: math.Pow(mass, massPower), Mean: mean})
						found = true
					}
				}
			}
		}
	}
	r.fixed = slices.DeleteFunc(r.fixed, func(c proposals.Component) bool { return !(c.Weight > 1e-30 && c.Weight < 1e30) })
	if len(r.fixed) == 0 {
		return nil
	}
	return r
}
