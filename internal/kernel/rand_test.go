package kernel

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

func seeded(seed uint64) *Rand {
	r := new(Rand)
	r.Seed(rand.NewPCG(seed, 7))
	return r
}

func defaulted(mask []uint8, i int) bool { return mask[i/Lanes]>>(i%Lanes)&1 == 1 }

// stateGiving returns a state whose next 31-bit draw is u in every lane.
func stateGiving(u uint32) (s laneState) {
	for l := range Lanes {
		s[3][l] = u << 1
	}
	return s
}

// firstFalse returns the least x in [0, n] at which f, true and then false, is false.
func firstFalse(n uint64, f func(uint64) bool) uint64 {
	var lo uint64
	for lo < n {
		if mid := lo + (n-lo)/2; f(mid) {
			lo = mid + 1
		} else {
			n = mid
		}
	}
	return lo
}

// exactProbability counts, by bisection, the pairs of a draw u and a dither
// for which an obligor with probability p defaults.
func exactProbability(p float32) float64 {
	const dithers = 1 << 53
	ps, loss, mask := slices.Repeat([]float32{p}, Lanes), make([]float64, Lanes), []uint8{0}
	defaults := func(u, d uint64) bool {
		s := stateGiving(uint32(u))
		s.draw(ps, loss, mask, dither(d<<11))
		return mask[0] == 0xff
	}
	always := firstFalse(1<<31, func(u uint64) bool { return defaults(u, dithers-1) })
	count := float64(always)
	for u := always; u < 1<<31 && defaults(u, 0); u++ {
		count += float64(firstFalse(dithers, func(d uint64) bool { return defaults(u, d) })) / dithers
	}
	return count / (1 << 31)
}

func TestDrawProbabilityIsExact(t *testing.T) {
	for _, p := range []float32{0, 1} {
		if got := exactProbability(p); got != float64(p) {
			t.Errorf("p = %v defaults with probability %v", p, got)
		}
	}
	ps := []float32{1e-30, 1e-20, 1e-12, 0x1p-31, 1e-7, 0x1p-8, 0x1p-7, 0.1, 0.5, 1 - 0x1p-24}
	for _, e := range uniforms(rand.New(rand.NewPCG(1, 1)), 1000, -50, 0) {
		ps = append(ps, float32(math.Exp2(float64(e))))
	}
	for _, p := range ps {
		got, want := exactProbability(p), float64(p)
		if !(math.Abs(got-want) <= 2e-7*want+0x1p-84) {
			t.Errorf("p = %v defaults with probability %v", p, got)
		}
	}
}

// Once in 2³¹ draws u is 0, and then the dither alone decides.
func TestDrawDithersEachCall(t *testing.T) {
	const calls, p = 100_000, 1e-12
	r := seeded(2)
	ps, loss := slices.Repeat([]float32{p}, Lanes), []float64{0: 1, Lanes - 1: 0}
	var count float64
	for range calls {
		r.state = stateGiving(0)
		count += r.Draw(ps, loss, []uint8{0})
	}
	checkBinomial(t, "defaults when u = 0", count, calls, p*(1<<31))
}

func checkBinomial(t *testing.T, what string, count, n, p float64) {
	t.Helper()
	if z := (count - n*p) / math.Sqrt(n*p*(1-p)); !(math.Abs(z) <= 4) {
		t.Errorf("%s: %v of %v at p = %v, off by %.1f standard errors", what, count, n, p, z)
	}
}

func TestDrawFrequencies(t *testing.T) {
	const calls = 400_000
	p := []float32{1e-4, 0.5, 1e-3, 0.999, 0.01, 0.3, 0.1, 0.9, 0.7, 0.02, 0.9999, 3e-4, 0.25, 0.6, 0.05, 0.004}
	r, loss, mask := seeded(3), make([]float64, len(p)), make([]uint8, len(p)/Lanes)
	count := make([]float64, len(p))
	for range calls {
		r.Draw(p, loss, mask)
		for i := range p {
			if defaulted(mask, i) {
				count[i]++
			}
		}
	}
	for i := range p {
		checkBinomial(t, "defaults", count[i], calls, float64(p[i]))
	}
}

// Each trial tosses 64 fair coins in two calls, so that its pairs span lanes,
// steps of one lane, calls and, when reseeding, neighbouring seeds.
func TestDrawsAreIndependent(t *testing.T) {
	const words, n = 1024, 64
	const trials, pairs = 64 * words, n * (n - 1) / 2
	p, loss := slices.Repeat([]float32{0.5}, n/2), make([]float64, n/2)
	for _, reseed := range []bool{false, true} {
		r, mask := seeded(4), make([]uint8, n/Lanes)
		var coins [n][words]uint64
		for k := range trials {
			for half := range 2 {
				if reseed {
					r = seeded(uint64(2*k + half))
				}
				r.Draw(p, loss, mask[half*len(mask)/2:])
			}
			for i := range n {
				coins[i][k/64] |= uint64(mask[i/Lanes]>>(i%Lanes)&1) << (k % 64)
			}
		}
		var chi2, worst float64
		for i := range n {
			for j := range i {
				differ := 0
				for w := range words {
					differ += bits.OnesCount64(coins[i][w] ^ coins[j][w])
				}
				z := float64(2*differ-trials) / math.Sqrt(trials)
				chi2 += z * z
				worst = max(worst, math.Abs(z))
			}
		}
		// One of 2,016 normals passes 5 with probability 0.001.
		if z := (chi2 - pairs) / math.Sqrt(2*pairs); !(math.Abs(z) <= 4 && worst <= 5) {
			t.Errorf("reseed %v: χ² is off by %.1f standard errors, the worst pair by %.1f", reseed, z, worst)
		}
	}
}

