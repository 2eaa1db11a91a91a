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

// ground is the part of the inputs' space where the tail is already known.
type ground struct {
	fences []fence
	tilts  [][]mixture.Steps
	used   []bool      // the inputs that some known region depends on
	means  [][]float64 // of the regions
}

// A fence is the half-space direction·z > edge.
type fence struct {
	direction []float64
	edge      float64
}

func (g ground) clone() ground {
	return ground{slices.Clone(g.fences), slices.Clone(g.tilts), slices.Clone(g.used), slices.Clone(g.means)}
}

// addPoint fences off what lies beyond a point on the edge of the tail.
func (g *ground) addPoint(x []float64) {
	if length := floats.Norm(x, 2); length > 1 {
		g.fences = append(g.fences, fence{mixture.Unit(x), length - fenceMargin})
	}
}

func (g *ground) addComponent(c proposals.Component) {
	var steps []mixture.Steps
	for _, t := range c.Tilts {
		steps = append(steps, mixture.NewSteps(t))
		for _, j := range t.Inputs {
			g.used[j] = true
		}
	}
	if steps != nil {
		g.tilts = append(g.tilts, steps)
	}
	g.addPoint(c.Mean)
	for j, x := range c.Mean {
		g.used[j] = g.used[j] || math.Abs(x) > 1
	}
}

func (g *ground) addRegion(r *region) {
	g.means = append(g.means, r.Mean)
	if r.fixed != nil || !r.fitted {
		for _, c := range r.components(1, 0) {
			g.addComponent(c)
		}
	} else {
		if r.TiltShare > 0 {
			g.addComponent(proposals.Component{Tilts: r.Tilted.Tilts})
		}
		g.addCloud(r.cloud, r.Mean)
	}
	if r.cloud.Z == nil {
		return
	}
	for j, strays := range r.cloud.NonStandard() {
		g.used[j] = g.used[j] || strays
	}
}

// addCloud fences off a cloud, two of its deviations short of its mean.
func (g *ground) addCloud(c fit.Points, centre []float64) {
	if floats.Norm(centre, 2) <= 1 {
		return
	}
	u := mixture.Unit(centre)
	var mean, square float64
	for i, z := range c.Z {
		along := floats.Dot(u, z)
		mean, square = mean+c.W[i]*along, square+c.W[i]*along*along
	}
	if edge := mean - 2*math.Sqrt(max(square-mean*mean, 0)) - fenceMargin/2; edge > 1 {
		g.fences = append(g.fences, fence{u, edge})
	}
}

// leave moves z off the known ground, changing it as little as it can. It
// reports whether z was on it.
func (g *ground) leave(z []float64, rng *rand.Rand) (moved bool) {
	for _, steps := range g.tilts {
		type lift struct {
			input    int
			steps    *mixture.Steps
			logRatio float64
		}
		var lifts []lift
		var total float64
		for k := range steps {
			for _, j := range steps[k].Inputs {
				logRatio := steps[k].LogRatio(z[j])
				if total += logRatio; logRatio > 0 {
					lifts = append(lifts, lift{j, &steps[k], logRatio})
				}
			}
		}
		if total < favoured {
			continue
		}
		slices.SortStableFunc(lifts, func(a, b lift) int { return cmp.Compare(b.logRatio, a.logRatio) })
		for _, l := range lifts {
			if total < favoured {
				break
			}
			z[l.input], moved = rng.NormFloat64(), true
			total += l.steps.LogRatio(z[l.input]) - l.logRatio
		}
	}
	for range 3 { // leaving one fence may cross another
		inside := false
		for _, f := range g.fences {
			edge := f.edge - fenceMargin
			if along := floats.Dot(f.direction, z); along > edge {
				floats.AddScaled(z, edge*rng.Float64()-along, f.direction)
				inside, moved = true, true
			}
		}
		if !inside {
			break
		}
	}
	return moved
}

// faces reports whether x points the way of a fence.
func (g *ground) faces(x []float64) bool {
	length := floats.Norm(x, 2)
	return slices.ContainsFunc(g.fences, func(f fence) bool { return f.edge > 2 && floats.Dot(f.direction, x) > sameWay*length })
}

// holds reports whether x lies beyond a fence.
func (g *ground) holds(x []float64) bool {
	return slices.ContainsFunc(g.fences, func(f fence) bool { return floats.Dot(f.direction, x) > f.edge })
}

// tilted reports whether some tilt favours x.
func (g *ground) tilted(x []float64) bool {
	return slices.ContainsFunc(g.tilts, func(steps []mixture.Steps) bool {
		var total float64
		for k := range steps {
			for _, j := range steps[k].Inputs {
				total += steps[k].LogRatio(x[j])
			}
		}
		return total > favoured
	})
}

// borders reports whether x lies beyond a fence, or just short of one.
func (g *ground) borders(x []float64) bool {
	return slices.ContainsFunc(g.fences, func(f fence) bool { return f.edge > 2 && floats.Dot(f.direction, x) > f.edge-1.5*fenceMargin })
}
