package reduce

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// holdings are those of a book whose parts are small, in the order of the parts.
type holdings struct {
	*book.Holdings
	byPart []int32
}

// newHoldings returns nil if the parts are few, so that their noise averages out by
// itself, or if the book's means are not exact.
func newHoldings(b *book.Book, parts portfolio.Partition) *holdings {
	const fewParts, namesInSmallPart = 32, 64
	if len(parts.Names) <= fewParts || len(parts.Of) > namesInSmallPart*len(parts.Names) || !b.Exact() {
		return nil
	}
	h := &holdings{Holdings: b.Holdings(parts.Of)}
	for k := range h.Parts {
		h.byPart = append(h.byPart, int32(k))
	}
	slices.SortStableFunc(h.byPart, func(k, l int32) int { return cmp.Compare(h.Parts[k], h.Parts[l]) })
	return h
}

// shares fills in a batch's parts with each obligor's mean loss given the factors,
// and lists the deviations of those that default. See [models.Deviation].
type shares struct {
	*plan
	batch  *sampling.Batch
	first  int // its draw that is in lane 0
	means  []float32
	stride int
	visit  func([]book.Loss)

	// For the holdings of the losses in view, from the first on:
	lost      [][kernel.Width]float64
	defaulted []uint64 // the lanes in which a name does, at its first holding
}

func newShares(p *plan) *shares {
	s := &shares{plan: p}
	s.visit = s.add
	return s
}

// draw is d.Draw, with the parts of the scenarios.
func (s *shares) draw(d *book.Drawer, scenarios *book.Scenarios, b *sampling.Batch, first int) [kernel.Width]float64 {
	h, unit := s.holdings, s.granular.Largest/s.PerUnit
	s.batch, s.first = b, first
	s.means, s.stride = d.Means(scenarios, h.Holdings, s.means)
	const inCache = 64 // holdings whose means stay there while each row takes them
	for some := range slices.Chunk(h.byPart, inCache) {
		var parts, starts [inCache]int
		for j, k := range some {
			parts[j], starts[j] = int(h.Parts[k]), int(k)*s.stride
		}
		for i, row := range b.Parts[first : first+scenarios.N] {
			means := s.means[i:]
			for j, part := range parts[:len(some)] {
				row[part] += float64(means[starts[j]]) * unit
			}
		}
	}
	return d.Draw(scenarios, nil, s.visit)
}

// add takes in the losses of some whole names.
func (s *shares) add(losses []book.Loss) {
	h := s.holdings
	least, most := int32(math.MaxInt32), int32(-1)
	for _, l := range losses {
		if l.Name >= 0 {
			least, most = min(least, l.Name), max(most, l.Name)
		}
	}
	var base int32
	if most >= 0 {
		base = h.First[least]
		if n := int(h.First[most+1] - base); n > len(s.lost) {
			s.lost, s.defaulted = make([][kernel.Width]float64, 2*n), make([]uint64, 2*n)
		}
	}
	for _, l := range losses {
		part := s.parts.Of[l.Row]
		if l.Name < 0 || h.First[l.Name] == h.First[l.Name+1] {
			s.batch.Parts[s.first+int(l.Lane)][part] += l.Units / s.PerUnit
			continue
		}
		k := h.First[l.Name]
		s.defaulted[k-base] |= 1 << l.Lane
		for h.Parts[k] != part {
			k++
		}
		s.lost[k-base][l.Lane%kernel.Width] += l.Units
	}
	for name := least; name <= most; name++ {
		if lo, hi := h.First[name], h.First[name+1]; lo < hi {
			s.list(lo, s.lost[lo-base:hi-base], s.defaulted[lo-base])
			s.defaulted[lo-base] = 0
		}
	}
}

// list adds the deviations of one name, whose holdings start at first, and clears
// what it lost.
func (s *shares) list(first int32, lost [][kernel.Width]float64, lanes uint64) {
	deviations, perUnit := *s.batch.Deviations, 1/s.PerUnit
	for ; lanes != 0; lanes &= lanes - 1 {
		i, own := bits.TrailingZeros64(lanes)%kernel.Width, 0.0
		for k := range lost {
			own += lost[k][i]
		}
		for k := range lost {
			holding := int(first) + k
			amount := lost[k][i] - float64(s.means[holding*s.stride+i])*s.granular.Largest
			deviations = append(deviations, models.Deviation{Draw: s.first + i, Part: int(s.holdings.Parts[holding]), Amount: amount * perUnit, Own: own * perUnit})
			lost[k][i] = 0
		}
	}
	*s.batch.Deviations = deviations
}
