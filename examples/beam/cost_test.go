//go:build unix

package main

import (
	"fmt"
	"iter"
	"slices"
	"syscall"
	"testing"

	"github.com/tailrisk-go/tailrisk/sampling"
)

// BenchmarkCost times the pipeline's steps, with no runner, for the cost model
// in docs/many-machines.md.
func BenchmarkCost(b *testing.B) {
	for _, n := range []int{1_024_000, 10_240_000} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			j := job{N: n, Shards: 1000, Level: 0.999}
			var draw *drawFn
			b.Run("tune", func(b *testing.B) {
				for range timed(b) {
					draw = must(tune(b.Context(), j))
				}
				b.ReportMetric(float64(len(draw.Proposal)), "B/proposal")
				b.ReportMetric(float64(draw.Spent), "calls")
			})
			if draw == nil {
				b.Skip("the later steps need the earlier ones")
			}
			if err := draw.Setup(); err != nil {
				b.Fatal(err)
			}
			shards := make([]shard, j.Shards)
			b.Run("draw", func(b *testing.B) {
				for range timed(b) {
					for i := range shards {
						shards[i] = must(draw.ProcessElement(b.Context(), i+1))
					}
				}
				var sizes []int
				for _, sh := range shards {
					sizes = append(sizes, len(sh.Sample))
				}
				slices.Sort(sizes)
				b.ReportMetric(float64(sizes[len(sizes)/2]), "B/median-shard")
			})
			b.Run("merge", func(b *testing.B) {
				var merged *sampling.Sample
				for range timed(b) {
					samples := make([]*sampling.Sample, len(shards))
					for i, sh := range shards {
						samples[i] = new(sampling.Sample)
						if err := samples[i].UnmarshalBinary(sh.Sample); err != nil {
							b.Fatal(err)
						}
					}
					merged = must(sampling.Merge(samples...))
					must(merged.ES(j.Level))
				}
				b.ReportMetric(float64(len(must(merged.MarshalBinary()))), "B/merged")
				b.ReportMetric(100*must(merged.ES(j.Level)).RelErr(), "%ES")
			})
		})
	}
}

// timed yields the rounds of a benchmark, and reports their processor time, which
// other work on the machine disturbs less than it does the clock.
func timed(b *testing.B) iter.Seq[int] {
	now := func() int64 {
		var u syscall.Rusage
		if err := syscall.Getrusage(syscall.RUSAGE_SELF, &u); err != nil {
			b.Fatal(err)
		}
		return u.Utime.Nano() + u.Stime.Nano()
	}
	return func(yield func(int) bool) {
		start := now()
		for i := 0; b.Loop() && yield(i); i++ {
		}
		b.ReportMetric(float64(now()-start)/1e6/float64(b.N), "cpu-ms/op")
	}
}
