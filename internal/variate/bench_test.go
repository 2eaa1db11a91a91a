package variate

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/mathext"
)

// race runs ours and theirs, which each make n values, by turns. It compares
// their best times, which other work on the machine hardly disturbs.
func race(b *testing.B, n int, rival string, ours, theirs func()) {
	calls := 1 + 50_000/n
	best := [2]time.Duration{time.Hour, time.Hour}
	for b.Loop() {
		for j, f := range [2]func(){ours, theirs} {
			start := time.Now()
			for range calls {
				f()
			}
			best[j] = min(best[j], time.Since(start))
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(best[0])/float64(calls*n), "ns/value")
	b.ReportMetric(float64(best[1])/float64(best[0]), "x-"+rival)
}

func standard(z []float64, rng *rand.Rand) {
	for i := range z {
		z[i] = rng.NormFloat64()
	}
}

func BenchmarkFill(b *testing.B) {
	for _, n := range []int{1, 2, 5, 10, 20, 100, 6350} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			s, z, rng := seeded(1), make([]float64, n), rand.New(rand.NewPCG(1, 2))
			race(b, n, "NormFloat64", func() { s.Fill(z) }, func() { standard(z, rng) })
		})
	}
}

func BenchmarkSeedAndTwoFills(b *testing.B) {
	for _, n := range []int{1, 10, 100} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			s, z, rng := new(Normals), make([]float64, 2*n), rand.New(rand.NewPCG(1, 2))
			race(b, 2*n, "NormFloat64", func() { s.Seed(rng); s.Fill(z[:n]); s.Fill(z[n:]) }, func() { standard(z, rng) })
		})
	}
}

func BenchmarkQuantiles(b *testing.B) {
	// There are too many uniforms for the CPU to learn their branches.
	const dim = 10
	u, z, rng := make([]float64, 10_000*dim), make([]float64, dim), rand.New(rand.NewPCG(1, 2))
	for i := range u {
		u[i] = rng.Float64()
	}
	race(b, len(u), "gonum", func() {
		for i := 0; i < len(u); i += dim {
			copy(z, u[i:])
			NormalQuantiles(z)
		}
	}, func() {
		for i := 0; i < len(u); i += dim {
			copy(z, u[i:])
			for j, p := range z {
				z[j] = mathext.NormalQuantile(p)
			}
		}
	})
}
