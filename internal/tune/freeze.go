package tune

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/fit"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// components returns the regions' laws, in the shares that suit the main run.
func (t *tuner) components() (components []proposals.Component) {
	for k, share := range t.shares(func(r *region) float64 { return math.Pow(r.mass, massPower) * r.weightCV }) {
		components = append(components, t.regions[k].components((1-evenShare)*share+evenShare/float64(len(t.regions)), fit.CoreShare)...)
	}
	return components
}

// freeze returns the mixture as it stands, with the doubts about it.
func (t *tuner) freeze() Result {
	dim := t.Pilot.Dim
	r := Result{Steps: t.steps, Seen: t.seen()}
	r.Targets, r.Noise = t.Goal.targets(), t.noise.Sites
	r.Hidden = slices.ContainsFunc(t.regions, func(r *region) bool { return r.fromSearch })
	if doubt := t.doubt(); doubt != "" {
		r.Warnings = append(r.Warnings, ci.Warning{Code: ci.Unsettled, Message: fmt.Sprintf(
			"%s after %d calls of tuning, so part of the tail may be missed: raise N", doubt, t.Pilot.Calls)})
	}
	if dim > 0 {
		r.Components, r.Defensive = t.components(), defensiveShare
	}
	if t.Edge && dim > 0 && !r.steersNoise(dim) { // a run that steers the noise has no controls
		r.Components = t.withEdges(r.Components)
	}
	if 0 < dim && dim <= wideDim {
		// Of all normals about the origin, this is the best for a tail at depth β
		// in an unknown direction.
		beta := cmp.Or(t.Goal.depth(), unknownDepth)
		r.Components = append(r.Components, proposals.Component{Weight: wideShare, Scale: math.Sqrt(1 + beta*beta/float64(dim)), Limit: t.limit()})
	}
	if t.noise.Opaque {
		t.allowForNoise(&r)
	}
	for _, region := range t.regions {
		if region == t.given {
			r.Centres = append(r.Centres, t.givenCentres...)
		} else if dim > 0 {
			r.Centres = append(r.Centres, t.modelInputs(region.Mean))
		}
	}
	r.unsteer(dim)
	return r
}

// withEdges adds, for each region that lies in one direction and each aim, a normal that
// is narrow in that direction and lies on the near edge of that aim's tail.
func (t *tuner) withEdges(components []proposals.Component) []proposals.Component {
	var edges []proposals.Component
	offsets := t.Goal.offsets()
	for k, share := range t.shares(massOf) {
		r := t.regions[k]
		centre := floats.Norm(r.Mean, 2)
		for _, offset := range offsets {
			// A tail beyond a plane at depth β has its mean about 1/β further out.
			if depth := centre + offset; r.fixed == nil && r.TiltShare == 0 && min(centre, depth) > 2 {
				edges = append(edges, proposals.Component{
					Weight:     share,
					Mean:       mixture.Scaled(depth/centre*(1-edgeBack/(depth*depth)), r.Mean),
					Scale:      r.Law.Components(1, 0)[0].Scale,
					Axes:       [][]float64{mixture.Unit(r.Mean)},
					AxisScales: []float64{edgeWidth / depth},
				})
			}
		}
	}
	if edges == nil {
		return components
	}
	return slices.Concat(mixture.Weighted(components, 1-edgeShare), mixture.Weighted(edges, edgeShare))
}

// seen returns the pool's estimate of the deepest tail, less three standard errors.
func (t *tuner) seen() Bound {
	targets := t.Goal.targets()
	if len(targets) == 0 {
		return Bound{}
	}
	x, terms := slices.Max(targets), make([]float64, len(t.pool.loss))
	for i, loss := range t.pool.loss {
		terms[i] = t.pool.weight[i] * indicator(loss > x)
	}
	mean, sd := stat.MeanStdDev(terms, nil)
	return Bound{x, mean - 3*stat.StdErr(sd, float64(len(terms)))}
}

// doubt returns the reason, if any, to think that the mixture misses some of the tail.
func (t *tuner) doubt() string {
	sum, squares, _ := t.terms()
	switch {
	case !t.regions[0].inTail:
		return "the tail had not been reached"
	case t.Pilot.Dim > 0 && t.passesWithout(minorMass) == 0 || t.searcher.unresolved:
		return "the search for further regions had not ended"
	case slices.ContainsFunc(t.regions, (*region).doubtful):
		return "a region of the tail was still poorly fitted"
	case !(sum*sum >= leastTailESS*squares):
		return "the weights were still uneven"
	}
	return ""
}

// allowForNoise keeps draws unshifted, which alone can weigh a rare event in
// noise that is not steered, and warns if they are too few to meet one.
func (t *tuner) allowForNoise(r *Result) {
	draws := float64(t.N - t.calls())
	if t.Capped {
		draws = float64(min(t.N-t.calls(), cappedN)) // the run may end long before its cap
	}
	if r.Components != nil {
		r.Defensive, draws = unshiftedShare, unshiftedShare*draws
	}
	if tail := normal.Tail(cmp.Or(t.Goal.depth(), math.Inf(1))); draws*tail < unshiftedHits {
		r.Warnings = append(r.Warnings, ci.Warning{Code: ci.UnseenNoise, Message: fmt.Sprintf(
			"the model draws noise that cannot be steered, as plain bits or over a thousand times a call, and an event in it rarer than %.1g would go unseen: "+
				"draw any rare event from an input, and then set Spec.OwnsNoise", 3/draws)})
	}
}

// steersNoise reports whether the run must steer the model's noise. It need not if that is many
// draws, which are slow to steer, and no component moves it by as much as one deviation.
func (r *Result) steersNoise(dim int) bool {
	own := dim - proposals.NoiseInputs(r.Noise)
	if own == dim {
		return false
	}
	moves := func(v []float64, by float64) bool { return len(v) > own && floats.Norm(v[own:], 2) > by }
	return dim-own <= manyDraws || own == 0 || slices.ContainsFunc(r.Components, func(c proposals.Component) bool {
		return moves(c.Mean, 1) || slices.ContainsFunc(c.Axes, func(axis []float64) bool { return moves(axis, 0.5) }) ||
			slices.ContainsFunc(c.Tilts, func(t proposals.Tilt) bool { return len(t.Inputs) > 0 && slices.Max(t.Inputs) >= own })
	})
}

// unsteer gives the noise back to the model's rng, unless the run must steer it.
func (r *Result) unsteer(dim int) {
	own := dim - proposals.NoiseInputs(r.Noise)
	if own == dim || r.steersNoise(dim) {
		return
	}
	components := make([]proposals.Component, len(r.Components))
	for k, c := range r.Components {
		components[k] = resized(c, own)
	}
	r.Components, r.Noise = components, nil
}

// resized returns c with inputs added at the end, or dropped there.
func resized(c proposals.Component, dim int) proposals.Component {
	out := c
	out.Mean, out.Axes, out.AxisScales = padded(c.Mean, dim), nil, nil
	for k, axis := range c.Axes {
		axis = padded(axis, dim)
		if mixture.Orthonormalize(axis, out.Axes) {
			out.Axes = append(out.Axes, axis)
			out.AxisScales = append(out.AxisScales, c.AxisScales[k])
		}
	}
	return out
}

// padded returns a copy of v of this length.
func padded(v []float64, length int) []float64 {
	out := make([]float64, length)
	copy(out, v)
	return out
}
