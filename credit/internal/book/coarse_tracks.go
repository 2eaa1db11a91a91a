package book

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A trackCluster is tracks that lean most on one factor, start in one rating, have about
// one PD and lie on one side of the book.
type trackCluster struct {
	leads         []int32
	size, squares float64 // sums of count·size and count·size²
	slope, pds    float64 // and of count·size times the slope's angle, and times the PD
	loadings      []float64
}

// coarseTracks is Coarse where ratings migrate. Each pool has the chain of one of its
// members, and a step for each whole number of years that they live.
func (b *Book) coarseTracks() *Book {
	type kind struct {
		factor, start, odds int32
		adverse, short      bool
	}
	index, clusters := map[kind]*trackCluster{}, []*trackCluster(nil)
	for _, r := range b.runs {
		factor, adverse := r.mainFactor()
		for j := r.lo; j < r.hi; j = b.trackEnd(j) {
			s, size := &b.details[j], b.trackSize(j)
			pd := s.life.ladders[s.life.start].below[b.ratings-1]
			k := kind{factor, int32(s.life.start), int32(min(max(normal.Quantile(pd), -5), 5) / 0.5), adverse, size < 0}
			c := index[k]
			if c == nil {
				c = &trackCluster{loadings: make([]float64, len(b.Root))}
				index[k], clusters = c, append(clusters, c)
			}
			weight := s.count * math.Abs(size)
			c.leads, c.size, c.squares = append(c.leads, j), c.size+weight, c.squares+weight*math.Abs(size)
			c.slope, c.pds = c.slope+weight*math.Atan(float64(b.steps[j].Slope)), c.pds+weight*pd
			for _, term := range r.loadings {
				c.loadings[term.Row] += weight * float64(term.Weight)
			}
		}
	}
	coarse := b.emptied()
	coarse.Certain, coarse.misfit = b.Certain, math.Inf(1)
	for _, c := range clusters {
		if c.squares > 0 {
			coarse.addCluster(b, c)
		}
	}
	coarse.finish()
	return coarse
}

// trackSize returns what the track that step j leads loses in default, over Largest.
func (b *Book) trackSize(j int32) (size float64) {
	for _, s := range b.details[j:b.trackEnd(j)] {
		size += s.inDefault() / b.Largest
	}
	return size
}

// addCluster adds a pool for some tracks of another book.
func (b *Book) addCluster(from *Book, c *trackCluster) {
	miss := func(j int32) float64 {
		l := from.details[j].life
		return math.Abs(l.ladders[l.start].below[b.ratings-1] - c.pds/c.size)
	}
	typical := from.details[slices.MinFunc(c.leads, func(j, k int32) int { return cmp.Compare(miss(j), miss(k)) })].life.chain
	count, angle := c.size/c.squares*c.size, c.slope/c.size
	steps, moves := make([]step, b.Years), 0
	for k := range steps {
		steps[k] = step{count: count, nested: k > 0, curves: new(curves),
			life: &life{chain: typical, leads: k == 0, own: max(math.Cos(angle), leastNoise), years: b.Years - k}}
	}
	var random bool
	for _, lead := range c.leads {
		moves = max(moves, from.details[lead].life.movesUntil)
		for _, member := range from.details[lead:from.trackEnd(lead)] {
			// A last part of a year counts as a whole one, for that share of the loans.
			whole := 1.0
			if l := member.life; l.last != nil {
				whole = l.last.below[l.start] / max(l.ladders[l.start].below[b.ratings-1], 1e-300)
			}
			k := b.Years - member.life.years
			steps[k].absorb(&member, whole*member.count/count, from.Largest)
			if k+1 < len(steps) {
				steps[k+1].absorb(&member, (1-whole)*member.count/count, from.Largest)
			}
			random = random || member.curves != nil
		}
	}
	at := int32(len(b.steps))
	r := run{lo: at, hi: at + int32(len(steps)), pooled: true, random: random}
	for k, sum := range c.loadings {
		if sum != 0 {
			r.loadings = append(r.loadings, kernel.Term{Row: int32(k), Weight: float32(sum / c.size)})
		}
	}
	steps[0].life.movesUntil = max(moves, b.Years-1)
	for k, s := range steps {
		if random && s.units != 0 {
			scale := from.Largest / s.units
			kernel.Affine(s.curves.mean[:], s.curves.mean[:], zeros[:], float32(scale), 0)
			kernel.Affine(s.curves.variance[:], s.curves.variance[:], zeros[:], float32(math.Abs(scale)), 0)
		} else {
			s.curves = nil
		}
		if k == 0 || s.units != 0 || s.life.marks != nil {
			decider := kernel.Step{Slope: float32(math.Tan(angle))}
			b.details, b.steps = append(b.details, s), append(b.steps, s.life.cut(decider, typical.ladders[typical.start].quantiles[b.ratings-1]))
		}
	}
	r.hi = int32(len(b.steps))
	b.runs = append(b.runs, r)
}

// absorb adds a multiple of another step's losses. It leaves the curves in units of largest.
func (s *step) absorb(member *step, times, largest float64) {
	of, size := cmp.Or(member.curves, &fixedCurves), times*member.units/largest
	s.units += times * member.units
	kernel.AddScaled(s.curves.mean[:], of.mean[:], float32(size))
	kernel.AddScaled(s.curves.variance[:], of.variance[:], float32(math.Abs(size)))
	for t, marks := range member.life.marks {
		if s.life.marks == nil {
			s.life.marks = numeric.Matrix(len(member.life.marks), len(marks))
		}
		floats.AddScaled(s.life.marks[t], times, marks)
		s.life.widest = max(s.life.widest, floats.Norm(s.life.marks[t], math.Inf(1)))
	}
}
