package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/fit"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A law is what a region draws from: a normal, a law of independent tilted
// inputs, or some of each.
type law struct {
	mean      []float64
	shape     fit.Shape
	tilted    proposals.Component
	tiltShare float64
}

func normalAt(mean []float64) law { return law{mean: mean, shape: fit.Shape{Bulk: 1}} }

// components returns the law as components of this weight in all.
//
// A tail has a sharp edge, so the best normal is narrow; but one narrower than
// 1/√2 has weights of infinite variance. So the narrow core, which takes the
// share core of the normal's weight, always has a broad twin.
func (l law) components(weight, core float64) (out []proposals.Component) {
	if l.tiltShare > 0 {
		out = append(out, l.tilted)
		out[0].Weight, weight = weight*l.tiltShare, weight*(1-l.tiltShare)
	}
	if weight == 0 {
		return out
	}
	scaled := func(weight float64, scale func(sd, dims float64) float64) proposals.Component {
		c := proposals.Component{Weight: weight, Mean: l.mean, Axes: l.shape.Axes}
		c.Scale = scale(math.Sqrt(l.shape.Bulk), float64(max(len(l.mean)-len(c.Axes), 1)))
		for _, v := range l.shape.Variances {
			c.AxisScales = append(c.AxisScales, scale(math.Sqrt(v), 1))
		}
		return c
	}
	broad := func(sd, dims float64) float64 {
		// A scale shared by many dimensions must be nearly right.
		return max(math.Pow(sd, 1-1/math.Sqrt(dims)), sd*(1+0.25/dims))
	}
	if core == 0 || !slices.ContainsFunc(append([]float64{l.shape.Bulk}, l.shape.Variances...), func(v float64) bool { return v < 0.5 }) {
		return append(out, scaled(weight, broad))
	}
	return append(out,
		scaled(weight*core, func(sd, dims float64) float64 { return sd * (1 + 0.15/dims) }),
		scaled(weight*(1-core), broad),
	)
}

// A fitter fits laws to a cloud.
type fitter struct {
	hints  [][]float64 // directions along which the mean is likely to lie
	used   []bool      // inputs that are known to matter
	price  float64     // by which tilts must beat normals, in mean log density
	smooth bool        // tilts are not tried
}

func (f fitter) normal(c fit.Cloud) law {
	mean := c.Mean(f.hints...)
	return law{mean: mean, shape: f.shape(c, mean)}
}

// shape looks for axes among the inputs that matter, if those are few.
func (f fitter) shape(c fit.Cloud, mean []float64) fit.Shape {
	var inputs []int
	for j, used := range c.Strays() {
		if used || f.used != nil && f.used[j] {
			inputs = append(inputs, j)
		}
	}
	if len(inputs) == 0 || 3*len(inputs) > len(mean) {
		return c.Shape(mean, mostAxes)
	}
	return c.ShapeWithin(mean, mostAxes, inputs)
}

// halves returns a normal for each side of l's widest axis, with its share of
// the cloud, or nil if l is not wide enough to cut.
func (f fitter) halves(c fit.Cloud, l law) (parts []law, shares []float64) {
	if l.shape.Width < splitVariance {
		return nil, nil
	}
	clouds, first := c.Halves(l.mean, l.shape.Widest)
	if !(leastHalf < first && first < 1-leastHalf) {
		return nil, nil
	}
	for _, half := range clouds {
		part := normalAt(half.Mean(append([][]float64{l.mean, l.shape.Widest}, l.shape.Axes...)...))
		part.shape = f.shape(half, part.mean)
		parts = append(parts, part)
	}
	return parts, []float64{first, 1 - first}
}

// fit returns a normal, or a normal beside tilts, or two normals. Tilts must
// beat the others on points held back from a trial fit.
func (f fitter) fit(c fit.Cloud, maySplit bool) (laws []law, shares []float64) {
	plain := func(c fit.Cloud, l law) ([]law, []float64) {
		if maySplit {
			if parts, shares := f.halves(c, l); parts != nil {
				return parts, shares
			}
		}
		return []law{l}, []float64{1}
	}
	tilted := func(c fit.Cloud, l law) law {
		if l.tilted = c.Tilted(l.mean); l.tilted.Tilts != nil {
			l.tiltShare = fittedTilts
		}
		return l
	}
	l := f.normal(c)
	if f.smooth {
		return plain(c, l)
	}
	kept, held := c.HoldBack(3)
	if len(l.mean) <= 2 || len(held.Z) < 3 { // normals can cover a plane
		return plain(c, l)
	}
	with := tilted(c, l)
	if with.tiltShare == 0 {
		return plain(c, l)
	}
	alone := func(l law) float64 { return logLikelihood(held, []law{l}, []float64{1}) }
	trial := f.normal(kept)
	rivals, shares := plain(kept, trial)
	if alone(tilted(kept, trial))-f.price > max(logLikelihood(held, rivals, shares), alone(trial)) {
		return []law{with}, []float64{1}
	}
	return plain(c, l)
}

// logLikelihood returns the mean log density of a mixture of laws over a cloud.
func logLikelihood(c fit.Cloud, laws []law, shares []float64) (mean float64) {
	var components []proposals.Component
	for k, l := range laws {
		components = append(components, l.components(shares[k], coreShare)...)
	}
	m, err := mixture.New(len(c.Z[0]), components, nil)
	if err != nil {
		return math.Inf(-1)
	}
	return floats.Dot(c.W, logDensities(m, c.Z))
}
