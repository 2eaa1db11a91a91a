package adaptive

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/fit"
	"github.com/tailrisk-go/tailrisk/internal/gauss"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"gonum.org/v1/gonum/floats"
)

// A region is one part of the tail, with the normal law fitted to it. Each
// climbs toward the tail by levels of its own, as in Rubinstein's (1997)
// cross-entropy method, so that a slow one is not starved by a quick one.
type region struct {
	mean  []float64
	shape fit.Shape

	arrived bool    // it was fitted to the tail itself, not to a milder level
	stuck   bool    // its draws gave it no way up
	level   float64 // the least loss that it was fitted to
	mass    float64 // its share of the goal's importance
	reach   float64 // the probability of what it was fitted to
	size    float64 // the effective number of draws behind the fit
	moved   float64 // how far the last fit moved the mean, beyond its noise
	tau     float64 // the last fit's tempering; 1 is none
}

func newRegion(mean []float64) *region {
	return &region{mean: mean, shape: fit.Shape{Bulk: 1}, moved: math.Inf(1), level: math.Inf(-1)}
}

const (
	mildTail   = 0.1 // the share of its draws that steers a climb
	leastElite = 10
	ampleElite = 40 // draws in the tail that are enough, however small a share
)

// refit fits r to its members of the pool, whose importance is f, trusting
// its mean most along the given axes. It returns
// r, or its two halves if it turns out to span two regions and may split.
func (r *region) refit(p *pool, members []member, f []float64, axes [][]float64, maySplit bool) []*region {
	elite, logWeight := r.elite(p, members, f)
	if r.stuck = len(elite) == 0; r.stuck {
		return []*region{r}
	}
	z, share, count := make([][]float64, len(elite)), make([]float64, len(elite)), 0.0
	r.reach = 0
	for i, m := range elite {
		z[i], share[i], count = p.z[m.index], m.share, count+m.share
		r.reach += m.share * p.weight[m.index] / float64(len(p.z))
	}
	dim := float64(len(r.mean))
	cloud, tau := fit.Temper(z, share, logWeight, min(0.3*count, 40+2*dim))
	slope := r.slope(p, members)
	mean := cloud.Mean(slices.Concat([][]float64{slope}, axes, [][]float64{r.mean})...)
	if slope != nil && tau < 0.8 {
		// Where the edge is flat the ideal mean lies along the slope, and
		// tempering has left part of the way there untravelled.
		floats.Scale(floats.Dot(mean, slope)/floats.Dot(slope, slope), slope)
		floats.AddScaled(mean, 0.7*(1-tau), floats.SubTo(slope, slope, mean))
	}
	r.shape, r.size, r.tau = cloud.Shape(mean, 5), cloud.Size(), tau
	step := floats.Distance(mean, r.mean, 2)
	r.mean, r.moved = mean, math.Sqrt(max(step*step-2*dim*r.shape.Bulk/r.size, 0))

	// At a variance of 2 a unit normal's weights have no variance of their own.
	if !maySplit || r.shape.Width < 2.5 || r.size < 2*leastElite {
		return []*region{r}
	}
	halves, first := cloud.Halves(mean, r.shape.Widest)
	if !(0.02 < first && first < 0.98) {
		return []*region{r}
	}
	var parts []*region
	for i, share := range []float64{first, 1 - first} {
		h := newRegion(halves[i].Mean(append([][]float64{mean, r.shape.Widest}, axes...)...))
		h.mass, h.reach, h.size = share*r.mass, share*r.reach, halves[i].Size()
		parts = append(parts, h)
	}
	return parts
}

// elite returns the members to fit to, with their log weights: those in the
// tail if they are enough, or else those of the greatest losses.
func (r *region) elite(p *pool, members []member, f []float64) (elite []member, logWeight []float64) {
	var fresh, hits float64
	r.mass = 0
	for _, m := range members {
		if m.index >= p.latest {
			fresh += m.share
		}
		if f[m.index] > 0 {
			hits, r.mass = hits+m.share, r.mass+m.share*p.weight[m.index]*f[m.index]
			elite, logWeight = append(elite, m), append(logWeight, p.logWeight[m.index]+math.Log(f[m.index]))
		}
	}
	wanted := max(mildTail*fresh, leastElite)
	if r.arrived = hits >= min(wanted, ampleElite+float64(len(r.mean))); r.arrived {
		return elite, logWeight
	}
	ranked := slices.SortedStableFunc(slices.Values(members), func(a, b member) int { return cmp.Compare(p.loss[b.index], p.loss[a.index]) })
	n := 0
	for count := 0.0; n < len(ranked)-1 && count < wanted; n++ {
		count += ranked[n].share
	}
	// Only losses above the first one left out count, so a plateau steers nothing.
	elite, logWeight = elite[:0], logWeight[:0]
	for _, m := range ranked[:n] {
		if r.level = p.loss[ranked[n].index]; p.loss[m.index] > r.level {
			elite, logWeight = append(elite, m), append(logWeight, p.logWeight[m.index])
		}
	}
	return elite, logWeight
}

