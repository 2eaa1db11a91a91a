package tune

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/fit"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A region is one part of the tail, with the law fitted to it. Each climbs
// toward the tail by levels of its own, as in Rubinstein's (1997) cross-entropy
// method, so that a slow one is not starved by a quick one.
type region struct {
	fit.Law
	// fixed, if set, is drawn from in place of the Law, and never refitted.
	fixed   []proposals.Component
	members []member   // in the pool
	points  fit.Points // of the last fit

	fromSearch bool // the search found it
	pass       int  // of the search that found it, or 0
	fitted     bool // its law is no longer the search's guess
	age        int  // in rounds

	// Of the last fit:
	inTail   bool    // it was to the tail itself, not to a milder level
	stalled  bool    // no draws had a greater loss than the rest
	isolated bool    // the other regions would give most of its draws a heavy weight
	level    float64 // the least loss that it was fitted to
	mass     float64 // its share of the goal's importance
	ownMass  float64 // the part of that which the other regions do not draw
	tau      float64 // the tempering of the weights; 1 is none
	ess      float64 // the effective sample size
	rawESS   float64 // the same without tempering
	weightCV float64 // the coefficient of variation of its weights, about
	moved    float64 // how far the mean moved, beyond its noise
}

func newRegion(l fit.Law) *region {
	return &region{Law: l, weightCV: 2, moved: math.Inf(1), level: math.Inf(-1)}
}

// undersampled reports whether a mass that matters rests on too few draws.
func (r *region) undersampled() bool { return r.ownMass > slightMass && r.rawESS < leastRegionESS }

// doubtful reports whether r may hold much more of the tail than it seems to.
func (r *region) doubtful() bool {
	return r.undersampled() || r.isolated && r.fixed == nil && r.tau < leastTempering && r.rawESS < leastRegionESS || !r.inTail && !r.fromSearch && r.ownMass > minorMass
}

// negligibleBeside reports whether r will never matter beside main. A region in
// the tail may gain mass by orders of magnitude as it moves, but less so as it ages.
func (r *region) negligibleBeside(main *region) bool {
	gain := math.Pow(100, float64(max(settlingAge-r.age, 0)))
	return r.inTail && r.age > youngAge && gain*r.mass < negligibleMass*main.mass
}

func (r *region) components(weight, core float64) []proposals.Component {
	if r.fixed == nil {
		return r.Law.Components(weight, core)
	}
	return mixture.Weighted(r.fixed, weight)
}

// refit fits r to its members of the pool, whose importance is f. It returns r,
// or its two halves if it turns out to span two regions and may split.
func (r *region) refit(p *pool, f []float64, used []bool, smooth, maySplit bool) []*region {
	r.age++
	elite, logWeight := r.elite(p, f)
	r.stalled = len(elite) == 0
	if r.stalled {
		return []*region{r}
	}
	z, share, count := make([][]float64, len(elite)), make([]float64, len(elite)), 0.0
	for i, m := range elite {
		z[i], share[i] = p.z[m.index], m.share
		count += m.share
	}
	dim := float64(len(r.Mean))
	points, tau := fit.Temper(z, share, logWeight, min(temperedShare*count, ampleElite+dim))
	r.points, r.ess, r.tau = points, points.Size(), tau
	r.rawESS = r.ess
	if tau < 1 {
		c, _ := fit.Temper(z, share, logWeight, 0)
		r.rawESS = c.Size()
	}
	drawn := 0.0
	for _, m := range r.members {
		drawn += m.share
	}
	r.weightCV = math.Sqrt(min(drawn/r.rawESS, 100))
	if r.fixed != nil {
		r.moved, r.inTail = 0, true
		return []*region{r}
	}
	if r.fromSearch && !r.fitted && r.ess < firstFitESS {
		return []*region{r}
	}
	options := fit.Options{Hints: [][]float64{r.slope(p), r.Mean}, Relevant: used, Tilts: !smooth, TiltPenalty: tiltPenalty * tau * tau}
	if maySplit && r.ess >= 2*leastElite {
		options.Splits = 1
	}
	before := r.Mean
	laws := fit.Learn(points, options)
	// A fit can lose the tilts, by an accident of the points that were held back.
	if r.TiltShare > 0 && (fit.Mixture{r.Law}).LogLikelihood(points) > laws.LogLikelihood(points)+failedFit {
		r.moved = 0
		return []*region{r}
	}
	r.fitted = true
	if len(laws) == 1 {
		r.Law = laws[0]
		step := floats.Distance(r.Mean, before, 2)
		r.moved = math.Sqrt(max(step*step-2*dim*r.Residual/r.ess, 0))
		return []*region{r}
	}
	var parts []*region
	for _, l := range laws {
		h := newRegion(l)
		h.fitted, h.fromSearch, h.pass, h.age = true, r.fromSearch, r.pass, r.age
		h.mass, h.ess = l.Share*r.mass, l.Share*r.ess
		parts = append(parts, h)
	}
	return parts
}

