package reduce

import (
	"cmp"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
)

// tiers cut a book whose own noise matters to its tail into large names, which
// are twisted one by one, and the bulk. Sizes, here and in all of the twist, are
// losses over that of the largest name.
type tiers struct {
	large, bulk *book.Book
	order       []int // of the large names, the largest first
	// classes are nil if the bulk is granular. It is then drawn from its own law,
	// and has a control.
	classes *classes
}

// Bounds on the number of large names, each of which costs as much time as
// some fifty of the bulk.
const (
	leastLarge = 32
	mostLarge  = 512
)

// newTiers returns nil for a book that is not worth twisting.
func newTiers(b *book.Book, at stress) *tiers {
	if b.Largest == 0 || at.dwarfs(at.sd, b.Largest) {
		return nil
	}
	names := b.Names()
	isLarge := pickLarge(names, b.Largest, at.probabilities(b))
	t := new(tiers)
	t.large = b.Select(isLarge)
	t.bulk = b.Without(isLarge)
	large := t.large.Names()
	for k := range large {
		t.order = append(t.order, k)
	}
	slices.SortStableFunc(t.order, func(k, l int) int { return cmp.Compare(large[l].Units, large[k].Units) })
	if _, sd := at.moments(t.bulk); t.bulk.Largest > 0 && !at.dwarfs(sd, t.bulk.Largest) {
		t.classes = newClasses(t.bulk.Names(), b.Largest)
		t.classes.random = t.classes.random || b.Migrates()
	}
	return t
}

// pickLarge marks the largest obligors, down to the last that towers over both the
// usual default and the spread of those below it. One twist cannot serve both.
func pickLarge(names []book.Name, largest float64, p []float64) []bool {
	var obligors []int
	var mean, square float64 // of the loss on the names below
	add := func(k int) {
		size, defaults := names[k].Units/largest, names[k].Count*p[k]
		mean, square = mean+defaults*size, square+defaults*size*size
	}
	for k, name := range names {
		if name.Pooled {
			add(k)
		} else {
			obligors = append(obligors, k)
		}
	}
	slices.SortStableFunc(obligors, func(k, l int) int { return cmp.Compare(names[l].Units, names[k].Units) })
	n := min(len(obligors), leastLarge)
	for rank := len(obligors) - 1; rank >= n; rank-- {
		if size := names[obligors[rank]].Units / largest; rank < mostLarge && size*mean > 4*square && size*size > square {
			n = rank + 1
		}
		add(obligors[rank])
	}
	isLarge := make([]bool, len(names))
	for _, k := range obligors[:n] {
		isLarge[k] = true
	}
	return isLarge
}
