package reduce

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// lines take the factors' share out of a granular book's error. Along the direction
// in which the run leans, the loss is nearly a parabola with normal noise, whose
// excess and tail have integrals in closed form. Each control is the value of one
// of those at the scenario, less its integral along the scenario's line. So every
// scenario informs VaR, wherever it lies. This is the line sampling of Koutsourelakis,
// Pradlwarter and Schuëller (2004), used as a control so that it has no bias.
//
// The place on a line is t, a standard normal. A line's parabola depends on the
// line alone, and not on the t of its scenario.
type lines struct {
	*plan
	rough   *book.Drawer
	moved   *book.Scenarios
	moments book.Moments

	vector    []float64 // that direction was made from
	direction book.Direction

	places    [kernel.Width]float64
	crossings [kernel.Width]crossing
}

// A crossing is where the mean loss on a line reaches a target.
type crossing struct {
	t                float64
	slope, curvature float64 // of the mean loss there, in units; the slope is 0 if there is none
	blur             float64 // the noise's deviation, over the slope
}

// lineReach is how far from the centre of the draws a crossing is looked for.
const lineReach = 3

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
			if c.slope == 0 {
				continue
			}
			t, ratio, spread := l.places[i], b.Line.Ratio[first+i], math.Hypot(1, c.blur)
			b.Control[first+i][j] += (c.excess(t-c.t, c.blur) - ratio*c.excess(-c.t, spread)) / l.PerUnit
			if b.TailControl == nil {
				continue
			}
			// The loss reaches each knot at c.t + offset·perOffset.
			var here, whole knotRow
			perOffset := l.knotScale(target) * l.PerUnit / c.slope
			here.tails(t-c.t, perOffset, c.blur)
			whole.tails(-c.t, perOffset, spread)
			row := b.TailControl[first+i][j*knotCount:][:knotCount]
			for k := range row {
				row[k] += float64(here[k]) - ratio*float64(whole[k])
			}
		}
	}
}

// solve finds where the rough book's mean loss reaches a target on each line.
func (l *lines) solve(crossings []crossing, s *book.Scenarios, places []float64, centre, target float64) {
	const step = 0.35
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
				t[i] = min(max(next, centre-lineReach), centre+lineReach)
			}
		}
	}
	behind, ahead, here := meanAt(-step), meanAt(step), meanAt(0)
	for i := range crossings {
		slope, curvature := (ahead[i]-behind[i])/(2*step), (ahead[i]+behind[i]-2*here[i])/(step*step)
		gap := (target - here[i]) / slope
		there := slope * math.Sqrt(1+2*curvature/slope*gap) // the slope at the crossing
		c := crossing{t[i] + 2*gap*slope/(slope+there), there, max(curvature, 0), max(l.moments.SD[i]/there, 1e-4)}
		if crossings[i] = c; !(slope > 0 && there > 0 && math.Abs(c.t-t[i]) < 2*step && c.blur < 1 && numeric.Finite(there+curvature)) {
			crossings[i] = crossing{}
		}
	}
}

// excess returns the mean of the parabola's excess over the target, at a distance
// past the crossing that is normal with this mean and deviation.
func (c crossing) excess(mean, sd float64) float64 {
	p, density := normal.CDF(mean/sd), sd*normal.Density(mean/sd)
	return c.slope*(mean*p+density) + c.curvature/2*((mean*mean+sd*sd)*p+mean*density)
}
