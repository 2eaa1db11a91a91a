package book

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Directions returns the ways in which the inputs raise the loss: all factors
// together, the common shock, and each factor alone, the weightiest first. A
// factor with loadings of both signs is adverse both ways. Over several years
// those last throughout, and a single bad year of each follows.
func (b *Book) Directions() [][]float64 {
	ways := make([]way, 2*len(b.Root))
	for i := range ways {
		ways[i] = way{factor: i / 2, sign: float64(1 - 2*(i%2))}
	}
	// A way's weight is the losses times the loadings, roughly.
	for _, r := range b.runs {
		var slopes [2]float64 // of the long positions, and of the short
		for j := r.lo; j < r.hi; j++ {
			s := &b.details[j]
			units, slope := s.inDefault(), &slopes[0]
			if units < 0 {
				slope = &slopes[1]
			}
			*slope += s.count * units / b.Largest * max(float64(b.steps[j].Slope), -1)
			for _, f := range b.facilities[s.random:s.hi] {
				*slope += s.count * f.Units * f.law.mean / b.Largest * float64(f.Tie)
			}
		}
		for _, term := range r.loadings {
			for _, slope := range slopes {
				if rise := slope * float64(term.Weight); rise > 0 {
					ways[2*term.Row].weight += rise
				} else {
					ways[2*term.Row+1].weight -= rise
				}
			}
		}
	}
	slices.SortStableFunc(ways, func(a, b way) int { return cmp.Compare(b.weight, a.weight) })

	directions := b.directionsOver(ways, 0, b.Years)
	for year := 0; year < b.Years && b.Years > 1; year++ {
		if own := b.directionsOver(ways, year, year+1); len(own) > 0 {
			directions = append(directions, own[0])
		}
	}
	return directions
}

// A way is a factor's rise or fall.
type way struct {
	factor       int
	sign, weight float64
}

// directionsOver returns those of the ways in the years from first up to end.
func (b *Book) directionsOver(ways []way, first, end int) (directions [][]float64) {
	together := make([]float64, b.Dim)
	for _, w := range ways {
		if !(w.weight > 0) {
			continue
		}
		d, _ := b.Sum(w.factor, first, end)
		if sd := floats.Norm(d, 2); sd > 0 {
			floats.Scale(w.sign/sd, d)
			floats.AddScaled(together, w.weight*sd, d)
			directions = append(directions, d)
		}
	}
	if shocks := b.Shocks(); shocks != nil {
		shock := make([]float64, b.Dim)
		for _, input := range shocks[first:end] {
			shock[input] = -1 / math.Sqrt(float64(end-first))
		}
		directions = slices.Insert(directions, 0, shock)
		floats.AddScaled(together, floats.Norm(together, 2), shock)
	}
	if length := floats.Norm(together, 2); length > 0 && len(directions) > 1 {
		floats.Scale(1/length, together)
		directions = slices.Insert(directions, 0, together)
	}
	return directions
}
