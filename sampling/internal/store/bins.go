package store

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/quantile"
)

// A Bin sums the draws of a large block whose losses share a cell of a grid.
// It keeps the least and the greatest, so an atom survives as itself.
type Bin struct {
	key              int64
	count            int
	Lo, Hi, Mean     float64 // of the losses; the mean is weighted
	Weight, heaviest float64
}

// plus returns the bin of the draws of both.
func (b Bin) plus(c Bin) Bin {
	if b.count == 0 {
		return c
	}
	b.count, b.Weight = b.count+c.count, b.Weight+c.Weight
	if b.Mean != c.Mean {
		b.Mean += (c.Mean - b.Mean) * (c.Weight / b.Weight)
	}
	b.Lo, b.Hi, b.heaviest = min(b.Lo, c.Lo), max(b.Hi, c.Hi), max(b.heaviest, c.heaviest)
	return b
}

// A Binner fills bins.
type Binner map[int64]*Bin

// Add joins a bin to the one of its cell.
func (bs Binner) Add(b Bin) {
	if held := bs[b.key]; held != nil {
		*held = held.plus(b)
	} else {
		first := b // so that only a new cell allocates
		bs[b.key] = &first
	}
}

// AddDraw puts a draw in the bin of its cell.
func (bs Binner) AddDraw(g *Grid, loss, weight float64) {
	if weight > 0 {
		bs.Add(Bin{g.cell(loss), 1, loss, loss, loss, weight, weight})
	}
}

// Sorted returns the bins in ascending order.
func (bs Binner) Sorted() []Bin {
	bins := make([]Bin, 0, len(bs))
	for _, key := range slices.Sorted(maps.Keys(bs)) {
		bins = append(bins, *bs[key])
	}
	return bins
}

// Points shows add a few points that stand for the bin's draws. They have its
// weight and its mean, and its heaviest draw is one of them by itself.
func (b Bin) Points(add func(loss, weight, count float64)) {
	mean := min(max(b.Mean, b.Lo), b.Hi)
	add(mean, b.heaviest, 1)
	rest, others := b.Weight-b.heaviest, float64(b.count-1)
	if !(rest > 0 && others > 0) {
		return
	}
	if up := (mean - b.Lo) / (b.Hi - b.Lo); 0 < up && up < 1 {
		add(b.Lo, rest*(1-up), others*(1-up))
		add(b.Hi, rest*up, others*up)
	} else {
		add(mean, rest, others)
	}
}

// BinGrid returns the grids for a run's large blocks.
func BinGrid(p Plan, raw []*Block) (*Grid, error) {
	g, err := binGrid(p, raw, 0)
	for k := 1; k < len(p.Outputs) && err == nil; k++ {
		var further *Grid
		further, err = binGrid(p, raw, k)
		g.Further = append(g.Further, further)
	}
	return g, err
}

// binGrid returns that of output k. Its scale comes from raw
// blocks, and so do its centres if the plan has no targets.
func binGrid(p Plan, raw []*Block, k int) (*Grid, error) {
	var loss, weight []float64
	for _, b := range raw {
		for i, x := range b.Output(k).Loss {
			if numeric.Finite(x) {
				loss, weight = append(loss, x), append(weight, max(WeightOf(b.LogWeight[i]), math.SmallestNonzeroFloat64))
			}
		}
	}
	g := &Grid{Centres: slices.Concat(p.TargetsOf(k), p.Thresholds), Inner: 12, Outer: 24, Bits: 7, Unit: 1}
	if len(loss) > 0 {
		f, err := quantile.New(loss, weight, quantile.FromTop)
		if err != nil {
			return nil, err
		}
		for _, l := range p.Levels {
			if x, err := f.TailQuantile(setting.TailMass(l)); err == nil && len(p.TargetsOf(k)) == 0 {
				g.Centres = append(g.Centres, x)
			}
		}
		slices.Sort(loss)
		n := len(loss) - 1
		g.Unit = min(cmp.Or(loss[n*9/10]-loss[n/10], loss[n]-loss[0], math.Abs(loss[0]), 1), math.MaxFloat64)
	}
	g.Centres = slices.DeleteFunc(g.Centres, func(x float64) bool { return !numeric.Finite(x) })
	slices.Sort(g.Centres)
	if len(g.Centres) == 0 {
		g.Centres = []float64{0}
	}
	g.Centres = slices.Compact(g.Centres)
	g.Bits = max(g.Bits-int(math.Log2(float64(len(g.Centres))))/2, 2)
	return g, nil
}
