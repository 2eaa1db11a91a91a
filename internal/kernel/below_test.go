package kernel

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

// The reference settles every obligor, and so uses no rough Φ at all.
func TestDrawBelowEqualsSettlingEveryone(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 8))
	for round := range 400 {
		n := Lanes * rng.IntN(400)
		thresholds, loss := uniforms(rng, n, -6, 4), make([]float64, n)
		for i := range loss {
			if loss[i] = float64(rng.IntN(1000)); i%50 == 0 {
				thresholds[i] = []float32{-1e30, 1e30, inf, -inf, float32(math.NaN()), -13, 5.5}[rng.IntN(7)]
			}
		}
		fast, plain := seeded(uint64(round)), seeded(uint64(round))
		for range 2 {
			got, want, lost := slices.Repeat([]uint8{0xff}, n/Lanes), make([]uint8, n/Lanes), 0.0
			for i, x := range thresholds {
				if i%belowBlock == 0 {
					plain.state.fill(plain.words[:(min(n-i, belowBlock)+Lanes)/16*Lanes])
				}
				hit := plain.settle(x, plain.uniform(uint(i%belowBlock)))
				want[i/Lanes], lost = want[i/Lanes]|hit<<(i%Lanes), lost+float64(hit)*loss[i]
			}
			if sum := fast.DrawBelow(thresholds, loss, got); sum != lost || !slices.Equal(got, want) {
				t.Fatalf("%d obligors: DrawBelow loses %v, want %v", n, sum, lost)
			}
		}
	}
}

func TestRoughPhiStaysInItsMargin(t *testing.T) {
	c := roughConstants
	for x := -14.0; x < 7; x += 1.0 / 1024 {
		v, y := min(max(x, float64(c[0])), float64(c[1])), 0.0
		for _, k := range c[3:] {
			y = y*v*v + float64(k)
		}
		if off := y*v + 0x1p15 - 0x1p15*math.Erfc(-x/math.Sqrt2); math.Abs(off) > roughMargin-2 {
			t.Fatalf("at t = %v the rough Φ is off by %v", x, off)
		}
	}
}

// At -4.6 the probability is a seventh of one step of the 16 bits. The two
// obligors that share a word must be independent.
func TestDrawBelowFrequencies(t *testing.T) {
	const n, rounds = 1024, 20_000
	r, loss, mask := seeded(3), slices.Repeat([]float64{1}, n), make([]uint8, n/Lanes)
	for _, x := range []float32{-4.6, -1.2, 0.3} {
		thresholds, p := slices.Repeat([]float32{x}, n), math.Erfc(-float64(x)/math.Sqrt2)/2
		var singles, pairs float64
		for range rounds {
			singles += r.DrawBelow(thresholds, loss, mask)
			for v := 0; v < len(mask); v += 2 {
				pairs += float64(bits.OnesCount8(mask[v] & mask[v+1]))
			}
		}
		for _, c := range [][3]float64{{singles, n * rounds, p}, {pairs, n * rounds / 2, p * p}} {
			if z := (c[0] - c[1]*c[2]) / math.Sqrt(c[1]*c[2]*(1-c[2])); !(math.Abs(z) <= 4) {
				t.Errorf("t = %v: %v events of chance %v are %.1f standard errors off", x, c[0], c[2], z)
			}
		}
	}
}
