package sampling

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/quantile"
)

// A bin sums the draws of a large block whose losses share a cell of a grid.
// It keeps the least and the greatest, so an atom survives as itself.
type bin struct {
	key              int64
	count            int
	lo, hi, mean     float64 // of the losses; the mean is weighted
	weight, heaviest float64
}

// plus returns the bin of the draws of both.
func (b bin) plus(c bin) bin {
	if b.count == 0 {
		return c
	}
	b.count, b.weight = b.count+c.count, b.weight+c.weight
	if b.mean != c.mean {
		b.mean += (c.mean - b.mean) * (c.weight / b.weight)
	}
	b.lo, b.hi, b.heaviest = min(b.lo, c.lo), max(b.hi, c.hi), max(b.heaviest, c.heaviest)
	return b
}

// A binner fills bins.
type binner map[int64]*bin

func (bs binner) add(b bin) {
	if held := bs[b.key]; held != nil {
		*held = held.plus(b)
	} else {
		first := b // so that only a new cell allocates
		bs[b.key] = &first
	}
}

func (bs binner) addDraw(g *grid, loss, weight float64) {
	if weight > 0 {
		bs.add(bin{g.cell(loss), 1, loss, loss, loss, weight, weight})
	}
}

func (bs binner) sorted() []bin {
	bins := make([]bin, 0, len(bs))
	for _, key := range slices.Sorted(maps.Keys(bs)) {
		bins = append(bins, *bs[key])
	}
	return bins
}

// points shows add a few points that stand for the bin's draws. They have its
// weight and its mean, and its heaviest draw is one of them by itself.
func (b bin) points(add func(loss, weight, count float64)) {
	mean := min(max(b.mean, b.lo), b.hi)
	add(mean, b.heaviest, 1)
	rest, others := b.weight-b.heaviest, float64(b.count-1)
	if !(rest > 0 && others > 0) {
		return
	}
	if up := (mean - b.lo) / (b.hi - b.lo); 0 < up && up < 1 {
		add(b.lo, rest*(1-up), others*(1-up))
		add(b.hi, rest*up, others*up)
	} else {
		add(mean, rest, others)
	}
}

// binGrid returns the grid for a run's large blocks. Its scale comes from raw
// blocks, and so do its centres if the plan has no targets.
func binGrid(p plan, raw []*block) (*grid, error) {
	var loss, weight []float64
	for _, b := range raw {
		for i, x := range b.loss {
			if finite(x) {
				loss, weight = append(loss, x), append(weight, max(weightOf(b.logWeight[i]), math.SmallestNonzeroFloat64))
			}
		}
	}
	g := &grid{centres: slices.Concat(p.targets(), p.thresholds), inner: 12, outer: 24, bits: 7, unit: 1}
	if len(loss) > 0 {
		f, err := quantile.New(loss, weight, quantile.FromTop)
		if err != nil {
			return nil, err
		}
		for _, l := range p.levels {
			if x, err := f.TailQuantile(setting.TailMass(l)); err == nil && len(p.targets()) == 0 {
				g.centres = append(g.centres, x)
			}
		}
		slices.Sort(loss)
		n := len(loss) - 1
		g.unit = min(cmp.Or(loss[n*9/10]-loss[n/10], loss[n]-loss[0], math.Abs(loss[0]), 1), math.MaxFloat64)
	}
	g.centres = slices.DeleteFunc(g.centres, func(x float64) bool { return !finite(x) })
	if slices.Sort(g.centres); len(g.centres) == 0 {
		g.centres = []float64{0}
	}
	g.centres = slices.Compact(g.centres)
	g.bits = max(g.bits-int(math.Log2(float64(len(g.centres))))/2, 2)
	return g, nil
}

// blurAt returns the bin that x lies in, if it is one that does not say where
// its draws are.
func (s *Sample) blurAt(x float64) (b bin, ok bool) {
	i, _ := slices.BinarySearchFunc(s.bins, x, func(b bin, x float64) int { return cmp.Compare(b.hi, x) })
	if i < len(s.bins) && s.bins[i].lo <= x && s.bins[i].lo < s.bins[i].hi {
		return s.bins[i], true
	}
	return b, false
}