// elite returns the members to fit to, with their log weights: those in the
// tail if they are enough, or else those of the greatest losses.
func (r *region) elite(p *pool, f []float64) (elite []member, logWeight []float64) {
	var fresh, hits, alone float64
	r.mass, r.ownMass = 0, 0
	for _, m := range r.members {
		if m.index >= p.latest {
			fresh += m.share
		}
		if f[m.index] > 0 {
			hits += m.share
			r.mass += m.share * p.weight[m.index] * f[m.index] / float64(len(f))
			if math.Log(f[m.index]/heavyWeight) > m.others {
				alone++
				r.ownMass += p.weight[m.index] * f[m.index] / float64(len(f))
			}
			elite = append(elite, m)
			logWeight = append(logWeight, p.logWeight[m.index]+math.Log(f[m.index]))
		}
	}
	r.isolated = alone > 0.5*hits
	wanted := max(EliteShare*fresh, leastElite)
	// A region that started in the tail keeps to it: a slope would lead away.
	r.inTail = hits >= min(wanted, ampleElite+float64(len(r.Mean)))
	if r.inTail || r.fixed != nil || r.fromSearch && hits >= 1 {
		return elite, logWeight
	}
	ranked := slices.SortedStableFunc(slices.Values(r.members), func(a, b member) int { return cmp.Compare(p.loss[b.index], p.loss[a.index]) })
	n := 0
	for count := 0.0; n < len(ranked)-1 && count < wanted; n++ {
		count += ranked[n].share
	}
	// Only losses above the first one left out count, so a plateau steers nothing.
	elite, logWeight = elite[:0], logWeight[:0]
	for _, m := range ranked[:n] {
		r.level = p.loss[ranked[n].index]
		if p.loss[m.index] > r.level {
			elite = append(elite, m)
			logWeight = append(logWeight, p.logWeight[m.index])
		}
	}
	return elite, logWeight
}

// slope returns the direction in which the loss rises around r, or nil. Where
// the loss is smooth, its values tell this far better than the tail's few
// draws do.
func (r *region) slope(p *pool) []float64 {
	dim := len(r.Mean)
	if dim < 2 {
		return nil
	}
	var z [][]float64
	var loss []float64
	for _, m := range slices.Backward(r.members) {
		if m.share > 0.5 && (m.index >= p.latest || len(z) < 3*dim) && len(z) < 500+4*dim {
			z = append(z, p.z[m.index])
			loss = append(loss, p.loss[m.index])
		}
	}
	return fit.Slope(z, scoresOf(loss), r.Mean)
}

// scoresOf returns the normal scores of the losses' ranks, which do not depend
// on their scale.
func scoresOf(loss []float64) []float64 {
	sorted, scores := slices.Sorted(slices.Values(loss)), make([]float64, len(loss))
	for i, l := range loss {
		rank, _ := slices.BinarySearch(sorted, l)
		scores[i] = normal.Quantile((float64(rank) + 0.5) / float64(len(loss)))
	}
	return scores
}
