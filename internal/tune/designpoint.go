package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/fit"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
)

// window returns the inputs to probe: those around the ones in use.
func (d *descent) window() (lo, hi int) {
	inputs := support(d.x)
	if inputs == nil {
		return 0, 0
	}
	lo, hi = inputs[0], inputs[len(inputs)-1]+1
	margin := max(hi-lo, fewInputs/2)
	return max(lo-margin, 0), min(hi+margin, len(d.x))
}

// probes are points around the edge of the tail, which tell its normal even
// where the loss only jumps.
type probes struct {
	points [][]float64
	in     []bool      // the tail
	steps  [][]float64 // from x to each, reversed if it is not in the tail
}

// probe adds n points around x, and returns how many are in the tail.
func (d *descent) probe(p *probes, n, lo, hi int) (hits int) {
	points := make([][]float64, n)
	for i := range points {
		points[i] = slices.Clone(d.x)
		for j := lo; j < hi; j++ {
			points[i][j] += d.rng.NormFloat64()
		}
	}
	for i, loss := range d.losses(points...) {
		step := floats.SubTo(make([]float64, len(d.x)), points[i], d.x)
		if loss > d.threshold {
			hits++
		} else {
			floats.Scale(-1, step)
		}
		p.points = append(p.points, points[i])
		p.in = append(p.in, loss > d.threshold)
		p.steps = append(p.steps, step)
	}
	return hits
}

// seekDesignPoint rotates x toward the normal of the tail's edge, for as long as that
// brings it nearer the origin: by the gradient where the loss is smooth, and else by
// probes. It reports whether it got as near as it can. sparse says that x has no
// idle inputs left.
func (d *descent) seekDesignPoint(sparse bool) (converged bool) {
	const rotationCalls = 30
	if len(support(d.x)) < 2 && floats.Norm(d.x, 2) < d.depth()+1.5 {
		return true
	}
	var p probes
	for n, smooth := firstProbes, true; d.err == nil; n = max(n, len(p.steps)/2) {
		lo, hi := d.window()
		before := floats.Norm(d.x, 2)
		if lo == hi || d.Pilot.Calls+n+rotationCalls > d.end {
			return lo == hi
		}
		hits := d.probe(&p, n, lo, hi)
		d.corner = sparse && len(p.steps) == n && float64(hits) < cornerShare*float64(n)
		if d.corner {
			return true
		}
		// A gradient costs a call for each input, so cheaper probes come first.
		if len(p.steps) > (hi-lo)/4 {
			smooth = smooth && d.smooth() && d.Pilot.Calls+hi-lo+rotationCalls < d.end && d.rotate(d.gradient(lo, hi))
			if smooth && (floats.Norm(d.x, 2) > 0.9*before || d.known.pointsAlong(d.x) || d.aligned && hi-lo == len(d.x)) {
				return true
			}
			if smooth {
				continue
			}
		}
		direction := fit.Unweighted(p.steps).Mean()
		clear(direction[:lo])
		clear(direction[hi:])
		d.rotate(direction, fit.Plane(p.points, p.in))
		after := floats.Norm(d.x, 2)
		if d.known.pointsAlong(d.x) || after < d.depth()+1 && len(p.steps) > hi-lo || after > 0.95*before && len(p.steps) > 2*(hi-lo) {
			return true
		}
	}
	return false
}

// smooth reports whether the loss crosses the threshold at x without a jump.
func (d *descent) smooth() bool {
	loss := d.losses(mixture.Scaled(0.95, d.x), d.x, mixture.Scaled(1.05, d.x))
	return loss[1] > loss[0] && loss[1]-loss[0] < 2*(loss[2]-loss[1])
}

// gradient returns that of the loss at x, over a window, by differences.
func (d *descent) gradient(lo, hi int) []float64 {
	const step, atOnce = 0.01, 64
	g, base := make([]float64, len(d.x)), d.losses(d.x)[0]
	for from := lo; from < hi; from += atOnce {
		var points [][]float64
		for j := from; j < min(from+atOnce, hi); j++ {
			z := slices.Clone(d.x)
			z[j] += step
			points = append(points, z)
		}
		for k, loss := range d.losses(points...) {
			g[from+k] = loss - base
		}
	}
	return g
}

// rotate tries some directions between x and each given one, and moves x to the
// nearest point of the tail on them, unless that would enter the known tail.
// It reports whether x moved.
func (d *descent) rotate(directions ...[]float64) bool {
	const rounding = 1.01 // of x's place on the edge
	length := floats.Norm(d.x, 2)
	var points [][]float64
	for _, toward := range directions {
		size := floats.Norm(toward, 2)
		if !(size > 0) || math.IsInf(size, 0) {
			continue
		}
		for _, share := range []float64{1, 0.6, 0.3} {
			z := mixture.Scaled(1-share, d.x)
			floats.AddScaled(z, share*length/size, toward)
			points = append(points, d.clip(mixture.Scaled(rounding*length/floats.Norm(z, 2), z)))
		}
	}
	startedKnown, nearest := d.known.contains(d.x), math.Inf(1)
	for i, edge := range d.edges(points, 0, 7) {
		z := mixture.Scaled(edge, points[i])
		if n := floats.Norm(z, 2); edge > 0 && n*rounding*rounding < nearest && (startedKnown || !d.known.contains(z)) {
			d.x, d.aligned, nearest = z, i == 0, n
		}
	}
	return !math.IsInf(nearest, 1)
}
