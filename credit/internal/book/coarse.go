package book

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// Coarse returns a book of a few pools whose moments are about b's in the tail. It
// can only give those. A pool stands for the steps that lean most on one factor
// and are about as likely there.
func (b *Book) Coarse() *Book {
	if b.Migrates() {
		return b.coarseTracks()
	}
	type kind struct {
		factor, odds, steepness int32
		adverse                 bool
	}
	type cluster struct {
		loss, squares, lost float64 // sums of count·units, count·units² and count·units·p
		weight, slope       float64 // sums of count·units·φ, and of that times the slope
		loadings            []float64
		members             []int32
	}
	scale := b.Copula.Scale([]float64{-1.5}) // a shock that is typical of the tail
	index, clusters := map[kind]*cluster{}, []*cluster(nil)
	for _, r := range b.runs {
		var k kind
		k.factor, k.adverse = r.mainFactor()
		for j := r.lo; j < r.hi; j++ {
			step, size := b.steps[j], b.details[j].units/b.Largest
			t := min(max(float64(step.Threshold*scale-step.Slope*stressDepth), -8), 8)
			k.odds, k.steepness = int32(math.Floor(t/0.6)), int32(math.Log2(1-float64(step.Slope)))
			c := index[k]
			if c == nil {
				c = &cluster{loadings: make([]float64, len(b.Root))}
				index[k], clusters = c, append(clusters, c)
			}
			loss := b.details[j].count * size
			weight := loss * normal.Density(t)
			c.loss, c.squares, c.lost = c.loss+loss, c.squares+loss*size, c.lost+loss*normal.CDF(t)
			c.weight, c.slope, c.members = c.weight+weight, c.slope+weight*float64(step.Slope), append(c.members, j)
			for _, term := range r.loadings {
				c.loadings[term.Row] += weight * float64(term.Weight)
			}
		}
	}
	coarse := b.emptied()
	coarse.Certain, coarse.misfit = b.Certain, math.Inf(1)
	for _, c := range clusters {
		if !(c.squares > 0 && c.weight > 0) {
			continue
		}
		at := int32(len(coarse.steps))
		r := run{lo: at, hi: at + 1, pooled: true}
		for k, sum := range c.loadings {
			if sum != 0 {
				r.loadings = append(r.loadings, kernel.Term{Row: int32(k), Weight: float32(sum / c.weight)})
			}
		}
		slope := c.slope / c.weight
		threshold := (normal.Quantile(min(c.lost/c.loss, 1)) + slope*stressDepth) / float64(scale)
		s := step{units: c.squares / c.loss * b.Largest, count: c.loss / c.squares * c.loss}
		if slices.ContainsFunc(c.members, func(j int32) bool { return b.details[j].curves != nil }) {
			s.curves, r.random = new(curves), true
			for _, j := range c.members {
				member, of := &b.details[j], cmp.Or(b.details[j].curves, &fixedCurves)
				size := member.units / b.Largest
				kernel.AddScaled(s.curves.mean[:], of.mean[:], float32(member.count*size/c.loss))
				kernel.AddScaled(s.curves.variance[:], of.variance[:], float32(member.count*size*size/c.squares))
			}
		}
		coarse.runs, coarse.details = append(coarse.runs, r), append(coarse.details, s)
		coarse.steps = append(coarse.steps, kernel.Step{Threshold: float32(threshold), Slope: float32(slope)})
	}
	coarse.finish()
	return coarse
}

// mainFactor returns the one that a run leans on most, counted from 1, or 0 for none.
func (r *run) mainFactor() (factor int32, adverse bool) {
	if len(r.loadings) == 0 {
		return 0, false
	}
	main := slices.MaxFunc(r.loadings, func(s, t kernel.Term) int { return cmp.Compare(s.Weight*s.Weight, t.Weight*t.Weight) })
	return main.Row + 1, main.Weight > 0
}

// fixedCurves are those of a step with no random LGD.
var fixedCurves = curves{mean: kernel.Curve{1, 1, 1, 1, 1, 1, 1, 1}}

// Scale multiplies the counts of a coarse book.
func (b *Book) Scale(by float64) {
	for j := range b.details {
		b.details[j].count *= by
	}
}

// Sectored reports whether no return leans on more than one factor. Coarse then
// blurs no direction.
func (b *Book) Sectored() bool {
	return !slices.ContainsFunc(b.runs, func(r run) bool { return len(r.loadings) > 1 })
}

// Diversified reports whether the returns lean in more than one way.
func (b *Book) Diversified() bool {
	var first []kernel.Term
	return slices.ContainsFunc(b.runs, func(r run) bool {
		if first == nil {
			first = r.loadings
		}
		return r.loadings != nil && !slices.Equal(r.loadings, first)
	})
}
