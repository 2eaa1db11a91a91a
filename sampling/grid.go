package sampling

import (
	"cmp"
	"math"
	"slices"
)

// A grid cuts the axis of losses into cells that are finest near its centres,
// so that a few cells resolve the levels of interest. Cells split the octaves
// of the distance to the nearest centre, and a centre is a cell of its own.
// With no centres, every distinct loss is a cell.
type grid struct {
	centres []float64
	// Distances are told apart from 2^-inner to 2^outer times unit, or if that
	// is 0 the centre, in
	// 2^bits cells an octave.
	inner, outer, bits int
	unit               float64
}

// cell returns a key that orders the cells as their losses are ordered.
func (g *grid) cell(loss float64) int64 {
	if len(g.centres) == 0 {
		key := int64(math.Float64bits(math.Abs(loss)))
		if loss < 0 {
			return -key
		}
		return key
	}
	if math.IsInf(loss, 0) {
		return int64(math.Copysign(1<<62, loss))
	}
	k, _ := slices.BinarySearch(g.centres, loss)
	if k == len(g.centres) || k > 0 && loss-g.centres[k-1] < g.centres[k]-loss {
		k--
	}
	key, d := int64(k)<<32, loss-g.centres[k]
	if d == 0 {
		return key
	}
	// The leading bits of a float64 are its octave and its place within it.
	place := func(x float64) int64 { return int64(math.Float64bits(math.Abs(x)) >> (52 - g.bits)) }
	step := 1 + min(max(place(d)-place(cmp.Or(g.unit, g.centres[k]))+int64(g.inner)<<g.bits, 0), int64(g.inner+g.outer)<<g.bits)
	if d < 0 {
		return key - step
	}
	return key + step
}

func (g *grid) equal(h *grid) bool {
	return slices.Equal(g.centres, h.centres) && g.inner == h.inner && g.outer == h.outer && g.bits == h.bits && g.unit == h.unit
}

// partsBudget is about the most sums of parts that a sample holds.
const partsBudget = 1 << 22

// partsGrid returns the finest grid on which a run of n draws can afford to sum
// its parts, or nil if it has nothing to centre one on.
//
// A level splits one cell, whose parts are then shared out in proportion. That
// is exact for an atom, and all but exact for a thin cell. Cells are thick only
// where parts are many, and then their mix changes slowly with the loss.
func partsGrid(parts, n int, centres []float64) *grid {
	switch {
	case parts == 0:
		return nil
	case n <= partsBudget/(parts+bandOverhead):
		return &grid{}
	case len(centres) == 0:
		return nil
	}
	return centredGrid(parts*min(n/(maxSections*rawBlock)+1, 2*fullRounds), centres) // each block has its own sums
}

func centredGrid(parts int, centres []float64) *grid {
	g := &grid{centres: centres, inner: 8, outer: -2}
	affordable := partsBudget / (parts + bandOverhead) / maxSections / len(centres)
	if affordable >= 2*(12+2) {
		g.inner, g.outer = 12, 2
	}
	for 2*(g.inner+g.outer)<<(g.bits+1) <= affordable {
		g.bits++
	}
	return g
}
