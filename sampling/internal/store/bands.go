package store

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Band sums the draws whose losses share a cell of a grid.
type Band struct {
	lo, hi float64 // the least and greatest loss
	count  int
	Weight float64
	Parts  []float64 // weighted
}

// bandOverhead is about what a band costs beside its parts, in words.
const bandOverhead = 12

// bands are keyed by cell.
type bands map[int64]*Band

// Add puts a draw in the band of its cell.
func (bs *bands) Add(g *Grid, loss, weight float64, parts []float64) {
	if weight == 0 {
		return
	}
	b := bs.Of(g, loss, len(parts))
	if b.count == 0 {
		b.lo, b.hi = loss, loss
	}
	b.lo, b.hi, b.count, b.Weight = min(b.lo, loss), max(b.hi, loss), b.count+1, b.Weight+weight
	floats.AddScaled(b.Parts, weight, parts)
}

// Of returns the band of a loss, which it makes if there is none.
func (bs *bands) Of(g *Grid, loss float64, parts int) *Band {
	if *bs == nil {
		*bs = bands{}
	}
	key := g.cell(loss)
	b := (*bs)[key]
	if b == nil {
		b = &Band{lo: loss, hi: loss, Parts: make([]float64, parts)}
		(*bs)[key] = b
	}
	return b
}

// Holds reports whether a loss lies among those of the band's draws.
func (b *Band) Holds(loss float64) bool { return b.lo <= loss && loss <= b.hi }

// A Cell gathers the bands of one key from all blocks.
type Cell struct {
	Band    // without parts
	Members []member
}

type member struct {
	key     int64
	Section int
	*Band
}

// Cells returns the cells of the blocks of each section, the greatest losses first.
func Cells(sections [][]*Block) []Cell {
	var members []member
	for section, blocks := range sections {
		for _, b := range blocks {
			for key, band := range b.Bands {
				members = append(members, member{key, section, band})
			}
		}
	}
	slices.SortStableFunc(members, func(a, b member) int { return cmp.Compare(b.key, a.key) })
	var cells []Cell
	for len(members) > 0 {
		c, n := Cell{Band: Band{lo: members[0].lo, hi: members[0].hi}}, 0
		for ; n < len(members) && members[n].key == members[0].key; n++ {
			m := members[n]
			c.lo, c.hi, c.count, c.Weight = min(c.lo, m.lo), max(c.hi, m.hi), c.count+m.count, c.Weight+m.Weight
		}
		c.Members, members = members[:n], members[n:]
		cells = append(cells, c)
	}
	return cells
}

// A cut is where a level falls among the cells.
type cut struct {
	Above []Cell  // wholly in the tail
	Split Cell    // the one in which the tail ends
	Share float64 // of that, which lies in the tail
	Near  []Cell  // those around it that stand for VaR
}

// leastWindow is the fewest draws that stand for VaR.
const leastWindow = 40

// CutAt cuts the cells where the weight from the top passes mass. Smooth parts
// are those of a granular loss, which change slowly with it.
func CutAt(cells []Cell, mass float64, smooth bool) cut {
	// The window narrows fast enough that its bias falls below its noise.
	power := 2.0 / 3
	if smooth {
		power = 0.85
	}
	var above numeric.Sum
	draws := 0
	for i, c := range cells {
		if left := mass - above.Value(); c.Weight > left+1e-12*mass || i == len(cells)-1 {
			enough := max(leastWindow, int(math.Pow(float64(draws), power)))
			return cut{cells[:i], c, min(max(left/c.Weight, 0), 1), window(cells, i, enough, mass)}
		}
		above, draws = above.Plus(c.Weight), draws+c.count
	}
	return cut{}
}

// Fine reports whether the cells around the cut are atoms, or thin beside a
// tail of this mass.
func (c cut) Fine(mass float64) bool {
	return c.Near != nil && !slices.ContainsFunc(c.Near, func(c Cell) bool { return c.thick(mass) })
}

func (c Cell) thick(mass float64) bool { return c.lo < c.hi && c.Weight > mass/3 }

// window returns the cells nearest to cells[at] that hold enough draws. It takes a
// thick one only to reach leastWindow.
func window(cells []Cell, at, enough int, mass float64) []Cell {
	first, last, count := at, at, cells[at].count
	for count < enough && last-first+1 < len(cells) {
		next := last + 1
		if last == len(cells)-1 || first > 0 && cells[first-1].hi-cells[at].hi < cells[at].lo-cells[last+1].lo {
			next = first - 1
		}
		if count >= leastWindow && cells[next].thick(mass) {
			break
		}
		first, last, count = min(first, next), max(last, next), count+cells[next].count
	}
	return cells[first : last+1]
}
