package book

import (
	"math"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// findUniforms sets those of the steps from lo to hi whose names have their defaults
// given, or are coupled to some that have.
func (d *Drawer) findUniforms(lo, hi, name int32, given *Outcomes) {
	w := &d.walk
	if w.uniforms = w.uniforms[:0]; given == nil && d.Coupling == nil {
		return
	}
	w.room = zeroed(w.room, int(hi-lo)*d.Years)
	for j := lo; j < hi; j++ {
		var uniforms [][kernel.Width]float64
		switch {
		case d.details[j].nested:
			uniforms = w.uniforms[j-lo-1]
		case given != nil:
			uniforms = w.room[int(j-lo)*d.Years:][:d.Years]
			d.forward.uniformsGiven(uniforms, j, given.Defaults[name])
			name++
		case d.Coupling.names[d.steps[j].Key] != nil:
			uniforms = d.Coupling.names[d.steps[j].Key].uniforms
		}
		w.uniforms = append(w.uniforms, uniforms)
	}
}

// uniformsGiven draws a name's uniform in each year from its law given that its first
// step, j, defaults in just these scenarios. Each move is as likely as it is among the paths
// with that outcome, which is Doob's h-transform.
func (f *forward) uniformsGiven(uniforms [][kernel.Width]float64, j int32, defaults uint64) {
	l, ratings := f.details[j].life, f.ratings
	f.follow(j)
	// pd is the chance of default in a year from each rating at its start, and h that in it or later.
	f.chances = zeroed(f.chances, 2*(l.years+1)*ratings)
	pd, h := f.chances[:len(f.chances)/2], f.chances[len(f.chances)/2:]
	for t := l.years - 1; t >= 0; t-- {
		for from := range ratings {
			if at := t*ratings + from; t > 0 || from == l.start {
				copy(pd[at][:], f.pd(&pd[at], j, t, from))
				h[at] = pd[at]
				for to, above := 0, &ones; to < ratings && t < l.years-1; to++ {
					var move kernel.Row
					below := &f.below(j, t, from, 0)[to]
					kernel.Affine(move[:f.n], above[:f.n], below[:f.n], 1, -1)
					kernel.AddProduct(h[at][:f.n], move[:f.n], h[(t+1)*ratings+to][:f.n], 1)
					above = below
				}
			}
		}
	}
	for i := range f.s.N {
		wanted, rating := defaults>>i&1 == 1, l.start
		for t := range uniforms {
			u := f.s.year(t).Uniform(f.steps[j].Key, i)
			if uniforms[t][i] = u; t >= l.years || rating < 0 {
				continue
			}
			// The uniform's range is cut into default, then the ratings from the worst, each with its worth.
			var edges, worth [portfolio.MaxRatings + 2]float64
			edges[1], edges[2] = float64(pd[t*ratings+rating][i]), 1
			pieces := 2
			if worth[0] = 1; t < l.years-1 {
				below := f.below(j, t, rating, 0)
				for pieces = 1; pieces <= ratings; pieces++ {
					to := ratings - pieces
					edges[pieces], edges[pieces+1], worth[pieces] = max(float64(below[to][i]), edges[pieces-1]), 1, float64(h[(t+1)*ratings+to][i])
				}
			}
			var total float64
			for k := range pieces {
				if !wanted {
					worth[k] = max(1-worth[k], 0)
				}
				total += worth[k] * (edges[k+1] - edges[k])
			}
			rating, u = -1, u*total
			for k := 0; k < pieces && total > 0; k++ {
				if mass := worth[k] * (edges[k+1] - edges[k]); mass > 0 && u >= 0 {
					uniforms[t][i], u = min(edges[k]+u/worth[k], math.Nextafter(edges[k+1], 0)), u-mass
					if rating = ratings - k; k == 0 {
						rating = -1
					}
				}
			}
		}
	}
}