// Dependence among many obligors, too weak to see in a pair, would widen the
// law of the number of defaults.
func TestDefaultCountIsBinomial(t *testing.T) {
	const calls, n, p = 20_000, 512, 0.125
	const mean, variance = n * p, n * p * (1 - p)
	r, ps, loss := seeded(5), slices.Repeat([]float32{p}, n), slices.Repeat([]float64{1}, n)
	mask := make([]uint8, n/Lanes)
	var total, squares float64
	for range calls {
		k := r.Draw(ps, loss, mask)
		total += k
		squares += (k - mean) * (k - mean)
	}
	checkBinomial(t, "defaults", total, calls*n, p)
	if z := (squares/calls/variance - 1) / math.Sqrt(2.0/calls); !(math.Abs(z) <= 4) {
		t.Errorf("variance = %v, want %v: off by %.1f standard errors", squares/calls, variance, z)
	}
}

func TestDrawSumsWholeLossesExactly(t *testing.T) {
	const n = 2048
	rng := rand.New(rand.NewPCG(6, 6))
	p, loss, mask := uniforms(rng, n, 0, 1), make([]float64, n), make([]uint8, n/Lanes)
	for i := range loss {
		loss[i] = math.Round(math.Pow(1e12, rng.Float64()))
	}
	loss[0], loss[Lanes] = 1e12, 1
	r := seeded(6)
	for range 100 {
		got := r.Draw(p, loss, mask)
		var want int64
		for i := range loss {
			if defaulted(mask, i) {
				want += int64(loss[i])
			}
		}
		if got != float64(want) {
			t.Fatalf("Draw = %.0f, but the defaults in the mask lose %d", got, want)
		}
	}
}

type zeroSource struct{}

func (zeroSource) Uint64() uint64 { return 0 }

func TestSeed(t *testing.T) {
	used, fresh := seeded(1), new(Rand)
	used.Draw(make([]float32, Lanes), make([]float64, Lanes), []uint8{0})
	used.Seed(zeroSource{})
	fresh.Seed(zeroSource{})
	if *used != *fresh {
		t.Error("the state after Seed depends on the state before it")
	}
	seen := map[[4]uint32]bool{{}: true}
	for l := range Lanes {
		s := &fresh.state
		lane := [4]uint32{s[0][l], s[1][l], s[2][l], s[3][l]}
		if seen[lane] {
			t.Errorf("lane %d is zero or repeats another: %x", l, lane)
		}
		seen[lane] = true
	}
}

// The state's step is linear over GF(2), so a wrong shift or rotation would
// still look random. The authors' jump polynomial holds only for the right
// step, where it is x^(2⁶⁴) modulo the characteristic polynomial: as a map of
// the state, it must equal 2⁶⁴ steps, found here by squaring.
func TestLanesAreXoshiro128(t *testing.T) {
	type vector [4]uint32
	bit := func(v vector, i int) bool { return v[i/32]>>(i%32)&1 == 1 }
	// combine adds the columns that v selects.
	combine := func(columns *[128]vector, v vector) (sum vector) {
		for i, c := range columns {
			if bit(v, i) {
				sum = vector{sum[0] ^ c[0], sum[1] ^ c[1], sum[2] ^ c[2], sum[3] ^ c[3]}
			}
		}
		return sum
	}
	var step [128]vector
	for i := range step {
		var s laneState
		l := i % Lanes
		s[i/32][l] = 1 << (i % 32)
		s.draw(make([]float32, Lanes), make([]float64, Lanes), []uint8{0}, 1)
		step[i] = vector{s[0][l], s[1][l], s[2][l], s[3][l]}
	}
	orbit := [128]vector{{1, 2, 3, 4}}
	for i := 1; i < len(orbit); i++ {
		orbit[i] = combine(&step, orbit[i-1])
	}
	for range 64 {
		root := step
		for i := range step {
			step[i] = combine(&root, root[i])
		}
	}
	jump := vector{0x8764000b, 0xf542d2d3, 0x6fa035c3, 0x77f2db5b}
	if got, want := combine(&step, orbit[0]), combine(&orbit, jump); got != want {
		t.Errorf("2⁶⁴ steps give %x, the jump polynomial %x", got, want)
	}
}
