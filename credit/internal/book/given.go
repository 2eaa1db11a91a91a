package book

import (
	"math"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// findUniforms sets those of the steps from lo to hi whose names have their defaults
// given, or are coupled to some that have.
func (d *Drawer) findUniforms(lo, hi, name int32, given *Outcomes) {
	w := &d.walk
	w.uniforms = w.uniforms[:0]
	if given == nil && d.Coupling == nil {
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
			d.forward.uniformsGiven(uniforms, j, given.Defaults[name], given.ratingsOf(int(name)))
			name++
		case d.Coupling.names[d.steps[j].Key] != nil:
			uniforms = d.Coupling.names[d.steps[j].Key].uniforms
		}
		w.uniforms = append(w.uniforms, uniforms)
	}
}

// uniformsGiven draws a name's uniform in each year from its law given that its first
// step, j, defaults in just these scenarios and, unless ends is nil, ends the others in one of those
// ratings. Each move is as likely as it is among the paths with that outcome, which is
// Doob's h-transform.
func (f *forward) uniformsGiven(uniforms [][kernel.Width]float64, j int32, defaults uint64, ends *[kernel.Width]uint64) {
	l, ratings := f.details[j].life, f.ratings
	f.follow(j)
	moves := l.years - 1 // the years at whose end the rating matters
	if ends != nil {
		moves++
	}
	// From each rating at the start of a year, pd is the chance of default in it, and h that of the outcome.
	f.chances = zeroed(f.chances, 2*(l.years+1)*ratings)
	pd, h := f.chances[:len(f.chances)/2], f.chances[len(f.chances)/2:]
	var fails kernel.Row
	for i := range f.s.N {
		fails[i] = float32(defaults >> i & 1)
		for k := range ratings {
			if ends == nil || ends[i]>>k&1 == 1 {
				h[l.years*ratings+k][i] = 1 - fails[i]
			}
		}
	}
	for t := l.years - 1; t >= 0; t-- {
		for from := range ratings {
			if t == 0 && from != l.start {
				continue
			}
			at, next := t*ratings+from, h[(t+1)*ratings:]
			copy(pd[at][:], f.pd(&pd[at], j, t, from))
			kernel.AddProduct(h[at][:f.n], pd[at][:f.n], fails[:f.n], 1)
			var move kernel.Row
			if t >= moves {
				kernel.Affine(move[:f.n], ones[:f.n], pd[at][:f.n], 1, -1)
				kernel.AddProduct(h[at][:f.n], move[:f.n], next[0][:f.n], 1)
				continue
			}
			above, below := &ones, f.below(j, t, from, 0)
			for to := range below {
				kernel.Affine(move[:f.n], above[:f.n], below[to][:f.n], 1, -1)
				kernel.AddProduct(h[at][:f.n], move[:f.n], next[to][:f.n], 1)
				above = &below[to]
			}
		}
	}
	for i := range f.s.N {
		rating := l.start
		for t := range uniforms {
			u := f.s.year(t).Uniform(f.steps[j].Key, i)
			if uniforms[t][i] = u; t >= l.years || rating < 0 {
				continue
			}
			// The uniform's range is cut into default, then the ratings from the worst, each with its worth.
			var edges, worth [portfolio.MaxRatings + 2]float64
			edges[1], edges[2] = float64(pd[t*ratings+rating][i]), 1
			pieces := 2
			worth[0], worth[1] = float64(fails[i]), float64(1-fails[i])
			if t < moves {
				below := f.below(j, t, rating, 0)
				for pieces = 1; pieces <= ratings; pieces++ {
					to := ratings - pieces
					edges[pieces], edges[pieces+1], worth[pieces] = max(float64(below[to][i]), edges[pieces-1]), 1, float64(h[(t+1)*ratings+to][i])
				}
			}
			var total float64
			for k := range pieces {
				worth[k] = max(worth[k], 0)
				total += worth[k] * (edges[k+1] - edges[k])
			}
			rating, u = -1, u*total
			for k := 0; k < pieces && total > 0; k++ {
				if mass := worth[k] * (edges[k+1] - edges[k]); mass > 0 && u >= 0 {
					uniforms[t][i], u = min(edges[k]+u/worth[k], math.Nextafter(edges[k+1], 0)), u-mass
					rating = ratings - k
					if k == 0 {
						rating = -1
					}
				}
			}
		}
	}
}
