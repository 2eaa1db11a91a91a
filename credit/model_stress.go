package credit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// directions returns the ways in which the inputs raise the loss: all factors
// together, the common shock, and each factor alone, the weightiest first. A
// factor with loadings of both signs is adverse both ways.
func (b *book) directions() [][]float64 {
	type way struct {
		factor       int
		sign, weight float64
	}
	ways := make([]way, 2*len(b.root))
	for i := range ways {
		ways[i] = way{factor: i / 2, sign: float64(1 - 2*(i%2))}
	}
	// A way's weight is the losses times the loadings, roughly.
	add := func(factor int, slope, size float64) {
		if slope > 0 {
			ways[2*factor].weight += size * min(slope, 1)
		} else if slope < 0 {
			ways[2*factor+1].weight += size * min(-slope, 1)
		}
	}
	for k, c := range b.chunks {
		for _, r := range slices.Concat(c.runs, c.further) {
			for i, slope := range r.slope {
				add(r.factor, float64(slope), b.sizeAt(k*chunkSize+r.lo+i))
			}
		}
	}
	for _, o := range b.obligors {
		for _, l := range o.loadings {
			for _, f := range o.facilities {
				add(l.factor, f.lgd.tie*l.weight, f.units/b.largest)
			}
		}
	}
	for _, p := range slices.Concat(b.pools, b.workouts) {
		for _, l := range p.loadings {
			add(l.factor, (p.slope+p.lgd.tie)*l.weight, p.count*p.units/b.largest)
		}
	}
	slices.SortStableFunc(ways, func(a, b way) int { return cmp.Compare(b.weight, a.weight) })

	var directions [][]float64
	together := make([]float64, b.dim)
	for _, w := range ways {
		if w.weight > 0 {
			d := make([]float64, b.dim)
			row := b.root[w.factor]
			floats.ScaleTo(d[:len(row)], w.sign, row)
			floats.AddScaled(together, w.weight, d)
			directions = append(directions, d)
		}
	}
	if b.copula != 0 && b.dim > 0 {
		shock := make([]float64, b.dim)
		shock[b.dim-1] = -1
		directions = slices.Insert(directions, 0, shock)
		if length := floats.Norm(together, 2); length > 0 {
			together[b.dim-1] = -length
		}
	}
	if length := floats.Norm(together, 2); length > 0 && len(directions) > 1 {
		floats.Scale(1/length, together)
		directions = slices.Insert(directions, 0, together)
	}
	return directions
}

// A stress is the book in a scenario typical of its tail. Losses are in units
// of the largest.
type stress struct {
	p         []float32 // the default probabilities
	poolP     []float64
	mean, sd  float64 // of the loss
	steepness float64 // the rise of the mean for one more standard deviation of stress
}

// stressDepth is how far out a stress lies: the normal score of 99.9%.
const stressDepth = 3.1

// worstStress returns the stress with the greatest mean loss among the first
// of directions, which have unit length.
func (b *book) worstStress(directions [][]float64) stress {
	const tried, step = 16, 0.25
	s, p := newScenarios(b), make([]float32, b.size())
	at := func(direction []float64, depth float64) stress {
		s.condition(floats.ScaleTo(make([]float64, b.dim), depth, direction))
		s.allProbabilities(p)
		var mean, variance float64
		add := func(count, size, p float64) {
			mean, variance = mean+count*size*p, variance+count*size*size*p*(1-p)
		}
		for i := range p {
			add(1, b.sizeAt(i), float64(p[i]))
		}
		for i, pool := range b.pools {
			add(pool.count, pool.units/b.largest, s.poolP[i])
		}
		return stress{p: p, poolP: s.poolP, mean: mean, sd: math.Sqrt(variance)}
	}
	worst, most := make([]float64, b.dim), 0.0
	for _, d := range directions[:min(len(directions), tried)] {
		if mean := at(d, stressDepth).mean; mean > most {
			worst, most = d, mean
		}
	}
	further := at(worst, stressDepth+step)
	here := at(worst, stressDepth)
	here.steepness = (further.mean - here.mean) / step
	return here
}

// granular reports whether the factors alone make the tail, so that a twist
// would cost more time than it saved. They thin the tail by a factor e over a
// loss of steepness/depth; the noise and the largest name must be small beside it.
func (s stress) granular() bool {
	scale := s.steepness / stressDepth
	return s.sd < 0.75*scale && 1 < 0.75*scale
}
