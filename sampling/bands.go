package sampling

import "gonum.org/v1/gonum/floats"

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
