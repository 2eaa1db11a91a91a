package store

import (
	"maps"
	"slices"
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

func (bs Binner) Add(b Bin) {
	if held := bs[b.key]; held != nil {
		*held = held.plus(b)
	} else {
		first := b // so that only a new cell allocates
		bs[b.key] = &first
	}
}

func (bs Binner) AddDraw(g *Grid, loss, weight float64) {
	if weight > 0 {
		bs.Add(Bin{g.cell(loss), 1, loss, loss, loss, weight, weight})
	}
}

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
