package kernel

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

// book is a sector in a tail scenario, where about a tenth of obligors default.
type book struct {
	a, b, t, p []float32
	loss       []float64
	mask       []uint8
	rand       *Rand
}

func newBook(n int) *book {
	rng := rand.New(rand.NewPCG(1, 2))
	k := &book{
		a: uniforms(rng, n, -4, -2), b: uniforms(rng, n, 0.3, 0.7), t: make([]float32, n),
		loss: slices.Repeat([]float64{3}, n), mask: make([]uint8, n/Lanes), rand: seeded(1),
	}
	k.scenario()
	k.p = slices.Clone(k.t)
	return k
}

func (k *book) thresholds() { Affine(k.t, k.a, k.b, 1, 3) }

func (k *book) scenario() {
	k.thresholds()
	Phi(k.t)
	k.rand.Draw(k.t, k.loss, k.mask)
}

func BenchmarkKernel(b *testing.B) {
	for _, step := range []struct {
		name string
		run  func(*book)
	}{
		{"Affine", (*book).thresholds},
		{"AddScaled", func(k *book) { AddScaled(k.t, k.b, 1) }},
		{"Affine+Phi", func(k *book) { k.thresholds(); Phi(k.t) }},
		{"Moments", func(k *book) { Moments(k.p, k.b) }},
		{"Draw", func(k *book) { k.rand.Draw(k.p, k.loss, k.mask) }},
		{"Affine+DrawBelow", func(k *book) { k.thresholds(); k.rand.DrawBelow(k.t, k.loss, k.mask) }},
		{"Affine+Phi+Draw", (*book).scenario},
	} {
		for _, n := range []int{152, 1024} {
			b.Run(fmt.Sprintf("%s/%d", step.name, n), func(b *testing.B) {
				k := newBook(n)
				for b.Loop() {
					step.run(k)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(n), "ns/obligor")
			})
		}
	}
}

func BenchmarkSeed(b *testing.B) {
	r, src := new(Rand), rand.NewPCG(1, 2)
	for b.Loop() {
		r.Seed(src)
	}
}
