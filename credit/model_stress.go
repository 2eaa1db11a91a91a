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
	for _, c := range b.chunks {
		for _, r := range slices.Concat(c.runs, c.further) {
			for i, slope := range r.slope {
				if slope == 0 {
					continue
				}
				w := &ways[2*r.factor]
				if slope < 0 {
					w = &ways[2*r.factor+1]
				}
				// The loss times the loading, roughly.
				w.weight += c.loss[r.lo+i] / b.largest * min(math.Abs(float64(slope)), 1)
			}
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
	mean, sd  float64   // of the loss
	steepness float64   // the rise of the mean for one more standard deviation of stress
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
		for k, c := range b.chunks {
			for i, units := range c.loss {
				size, p := units/b.largest, float64(p[k*chunkSize+i])
				mean, variance = mean+size*p, variance+size*size*p*(1-p)
			}
		}
		return stress{p: p, mean: mean, sd: math.Sqrt(variance)}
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
