package reduce

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/internal/control"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// lines take the factors' share out of a granular book's error, by the control of a
// [control.Crossing]. They find the crossings of many scenarios at once, on the rough book.
type lines struct {
	*plan
	rough   *book.Drawer
	moved   *book.Scenarios
	moments book.Moments

	vector    []float64 // that direction was made from
	direction book.Direction

	places    [kernel.Width]float64
	crossings [kernel.Width]control.Crossing
}

// control adds to the controls of the scenarios, which are the batch's from first on.
func (l *lines) control(b *sampling.Batch, s *book.Scenarios, first int) {
	if !slices.Equal(l.vector, b.Line.Direction) {
		l.vector, l.direction = slices.Clone(b.Line.Direction), l.Direction(b.Line.Direction)
	}
	for i := range s.N {
		l.places[i] = floats.Dot(b.Line.Direction, b.Z[first+i])
	}
	for j, target := range b.Targets {
		l.solve(l.crossings[:s.N], s, l.places[:], b.Line.Centre, target*l.PerUnit)
		for i, c := range l.crossings[:s.N] {
			if !c.Found() {
				continue
			}
			t, ratio := l.places[i], b.Line.Ratio[first+i]
			b.Control[first+i][j] += c.Excess(t, ratio) / l.PerUnit
			if b.TailControl != nil {
				c.AddTail(b.TailControl[first+i][j*control.Knots:], t, ratio, control.ScaleOf(b.Knots[j])*l.PerUnit)
			}
		}
	}
}

// solve finds where the rough book's mean loss reaches a target on each line.
func (l *lines) solve(crossings []control.Crossing, s *book.Scenarios, places []float64, centre, target float64) {
	const step = control.Step
	var t [kernel.Width]float64
	meanAt := func(offset float64) [kernel.Width]float64 {
		var by kernel.Row
		for i := range crossings {
			by[i] = float32(t[i] + offset - places[i])
		}
		l.moved.Move(s, l.direction, &by)
		l.rough.Moments(l.moved, &l.moments)
		return l.moments.Mean
	}
	// Two steps of Newton's method on the logarithm, which is nearly straight, then a parabola.
	for i := range crossings {
		t[i] = centre
	}
	var rate [kernel.Width]float64
	ahead := meanAt(step)
	for round := range 2 {
		for i, mean := range meanAt(0) {
			if i == len(crossings) {
				break
			}
			if round == 0 {
				rate[i] = math.Log((ahead[i]-l.Certain)/(mean-l.Certain)) / step
			}
			if next := t[i] + math.Log((target-l.Certain)/(mean-l.Certain))/rate[i]; rate[i] > 0 && !math.IsNaN(next) {
				t[i] = min(max(next, centre-control.Reach), centre+control.Reach)
			}
		}
	}
	behind, ahead, here := meanAt(-step), meanAt(step), meanAt(0)
	for i := range crossings {
		crossings[i] = control.CrossingNear(t[i], behind[i], here[i], ahead[i], l.moments.SD[i], target)
	}
}
