package mixture

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// One operation is a block of draws, with the making of its source.
func BenchmarkBlock(b *testing.B) {
	for _, c := range []struct{ dim, n int }{{1, 128}, {1, 4096}, {10, 2}, {10, 10}, {10, 128}, {10, 4096}, {100, 128}, {1000, 128}} {
		m, err := New(c.dim, []proposals.Component{{Weight: 1, Mean: make([]float64, c.dim)}}, nil)
		if err != nil {
			b.Fatal(err)
		}
		rng, z := rand.New(rand.NewPCG(1, 2)), make([]float64, c.dim)
		run := func(name string, source func() Draw) {
			b.Run(fmt.Sprintf("%s/dim=%d/n=%d", name, c.dim, c.n), func(b *testing.B) {
				for b.Loop() {
					draw := source()
					for range c.n {
						draw(z)
					}
				}
			})
		}
		run("independent", func() Draw { return m.Independent(rng) })
		run("stratified", func() Draw { return m.Stratified(c.n, rng) })
	}
}
