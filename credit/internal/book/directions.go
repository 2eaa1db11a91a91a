package book

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Directions returns the ways in which the inputs raise the loss: all factors
// together, the common shock, and each factor alone, the weightiest first. A
// factor with loadings of both signs is adverse both ways.
func (b *Book) Directions() [][]float64 {
	type way struct {
		factor       int
		sign, weight float64
	}
	ways := make([]way, 2*len(b.Root))
	for i := range ways {
		ways[i] = way{factor: i / 2, sign: float64(1 - 2*(i%2))}
	}
	// A way's weight is the losses times the loadings, roughly.
	for _, r := range b.runs {
		var slope float64
		for j := r.lo; j < r.hi; j++ {
			s := &b.details[j]
			slope += s.count * s.units / b.Largest * max(float64(b.steps[j].Slope), -1)
			for _, f := range b.facilities[s.random:s.hi] {
				slope += s.count * f.Units * f.law.mean / b.Largest * float64(f.Tie)
			}
		}
		for _, term := range r.loadings {
			if rise := slope * float64(term.Weight); rise > 0 {
				ways[2*term.Row].weight += rise
			} else {
				ways[2*term.Row+1].weight -= rise
			}
		}
	}
	slices.SortStableFunc(ways, func(a, b way) int { return cmp.Compare(b.weight, a.weight) })

	var directions [][]float64
	together := make([]float64, b.Dim)
	for _, w := range ways {
		row := b.Root[w.factor]
		if sd := floats.Norm(row, 2); w.weight > 0 && sd > 0 {
			d := make([]float64, b.Dim)
			floats.ScaleTo(d[:len(row)], w.sign/sd, row)
			floats.AddScaled(together, w.weight*sd, d)
			directions = append(directions, d)
		}
	}
	if b.Copula != 0 && b.Dim > 0 {
		shock := make([]float64, b.Dim)
		shock[b.Dim-1] = -1
		directions = slices.Insert(directions, 0, shock)
		if length := floats.Norm(together, 2); length > 0 {
			together[b.Dim-1] = -length
		}
	}
	if length := floats.Norm(together, 2); length > 0 && len(directions) > 1 {
		floats.Scale(1/length, together)
		directions = slices.Insert(directions, 0, together)
	}
	return directions
}