// slope returns the direction in which the loss rises around r, or nil. Where
// the loss is smooth, its values tell this far better than the tail's few
// draws do. Only their ranks are used, so that their scale does not matter.
func (r *region) slope(p *pool, members []member) []float64 {
	dim := len(r.mean)
	if dim < 2 {
		return nil
	}
	var z [][]float64
	var loss []float64
	for _, m := range slices.Backward(members) {
		if m.share > 0.5 && (m.index >= p.latest || len(z) < 3*dim) && len(z) < 500+4*dim {
			z, loss = append(z, p.z[m.index]), append(loss, p.loss[m.index])
		}
	}
	sorted, scores := slices.Sorted(slices.Values(loss)), make([]float64, len(loss))
	for i, l := range loss {
		rank, _ := slices.BinarySearch(sorted, l)
		scores[i] = normal.Quantile((float64(rank) + 0.5) / float64(len(loss)))
	}
	return fit.Slope(z, scores, r.mean)
}

// covers reports whether z lies in the half-space that r's draws fill. Nothing
// else about z counts: in many dimensions the rest is noise. No half-space of
// a tail at depth β comes nearer than β, whatever a fit across several says.
func (r *region) covers(z []float64, beta float64) bool {
	length := floats.Norm(r.mean, 2)
	return length > 1.5 && floats.Dot(z, r.mean)/length > max(length-1, beta-0.7)
}

// near reports whether r and other are one region, as far as their fits tell.
func (r *region) near(other *region) bool {
	noise := float64(len(r.mean)) * (1/max(r.size, 1) + 1/max(other.size, 1))
	d := floats.Distance(r.mean, other.mean, 2)
	return d*d < min(1.5+noise/2, 5)*max(min(r.shape.Bulk, other.shape.Bulk), 1)
}

// absorb makes r stand for other as well.
func (r *region) absorb(other *region) {
	if share := other.reach / (r.reach + other.reach); r.arrived == other.arrived && share > 0 {
		floats.Scale(1-share, r.mean)
		floats.AddScaled(r.mean, share, other.mean)
	}
	r.mass, r.reach, r.moved = r.mass+other.mass, r.reach+other.reach, math.Inf(1)
}

// components returns the laws to draw from for r, of this weight in all.
//
// A tail has a sharp edge, so the best fit is narrow; but a normal narrower
// than 1/√2 has weights of infinite variance. So the narrow core, which takes
// coreShare of the weight, always has a broad twin.
func (r *region) components(weight, coreShare float64) []gauss.Component {
	scaled := func(weight float64, scale func(sd, dims float64) float64) gauss.Component {
		c := gauss.Component{Weight: weight, Mean: r.mean, Axes: r.shape.Axes}
		c.Scale = scale(math.Sqrt(r.shape.Bulk), float64(max(len(r.mean)-len(c.Axes), 1)))
		for _, v := range r.shape.Variances {
			c.AxisScales = append(c.AxisScales, scale(math.Sqrt(v), 1))
		}
		return c.Clone()
	}
	broad := func(sd, dims float64) float64 {
		// A scale shared by many dimensions must be nearly right.
		return max(math.Pow(sd, 1-1/math.Sqrt(dims)), sd*(1+0.25/dims))
	}
	if coreShare == 0 || !slices.ContainsFunc(append([]float64{r.shape.Bulk}, r.shape.Variances...), func(v float64) bool { return v < 0.5 }) {
		return []gauss.Component{scaled(weight, broad)}
	}
	return []gauss.Component{
		scaled(weight*coreShare, func(sd, dims float64) float64 { return sd * (1 + 0.15/dims) }),
		scaled(weight*(1-coreShare), broad),
	}
}
