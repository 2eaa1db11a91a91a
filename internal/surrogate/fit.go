package surrogate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/broken"
	"github.com/tailrisk-go/tailrisk/internal/gp"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// fit conditions the process on the calls so far.
//
// Where the model has broken down, only the side of the tail's edge is known, and a jump to
// any made-up loss would spoil the fit nearby. So such a call is left out if the others already
// put it on its side, or if it lies too far out to matter. The search finds any breakdown nearer in.
func (l *learner) fit(ctx context.Context) error {
	r, x := l.reader(ctx), make([][]float64, len(l.z))
	for i, z := range l.z {
		x[i] = slices.Clone(r.features(l.project(nil, z)))
	}
	if r.err != nil {
		return r.err
	}
	losses := l.untied(overflowed(l.losses, l.Thresholds))
	if numeric.AllFinite(losses) {
		return l.fitTo(x, losses)
	}
	var knownX [][]float64
	var known []float64
	for i, loss := range losses {
		if numeric.Finite(loss) {
			knownX, known = append(knownX, x[i]), append(known, loss)
		}
	}
	if len(known) < leastSound {
		return l.fitTo(x, losses)
	}
	if err := l.fitTo(knownX, known); err != nil {
		return err
	}
	sound := len(known)
	for i, loss := range losses {
		if !numeric.Finite(loss) && floats.Norm(l.z[i], math.Inf(1)) <= l.reach && !l.foresees(x[i], loss) {
			knownX, known = append(knownX, x[i]), append(known, loss)
		}
	}
	if len(known) == sound {
		return nil
	}
	return l.fitTo(knownX, known)
}

// foresees reports whether the process puts the features x on the same side of the targets as
// an infinite loss. Before there are targets, it knows no better.
func (l *learner) foresees(x []float64, loss float64) bool {
	if l.targets == nil {
		return true
	}
	mean := l.process.Mean(new(gp.Point), x)
	if loss > 0 {
		return mean > l.process.Warp(slices.Max(l.targets))
	}
	return mean < l.process.Warp(l.targets[0])
}

// fitTo conditions the process on losses at the features x.
func (l *learner) fitTo(x [][]float64, losses []float64) (err error) {
	shape, steps := gp.NewShape(len(x[0])), 30
	if l.process != nil && len(l.process.Shape) == len(shape) {
		shape, steps = l.process.Shape, 8
	}
	centre := slices.Max(finite(losses, 0))
	if l.targets != nil {
		centre = l.targets[0]
	}
	l.process, err = gp.Fit(x, finite(losses, centre), centre, shape, steps)
	l.seen = nil
	return err
}

// hugeAmong returns the size from which one of these losses is a breakdown.
func hugeAmong(losses, thresholds []float64) float64 {
	usual := math.Inf(1)
	for _, loss := range losses {
		if loss != 0 {
			usual = min(usual, math.Abs(loss))
		}
	}
	for _, threshold := range thresholds {
		usual = max(usual, math.Abs(threshold))
	}
	return broken.Huge(usual)
}

// overflowed returns the losses with each huge one made infinite.
func overflowed(losses, thresholds []float64) []float64 {
	huge := hugeAmong(losses, thresholds)
	losses = slices.Clone(losses)
	for i, loss := range losses {
		if math.Abs(loss) >= huge {
			losses[i] = loss * math.Inf(1)
		}
	}
	return losses
}

// untied returns the losses with any that equal a threshold moved below it, as far as the
// nearest known one lies above. A model that says 0 for safe would otherwise be on the edge
// everywhere.
func (l *learner) untied(losses []float64) []float64 {
	losses = slices.Clone(losses)
	for _, threshold := range l.Thresholds {
		ties, gap := 0, math.Inf(1)
		for _, loss := range overflowed(l.losses, l.Thresholds) {
			if loss == threshold {
				ties++
			} else if loss > threshold {
				gap = min(gap, loss-threshold)
			}
		}
		if math.IsInf(gap, 1) {
			gap = max(math.Abs(threshold), 1)
		}
		for i, loss := range losses {
			if loss == threshold && ties > 1 {
				losses[i] -= gap
			}
		}
	}
	return losses
}

// finite returns the losses with any infinite one moved to just beyond the others.
func finite(losses []float64, centre float64) []float64 {
	lo, hi := centre, centre
	for _, l := range losses {
		if numeric.Finite(l) {
			lo, hi = min(lo, l), max(hi, l)
		}
	}
	width := hi - lo
	if width == 0 {
		width = 1
	}
	out := make([]float64, len(losses))
	for i, l := range losses {
		out[i] = min(max(l, lo-width/2), hi+width/2)
	}
	return out
}
