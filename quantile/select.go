package quantile

import (
	"cmp"
	"math/bits"
	"slices"
	"sort"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A side is the end from which weight is counted.
type side bool

const (
	fromBelow side = false
	fromAbove side = true
)

// selections is the number of queries that together cost about one sort.
const selections = 8

// pass walks in from one side, and returns the value at which the weight
// passed first exceeds limit. If it never does, pass returns the last value
// and false.
func (f *CDF) pass(from side, limit float64) (x float64, ok bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.queries++
	if f.queries <= selections {
		return quickselect(f.points, from, limit, depthLimit(f.points))
	}
	if f.below == nil {
		f.sort()
	}
	n := len(f.points)
	if from == fromAbove {
		i := sort.Search(n, func(i int) bool { return !(f.above[i] > limit) })
		return f.points[max(i-1, 0)].x, i > 0
	}
	i := sort.Search(n, func(i int) bool { return f.below[i] > limit })
	return f.points[min(i, n-1)].x, i < n
}

// sort puts the points in order, and sums their weights from each end.
func (f *CDF) sort() {
	quicksort(f.points, depthLimit(f.points))
	n := len(f.points)
	f.below, f.above = make([]float64, n), make([]float64, n)
	var up, down numeric.Sum
	for i := range n {
		up, down = up.Plus(f.points[i].w), down.Plus(f.points[n-1-i].w)
		f.below[i], f.above[n-1-i] = up.Value(), down.Value()
	}
}

// depthLimit bounds the partitions on any one path, so that no order of the
// input takes quadratic time.
func depthLimit(points []point) int { return 4 * bits.Len(uint(len(points))) }

// quicksort takes less than half the time of slices.SortFunc, on which it falls back.
func quicksort(points []point, depthLimit int) {
	for ; len(points) > 12; depthLimit-- {
		if depthLimit == 0 {
			slices.SortFunc(points, func(a, b point) int { return cmp.Compare(a.x, b.x) })
			return
		}
		pivot := pivot(points)
		less, rest := splitLess(points, pivot)
		if len(less) == 0 {
			_, rest = splitEqual(rest, pivot)
		}
		quicksort(less, depthLimit-1)
		points = rest
	}
	for i, p := range points {
		for ; i > 0 && p.x < points[i-1].x; i-- {
			points[i] = points[i-1]
		}
		points[i] = p
	}
}

// quickselect is pass by Hoare's selection, with weights.
func quickselect(points []point, from side, limit float64, depthLimit int) (x float64, ok bool) {
	var passed numeric.Sum
	for ; len(points) > 0; depthLimit-- {
		if depthLimit == 0 {
			quicksort(points, 0)
		}
		pivot := pivot(points)
		near, rest := splitLess(points, pivot)
		equal, far := splitEqual(rest, pivot)
		if from == fromAbove {
			near, far = far, near
		}
		beforePivot := weigh(passed, near)
		if len(near) > 0 && beforePivot.Value() > limit {
			points = near
			continue
		}
		x, passed, points = pivot, weigh(beforePivot, equal), far
		if passed.Value() > limit {
			return x, true
		}
	}
	return x, false
}

// pivot returns the median of three values.
func pivot(points []point) float64 {
	n := len(points)
	a, b, c := points[n/4].x, points[n/2].x, points[n-1-n/4].x
	return max(min(a, b), min(max(a, b), c))
}

// splitLess moves the points below pivot to the front. It swaps on every step,
// because a branch on random data costs more than the swap.
func splitLess(points []point, pivot float64) (less, rest []point) {
	n := 0
	for i, p := range points {
		points[i], points[n] = points[n], p
		n += count(p.x < pivot)
	}
	return points[:n], points[n:]
}

// splitEqual moves the points at pivot, which are seldom many, to the front.
func splitEqual(points []point, pivot float64) (equal, rest []point) {
	n := 0
	for i, p := range points {
		if p.x == pivot {
			points[i], points[n] = points[n], p
			n++
		}
	}
	return points[:n], points[n:]
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}
