package splitting

import (
	"cmp"
	"math"
	"slices"
	"sync"
	"sync/atomic"
)

// A state is a point of a chain.
type state struct {
	z     []float64
	loss  float64
	chain int // the one that it belongs to or, for a start, came from
	key   float64
}

// A reservoir keeps the states of least key among those offered. With random
// keys that is a uniform sample, in bounded memory, and the same whatever the
// order of the offers.
type reservoir struct {
	size   int
	cutoff atomic.Uint64 // the bits of the key that an offer must beat

	mu     sync.Mutex
	states []state // a heap, the greatest key first
}

func newReservoir(size int) *reservoir {
	r := &reservoir{size: size}
	r.cutoff.Store(math.Float64bits(math.Inf(1)))
	return r
}

// offer copies s if it is kept. Only a reservoir that is filling allocates.
func (r *reservoir) offer(s state) {
	if r.size == 0 || s.key > math.Float64frombits(r.cutoff.Load()) {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	h := r.states
	if len(h) < r.size {
		s.z = slices.Clone(s.z)
		r.states = append(h, s)
		if len(r.states) < r.size {
			return
		}
		// Sorted downward, it is a heap.
		slices.SortFunc(r.states, func(a, b state) int { return compare(b, a) })
	} else if compare(s, h[0]) < 0 {
		s.z = append(h[0].z[:0], s.z...)
		i := 0
		for child := 1; child < len(h); i, child = child, 2*child+1 {
			if child+1 < len(h) && compare(h[child+1], h[child]) > 0 {
				child++
			}
			if compare(h[child], s) <= 0 {
				break
			}
			h[i] = h[child]
		}
		h[i] = s
	}
	r.cutoff.Store(math.Float64bits(r.states[0].key))
}

func compare(a, b state) int {
	return cmp.Or(cmp.Compare(a.key, b.key), cmp.Compare(a.chain, b.chain), slices.Compare(a.z, b.z))
}

// sorted returns the states kept, least key first.
func (r *reservoir) sorted() []state {
	slices.SortFunc(r.states, compare)
	return r.states
}

// resample returns n starts from states, each as nearly equally often as can be,
// and with memory of its own. The states must be in random order.
func resample(states []state, n int) []state {
	starts := slices.Clone(states[:min(n, len(states))])
	for i := len(starts); i < n; i++ {
		s := states[i%len(states)]
		s.z = slices.Clone(s.z)
		starts = append(starts, s)
	}
	return starts
}
