package quantile

import (
	"math/bits"
	"slices"
	"sort"

	"github.com/tailrisk-go/tailrisk/internal/sum"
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
	if f.queries++; f.queries <= selections {
		return quickselect(f.points, from, limit)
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

func (f *CDF) sort() {
	sortPoints(f.points)
	n := len(f.points)
	f.below, f.above = make([]float64, n), make([]float64, n)
	var up, down sum.Sum
	for i := range n {
		up, down = up.Plus(f.points[i].w), down.Plus(f.points[n-1-i].w)
		f.below[i], f.above[n-1-i] = up.Value(), down.Value()
	}
}

func sortPoints(points []point) {
	slices.SortFunc(points, func(a, b point) int { return count(a.x > b.x) - count(a.x < b.x) })
}

// quickselect is pass by Hoare's selection, with weights.
func quickselect(points []point, from side, limit float64) (x float64, ok bool) {
	var passed sum.Sum
	for patience := 4 * bits.Len(uint(len(points))); len(points) > 0; patience-- {
		if patience == 0 {
			sortPoints(points) // so that no order of the input takes quadratic time
		}
		n := len(points)
		a, b, c := points[n/4].x, points[n/2].x, points[n-1-n/4].x
		pivot := max(min(a, b), min(max(a, b), c))
		near, equal, far := partition(points, pivot)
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

// partition reorders points around pivot. It swaps on every step, because a
// branch on random data costs more than the swap.
func partition(points []point, pivot float64) (less, equal, greater []point) {
	l := 0
	for i, p := range points {
		points[i], points[l] = points[l], p
		l += count(p.x < pivot)
	}
	rest, e := points[l:], 0
	for i, p := range rest {
		if p.x == pivot {
			rest[i], rest[e] = rest[e], p
			e++
		}
	}
	return points[:l], rest[:e], rest[e:]
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}
