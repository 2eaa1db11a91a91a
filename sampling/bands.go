package sampling

import (
	"cmp"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"gonum.org/v1/gonum/floats"
)

// A band sums the draws whose losses share a cell of a grid.
type band struct {
	lo, hi float64 // the least and greatest loss
	count  int
	weight float64
	parts  []float64 // weighted
}

// bandOverhead is about what a band costs beside its parts, in words.
const bandOverhead = 12

// bands are keyed by cell.
type bands map[int64]*band

func (bs *bands) add(g *grid, loss, weight float64, parts []float64) {
	if weight == 0 {
		return
	}
	if *bs == nil {
		*bs = bands{}
	}
	key := g.cell(loss)
	b := (*bs)[key]
	if b == nil {
		b = &band{lo: loss, hi: loss, parts: make([]float64, len(parts))}
		(*bs)[key] = b
	}
	b.lo, b.hi, b.count, b.weight = min(b.lo, loss), max(b.hi, loss), b.count+1, b.weight+weight
	floats.AddScaled(b.parts, weight, parts)
}

// A cell gathers the bands of one key from all blocks.
type cell struct {
	band    // without parts
	members []member
}

type member struct {
	key     int64
	section int
	*band
}

// cells returns the cells of some blocks of s, the greatest losses first.
func (s *Sample) cells(from []*block) []cell {
	var members []member
	for _, b := range from {
		section := slices.IndexFunc(s.sections, func(c section) bool { return c.number == b.number%s.period })
		for key, band := range b.bands {
			members = append(members, member{key, section, band})
		}
	}
	slices.SortStableFunc(members, func(a, b member) int { return cmp.Compare(b.key, a.key) })
	var cells []cell
	for len(members) > 0 {
		c, n := cell{band: band{lo: members[0].lo, hi: members[0].hi}}, 0
		for ; n < len(members) && members[n].key == members[0].key; n++ {
			m := members[n]
			c.lo, c.hi, c.count, c.weight = min(c.lo, m.lo), max(c.hi, m.hi), c.count+m.count, c.weight+m.weight
		}
		c.members, members = members[:n], members[n:]
		cells = append(cells, c)
	}
	return cells
}

// A cut is where a level falls among the cells.
type cut struct {
	above []cell  // wholly in the tail
	split cell    // the one in which the tail ends
	share float64 // of that, which lies in the tail
	near  []cell  // those around it that stand for VaR
}

// cutAt cuts the cells where the weight from the top passes mass.
func cutAt(cells []cell, mass float64) cut {
	var above numeric.Sum
	draws := 0
	for i, c := range cells {
		if left := mass - above.Value(); c.weight > left+1e-12*mass || i == len(cells)-1 {
			// The window narrows fast enough that its bias falls below its noise.
			enough := max(2*fewPoints, int(math.Pow(float64(draws), 2.0/3)))
			return cut{cells[:i], c, min(max(left/c.weight, 0), 1), window(cells, i, enough)}
		}
		above, draws = above.Plus(c.weight), draws+c.count
	}
	return cut{}
}

// fine reports whether the cells around the cut are atoms, or thin beside a
// tail of this mass.
func (c cut) fine(mass float64) bool {
	return c.near != nil && !slices.ContainsFunc(c.near, func(c cell) bool { return c.lo < c.hi && c.weight > mass/3 })
}

// window returns the cells nearest to cells[at] that hold enough draws.
func window(cells []cell, at, enough int) []cell {
	first, last, count := at, at, cells[at].count
	for count < enough && last-first+1 < len(cells) {
		if last == len(cells)-1 || first > 0 && cells[first-1].hi-cells[at].hi < cells[at].lo-cells[last+1].lo {
			first--
			count += cells[first].count
		} else {
			last++
			count += cells[last].count
		}
	}
	return cells[first : last+1]
}
