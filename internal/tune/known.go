package tune

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/fit"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A knownTail is the part of the inputs' space where the tail is already known.
type knownTail struct {
	halfSpaces []halfSpace
	tilts      [][]mixture.Steps
	used       []bool      // the inputs that some known region depends on
	means      [][]float64 // of the regions
}

// A halfSpace is the set direction·z > edge.
type halfSpace struct {
	direction []float64
	edge      float64
}

func (t knownTail) clone() knownTail {
	return knownTail{slices.Clone(t.halfSpaces), slices.Clone(t.tilts), slices.Clone(t.used), slices.Clone(t.means)}
}

// addBeyond adds the half-space beyond a point on the edge of the tail.
func (t *knownTail) addBeyond(x []float64) {
	if length := floats.Norm(x, 2); length > 1 {
		t.halfSpaces = append(t.halfSpaces, halfSpace{mixture.Unit(x), length - edgeMargin})
	}
}

func (t *knownTail) addComponent(c proposals.Component) {
	var steps []mixture.Steps
	for _, tilt := range c.Tilts {
		steps = append(steps, mixture.NewSteps(tilt))
		for _, j := range tilt.Inputs {
			t.used[j] = true
		}
	}
	if steps != nil {
		t.tilts = append(t.tilts, steps)
	}
	t.addBeyond(c.Mean)
	for j, x := range c.Mean {
		t.used[j] = t.used[j] || math.Abs(x) > 1
	}
}

func (t *knownTail) addRegion(r *region) {
	t.means = append(t.means, r.Mean)
	if r.fixed != nil || !r.fitted {
		for _, c := range r.components(1, 0) {
			t.addComponent(c)
		}
	} else {
		if r.TiltShare > 0 {
			t.addComponent(proposals.Component{Tilts: r.Tilted.Tilts})
		}
		t.addSample(r.points, r.Mean)
	}
	if r.points.Z == nil {
		return
	}
	for j, departs := range r.points.NonStandard() {
		t.used[j] = t.used[j] || departs
	}
}

// addSample adds a half-space that starts two of the points' deviations short of their mean.
func (t *knownTail) addSample(c fit.Points, centre []float64) {
	if floats.Norm(centre, 2) <= 1 {
		return
	}
	u := mixture.Unit(centre)
	var mean, square float64
	for i, z := range c.Z {
		along := floats.Dot(u, z)
		mean += c.W[i] * along
		square += c.W[i] * along * along
	}
	if edge := mean - 2*math.Sqrt(max(square-mean*mean, 0)) - edgeMargin/2; edge > 1 {
		t.halfSpaces = append(t.halfSpaces, halfSpace{u, edge})
	}
}

// moveOutside moves z out of the known tail, changing it as little as it can.
// Leaving one part may enter another. It reports whether z was inside.
func (t *knownTail) moveOutside(z []float64, rng *rand.Rand) (moved bool) {
	for _, steps := range t.tilts {
		type term struct {
			input    int
			steps    *mixture.Steps
			logRatio float64
		}
		var terms []term
		var total float64
		for k := range steps {
			for _, j := range steps[k].Inputs {
				logRatio := steps[k].LogRatio(z[j])
				total += logRatio
				if logRatio > 0 {
					terms = append(terms, term{j, &steps[k], logRatio})
				}
			}
		}
		if total < favouredLogRatio {
			continue
		}
		slices.SortStableFunc(terms, func(a, b term) int { return cmp.Compare(b.logRatio, a.logRatio) })
		for _, l := range terms {
			if total < favouredLogRatio {
				break
			}
			z[l.input], moved = rng.NormFloat64(), true
			total += l.steps.LogRatio(z[l.input]) - l.logRatio
		}
	}
	for _, h := range t.halfSpaces {
		edge := h.edge - edgeMargin
		if along := floats.Dot(h.direction, z); along > edge {
			floats.AddScaled(z, edge*rng.Float64()-along, h.direction)
			moved = true
		}
	}
	return moved
}

// pointsAlong reports whether x points in the direction of some half-space.
func (t *knownTail) pointsAlong(x []float64) bool {
	length := floats.Norm(x, 2)
	return slices.ContainsFunc(t.halfSpaces, func(h halfSpace) bool { return floats.Dot(h.direction, x) > alignedCosine*length })
}

// contains reports whether x lies in some half-space.
func (t *knownTail) contains(x []float64) bool {
	return slices.ContainsFunc(t.halfSpaces, func(h halfSpace) bool { return floats.Dot(h.direction, x) > h.edge })
}

// favours reports whether some tilt favours x.
func (t *knownTail) favours(x []float64) bool {
	return slices.ContainsFunc(t.tilts, func(steps []mixture.Steps) bool {
		var total float64
		for k := range steps {
			for _, j := range steps[k].Inputs {
				total += steps[k].LogRatio(x[j])
			}
		}
		return total > favouredLogRatio
	})
}

// borders reports whether x lies in a half-space, or just short of one.
func (t *knownTail) borders(x []float64) bool {
	return slices.ContainsFunc(t.halfSpaces, func(h halfSpace) bool { return h.edge > 2 && floats.Dot(h.direction, x) > h.edge-1.5*edgeMargin })
}
