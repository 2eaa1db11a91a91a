package store

import (
	"cmp"
	"math"
	"slices"
)

// A Grid cuts the axis of losses into cells that are finest near its centres,
// so that a few cells resolve the levels of interest. Cells split the octaves
// of the distance to the nearest centre, and a centre is a cell of its own.
// With no centres, every distinct loss is a cell.
type Grid struct {
	Centres []float64
	// Distances are told apart from 2^-inner to 2^outer times unit, or if that
	// is 0 the centre, in
	// 2^bits cells an octave.
	Inner, Outer, Bits int
	Unit               float64

	Further []*Grid // for the other outputs
}

// cell returns a key that orders the cells as their losses are ordered.
func (g *Grid) cell(loss float64) int64 {
	if len(g.Centres) == 0 {
		key := int64(math.Float64bits(math.Abs(loss)))
		if loss < 0 {
			return -key
		}
		return key
	}
	if math.IsInf(loss, 0) {
		return int64(math.Copysign(1<<62, loss))
	}
	k, _ := slices.BinarySearch(g.Centres, loss)
	if k == len(g.Centres) || k > 0 && loss-g.Centres[k-1] < g.Centres[k]-loss {
		k--
	}
	key, d := int64(k)<<32, loss-g.Centres[k]
	if d == 0 {
		return key
	}
	// The leading bits of a float64 are its octave and its place within it.
	place := func(x float64) int64 { return int64(math.Float64bits(math.Abs(x)) >> (52 - g.Bits)) }
	step := 1 + min(max(place(d)-place(cmp.Or(g.Unit, g.Centres[k]))+int64(g.Inner)<<g.Bits, 0), int64(g.Inner+g.Outer)<<g.Bits)
	if d < 0 {
		return key - step
	}
	return key + step
}

func (g *Grid) equal(h *Grid) bool {
	return slices.Equal(g.Centres, h.Centres) && g.Inner == h.Inner && g.Outer == h.Outer && g.Bits == h.Bits && g.Unit == h.Unit &&
		slices.EqualFunc(g.Further, h.Further, (*Grid).equal)
}

// partsBudget is about the most sums of parts that a sample holds.
const partsBudget = 1 << 22

// PartsGrid returns the finest grid on which the run can afford to sum
// its parts, or nil if it has nothing to centre one on.
//
// A level splits one cell, whose parts are then shared out in proportion. That
// is exact for an atom, and all but exact for a thin cell. Cells are thick only
// where parts are many, and then their mix changes slowly with the loss.
func (p Plan) PartsGrid(output int) *Grid {
	parts, n, centres := p.AllParts(), p.N, p.TargetsOf(output)
	switch {
	case parts == 0 || output > 0 && p.PartsOfFirst:
		return nil
	case n <= partsBudget/(parts+bandOverhead) && !(p.PartMeans && len(centres) > 0):
		return &Grid{}
	case len(centres) == 0:
		return nil
	}
	return CentredGrid(parts*min(n/(MaxSections*RawBlock)+1, 2*fullRounds), centres) // each block has its own sums
}

// CentredGrid returns the finest grid about the centres on which so many parts can be summed.
func CentredGrid(parts int, centres []float64) *Grid {
	g := &Grid{Centres: centres, Inner: 8, Outer: -2}
	affordable := partsBudget / (parts + bandOverhead) / MaxSections / len(centres)
	if affordable >= 2*(12+2) {
		g.Inner, g.Outer = 12, 2
	}
	for 2*(g.Inner+g.Outer)<<(g.Bits+1) <= affordable {
		g.Bits++
	}
	return g
}

// Output returns the grid of output k. That of nil is nil.
func (g *Grid) Output(k int) *Grid {
	if g == nil || k == 0 {
		return g
	}
	return g.Further[k-1]
}
