package tune

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/fit"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A descent brings a candidate as near the origin as it can while it stays in the tail.
type descent struct {
	*searcher
	ctx       context.Context
	threshold float64 // the tail lies beyond this loss
	x         []float64
	end       int // the call at which it must stop
	err       error
	corner    bool // x is at a corner of the tail, not on a face
	aligned   bool // the last rotation went all the way to its direction
}

// losses returns the losses at the points, or -Inf once the calls are spent.
func (d *descent) losses(points ...[]float64) []float64 {
	if d.err == nil && d.Pilot.Calls+len(points) <= d.end {
		var loss []float64
		if loss, d.err = d.Pilot.Evaluate(d.ctx, points); d.err == nil {
			return loss
		}
	}
	return slices.Repeat([]float64{math.Inf(-1)}, len(points))
}

func (d *descent) fails(z []float64) bool { return d.losses(z)[0] > d.threshold }

func support(x []float64) (inputs []int) {
	for j, v := range x {
		if v != 0 {
			inputs = append(inputs, j)
		}
	}
	return inputs
}

// edges returns, by so many bisections, the least multiple of each point that is
// in the tail, or 0 if the point itself is not.
func (d *descent) edges(points [][]float64, least float64, steps int) []float64 {
	edges := make([]float64, len(points))
	var open []int
	for i, loss := range d.losses(points...) {
		if loss > d.threshold {
			edges[i] = 1
			open = append(open, i)
		}
	}
	for step := (1 - least) / 2; steps > 0 && open != nil; step, steps = step/2, steps-1 {
		trials := make([][]float64, len(open))
		for k, i := range open {
			trials[k] = mixture.Scaled(edges[i]-step, points[i])
		}
		for k, loss := range d.losses(trials...) {
			if loss > d.threshold {
				edges[open[k]] -= step
			}
		}
	}
	return edges
}

// sparsify sets to 0 the inputs that the failure does not depend on, in blocks that
// halve, as Zeller and Hildebrandt (2002) cut down a program's failing input. It
// reports whether it got through them all.
func (d *descent) sparsify() (sparse bool) {
	queue := [][]int{support(d.x)}
	for calls := 0; len(queue) > 0 && calls < sparsifyCalls; calls++ {
		block, trial := queue[0], slices.Clone(d.x)
		queue = queue[1:]
		for _, j := range block {
			trial[j] = 0
		}
		if calls > 0 && d.fails(trial) {
			d.x = trial
		} else if len(block) > 1 {
			queue = append(queue, block[:len(block)/2], block[len(block)/2:])
		}
	}
	return len(queue) == 0
}

// shorten moves x toward the origin, to the edge of the tail.
func (d *descent) shorten() {
	if edge := d.edges([][]float64{d.x}, 0, 6)[0]; edge > 0 {
		floats.Scale(edge, d.x)
	}
}

// region returns a region for the candidate, or nil if q already draws there.
func (d *descent) region(q *mixture.Mixture) *region {
	sparse := d.sparsify()
	d.shorten()
	if (floats.Norm(d.x, 2) < d.depth()+1 || d.known.contains(d.x)) && d.drawn(q) {
		return nil
	}
	converged := d.seekDesignPoint(sparse)
	// A far point beside a known region is only that region's flank.
	if d.known.borders(d.x) && floats.Norm(d.x, 2) > d.depth()+limitMargin {
		return nil
	}
	if converged && d.drawn(q) && (floats.Norm(d.x, 2) < d.depth()+2 || d.known.contains(d.x) || d.known.favours(d.x)) || d.known.contains(d.x) && d.known.pointsAlong(d.x) {
		return nil
	}
	// The mass of a corner lies some way inside it.
	mean := slices.Clone(d.x)
	if inputs := support(d.x); len(inputs) <= fewInputs && d.corner {
		for _, j := range inputs {
			mean[j] += math.Copysign(0.5, mean[j])
		}
	}
	l := fit.Normal(mean)
	l.Tilted = d.exchangeable(mean)
	if l.Tilted.Tilts != nil {
		l.TiltShare = searchTiltShare
		return newRegion(l)
	}
	if beta := d.depth(); !converged && floats.Norm(d.x, 2) > 2*beta+2 {
		d.unresolved = true
		return nil
	}
	if r := d.translates(); r != nil {
		return r
	}
	return newRegion(l)
}

// drawn reports whether q gives the draws around x no heavy weight.
func (d *descent) drawn(q *mixture.Mixture) bool {
	// With no draw beyond an atom at VaR, the importance says nothing of what lies there.
	if !d.regions[0].inTail || floats.Max(d.pool.loss) <= d.threshold {
		return false
	}
	z, terms := mixture.Scaled(1.05, d.x), make([]float64, q.Len())
	for j, x := range z {
		if x == 0 {
			z[j] = d.rng.NormFloat64()
		}
	}
	q.Terms(terms, z)
	loss := math.Nextafter(d.threshold, math.Inf(1))
	if d.Goal.hasLevel() {
		loss = max(loss, d.losses(mixture.Scaled(1.05, d.x))[0])
	}
	return math.Log(d.importance(loss))-numeric.LogSumExp(terms) < math.Log(heavyWeight)
}
