package fit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Clusters parts points into at most k groups of like direction from the
// origin, by k-means on the sphere. It starts from the first point and then
// from those least like any chosen, so that a small group far from the others
// gets a centre of its own. The groups are then drawn to their modes, so they
// may overlap or repeat.
func Clusters(points [][]float64, k int) [][][]float64 {
	unit := func(v []float64) []float64 {
		return floats.ScaleTo(make([]float64, len(v)), 1/max(floats.Norm(v, 2), 1e-300), v)
	}
	units := make([][]float64, len(points))
	for i, p := range points {
		units[i] = unit(p)
	}
	var centres [][]float64
	likeness := slices.Repeat([]float64{math.Inf(-1)}, len(points))
	for len(centres) < k {
		i := floats.MinIdx(likeness)
		if likeness[i] > 0.9 {
			break
		}
		centres = append(centres, units[i])
		for j, u := range units {
			likeness[j] = max(likeness[j], floats.Dot(u, units[i]))
		}
	}
	var groups [][][]float64
	for range 5 {
		groups = make([][][]float64, len(centres))
		scores := make([]float64, len(centres))
		for i, u := range units {
			for c, centre := range centres {
				scores[c] = floats.Dot(u, centre)
			}
			c := floats.MaxIdx(scores)
			groups[c] = append(groups[c], points[i])
		}
		groups = slices.DeleteFunc(groups, func(g [][]float64) bool { return g == nil })
		centres = centres[:0]
		for _, g := range groups {
			sum := make([]float64, len(g[0]))
			for _, p := range g {
				floats.Add(sum, p)
			}
			centres = append(centres, unit(sum))
		}
	}
	for c, centre := range centres {
		groups[c] = mode(points, groups[c], centre)
	}
	return groups
}

// mode moves a group to the densest half-space nearby, by mean shift. It mends
// a group that k-means cut from a larger one, or made of the ends of two.
func mode(points, group [][]float64, direction []float64) [][]float64 {
	for range 6 {
		var reach float64
		for _, p := range group {
			reach += floats.Dot(p, direction) / float64(len(group))
		}
		var next [][]float64
		sum := make([]float64, len(direction))
		for _, p := range points {
			if floats.Dot(p, direction) > 0.75*reach {
				next = append(next, p)
				floats.Add(sum, p)
			}
		}
		if next == nil {
			break
		}
		group, direction = next, sum
	}
	return group
}
