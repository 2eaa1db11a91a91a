package steer

import (
	"cmp"
	"slices"
)

// A cell is a stretch of one draw over which probes gave one result, while the others were held.
type cell struct {
	result
	lo, hi float64 // the outermost such probes
}

const (
	// finest is the nearest that probes come to each other, and to 0 and 1. Nearer than that, a
	// step's own rounding gives outcomes that it should not have.
	finest = 0x1p-48
	// mostCells on a line are taken as a sign that the outcome is continuous.
	mostCells = 256
)

// scan varies draw j of a point, from the given probes on, and returns the cells in order. It
// bisects between unlike neighbours, and so finds a slit there however thin it is, down to the
// survey's resolution. Each edge is also placed to a fraction of the cells beside it.
func (s *survey) scan(point []float64, j int, cells []cell) []cell {
	for _, u := range s.edges[j] { // those of an earlier scan often hold again
		cells = append(cells, s.probeAt(point, j, u))
	}
	slices.SortStableFunc(cells, func(a, b cell) int { return cmp.Compare(a.lo, b.lo) })
	for i := 0; i+1 < len(cells) && s.err == nil; {
		left, right := &cells[i], &cells[i+1]
		gap := right.lo - left.hi
		switch {
		case left.result == right.result:
			left.hi = right.hi
			cells = slices.Delete(cells, i+1, i+2)
		case gap <= finest || gap <= min(s.Resolution, (left.hi-left.lo)/8, (right.hi-right.lo)/8):
			i++
		case len(cells) > mostCells:
			s.err = ErrContinuous
		default:
			middle := s.probeAt(point, j, left.hi+gap/2)
			if middle.result == right.result {
				right.lo = middle.lo
			} else {
				cells = slices.Insert(cells, i+1, middle)
			}
		}
	}
	s.edges[j] = nil
	for i := 1; i < len(cells); i++ {
		s.edges[j] = append(s.edges[j], cells[i-1].hi, cells[i].lo)
	}
	return cells
}

// spanOf returns the span of cell i of a scan of draw j, with the gaps on either side.
func spanOf(cells []cell, i, j int) span {
	s := span{j, 0, 1}
	if i > 0 {
		s.lo = cells[i-1].hi
	}
	if i+1 < len(cells) {
		s.hi = cells[i+1].lo
	}
	return s
}

// probeAt makes the step at a point whose draw j is moved to u.
func (s *survey) probeAt(point []float64, j int, u float64) cell {
	return cell{s.probe(point, j, u, false), u, u}
}
