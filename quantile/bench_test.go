package quantile

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"
)

// BenchmarkAgainstGonum times both on the same 10 million unsorted points.
// Gonum sorts in place, and the copy that it needs is not charged to it.
func BenchmarkAgainstGonum(b *testing.B) {
	values, weights := randomRows(10_000_000)
	var ours, theirs time.Duration
	for b.Loop() {
		x, w := slices.Clone(values), slices.Clone(weights)
		start := time.Now()
		got := must(must(New(values, weights, Normalized)).Quantile(0.99))
		middle := time.Now()
		stat.SortWeighted(x, w)
		want := stat.Quantile(0.99, stat.Empirical, x, w)
		ours, theirs = ours+middle.Sub(start), theirs+time.Since(middle)
		if got != want {
			b.Fatalf("Quantile = %v, but gonum's is %v", got, want)
		}
	}
	b.ReportMetric(float64(ours)/float64(b.N), "ns/op")
	b.ReportMetric(float64(theirs)/float64(b.N), "gonum-ns/op")
	b.ReportMetric(float64(theirs)/float64(ours), "times-faster")
}

func BenchmarkSort(b *testing.B) {
	for _, n := range []int{50_000, 1_000_000} {
		values, weights := randomRows(n)
		points, scratch := must(New(values, weights, FromTop)).points, make([]point, n)
		// With a depth limit of 0, quicksort is slices.SortFunc.
		for _, depthLimit := range []int{depthLimit(points), 0} {
			b.Run(fmt.Sprintf("n=%d/standard=%t", n, depthLimit == 0), func(b *testing.B) {
				for b.Loop() {
					copy(scratch, points)
					quicksort(scratch, depthLimit)
				}
			})
		}
	}
}
