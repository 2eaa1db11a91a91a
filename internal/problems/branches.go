package problems

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// Branches is the number of seeds in a row for which [Branch] takes every method once.
const Branches = uint64(len(branches))

// Branch returns a sum with a jump, which a rare value of one method of the rng sets off. The
// jump gives from a tenth to nine tenths of the tail, and a loop of other draws may come before it.
func Branch(seed uint64) Problem {
	g := generator{rand.New(rand.NewPCG(seed, 0x6272616e6368)), new(int)}
	rare := branches[seed%Branches](g, g.logUniform(1e-9, 1e-5))
	loops, share := g.chance(0.3), g.logUniform(0.1, 0.9)
	e := g.jump(100, event{rare.name, 0, func(_ []float64, rng *rand.Rand) float64 {
		for loops && rng.Float64() < 0.6 {
			rng.NormFloat64()
		}
		return step(rare.occurs(rng)) - 0.5
	}, rare.chance})
	p := Problem{Name: fmt.Sprintf("%d: %s", seed, e.name), Dim: e.dim, Noisy: e.margin}
	if g.chance(0.3) {
		p.Level = 1 - rare.chance/share
		p.Truth = jumpShortfall(1-p.Level, 100, rare.chance)
	} else {
		p.Threshold = normal.TailQuantile(rare.chance * (1 - share) / share)
		p.Truth = jumpTail(p.Threshold, 100, rare.chance)
	}
	return p
}

// A branch is a rare event in the rng.
type branch struct {
	name   string
	occurs func(*rand.Rand) bool
	chance float64
}

// branches each make one of about the chance p.
var branches = [...]func(g generator, p float64) branch{
	continuous("Float64", (*rand.Rand).Float64, func(u float64) float64 { return u }),
	continuous("NormFloat64", (*rand.Rand).NormFloat64, normal.Quantile),
	// Its least values are a few steps of 1e-11.
	func(g generator, p float64) branch {
		return continuous("ExpFloat64", (*rand.Rand).ExpFloat64, func(u float64) float64 { return -math.Log1p(-u) })(g, max(p, 1e-7))
	},
	bitsOf("Float32", 24, func(r *rand.Rand) uint32 { return uint32(r.Float32() * (1 << 24)) }, false),
	bitsOf("Int", 63, (*rand.Rand).Int, true),
	bitsOf("Int32", 31, (*rand.Rand).Int32, true),
	bitsOf("Int64", 63, (*rand.Rand).Int64, true),
	bitsOf("Uint", 64, (*rand.Rand).Uint, true),
	bitsOf("Uint32", 32, (*rand.Rand).Uint32, true),
	bitsOf("Uint64", 64, (*rand.Rand).Uint64, true),
	ranged("IntN", (*rand.Rand).IntN),
	ranged("Int32N", (*rand.Rand).Int32N),
	ranged("Int64N", (*rand.Rand).Int64N),
	ranged("UintN", (*rand.Rand).UintN),
	ranged("Uint32N", (*rand.Rand).Uint32N),
	ranged("Uint64N", (*rand.Rand).Uint64N),
	ordering("Perm", (*rand.Rand).Perm),
	ordering("Shuffle", func(r *rand.Rand, n int) []int {
		order := make([]int, n)
		for i := range order {
			order[i] = i
		}
		r.Shuffle(n, func(i, j int) { order[i], order[j] = order[j], order[i] })
		return order
	}),
}

// continuous is for a value at either end of a law.
func continuous(name string, draw func(*rand.Rand) float64, quantile func(float64) float64) func(generator, float64) branch {
	return func(g generator, p float64) branch {
		if x := quantile(p); g.chance(0.5) {
			return branch{name + " low", func(r *rand.Rand) bool { return draw(r) < x }, p}
		}
		x := quantile(1 - p)
		return branch{name + " high", func(r *rand.Rand) bool { return draw(r) > x }, p}
	}
}

type integer interface {
	int | int32 | int64 | uint | uint32 | uint64
}

// atAnEnd is for one of the first or the last few of the values from 0 to last.
func (g generator) atAnEnd(name string, last uint64, p float64, draw func(*rand.Rand) uint64) branch {
	few := uint64(math.Ceil(p * float64(last)))
	chance := float64(few) / (float64(last) + 1)
	if g.chance(0.5) {
		return branch{fmt.Sprintf("%s < %d of %d", name, few, last), func(r *rand.Rand) bool { return draw(r) < few }, chance}
	}
	return branch{fmt.Sprintf("%s in the last %d of %d", name, few, last), func(r *rand.Rand) bool { return draw(r) > last-few }, chance}
}

// bitsOf is for a whole number of so many bits, of which a mask may keep the last.
func bitsOf[T integer](name string, bits int, draw func(*rand.Rand) T, mayMask bool) func(generator, float64) branch {
	return func(g generator, p float64) branch {
		last := uint64(math.MaxUint64) >> (64 - bits)
		if mayMask && g.chance(0.4) {
			last = 1<<(20+g.IntN(10)) - 1
		}
		return g.atAnEnd(name, last, max(p, 4/float64(last)), func(r *rand.Rand) uint64 { return uint64(draw(r)) & last })
	}
}

// ranged is for a whole number in a range, which is as often as not a power of two.
func ranged[T integer](name string, draw func(*rand.Rand, T) T) func(generator, float64) branch {
	return func(g generator, p float64) branch {
		n := uint64(g.logUniform(1e6, 1e9))
		if g.chance(0.5) {
			n = 1 << (20 + g.IntN(10))
		}
		return g.atAnEnd(name, n-1, p, func(r *rand.Rand) uint64 { return uint64(draw(r, T(n))) })
	}
}

// ordering is for a permutation that leaves everything in its place.
func ordering(name string, draw func(*rand.Rand, int) []int) func(generator, float64) branch {
	return func(g generator, _ float64) branch {
		n := 7 + g.IntN(4)
		return branch{fmt.Sprintf("%s of %d", name, n), func(r *rand.Rand) bool { return slices.IsSorted(draw(r, n)) }, 1 / math.Gamma(float64(n+1))}
	}
}
