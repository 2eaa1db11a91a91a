package variate

import (
	"math"
	"math/bits"
)

// Each product below that feeds a sum is wrapped in float64(…). The conversion
// forbids the compiler to fuse the two, which would change the last bit.

const lanes = 4

// state holds word w of lane l's generator at [w][l].
type state [4][lanes]uint64

func (s *state) lane(l int) xoshiro { return xoshiro{s[0][l], s[1][l], s[2][l], s[3][l]} }

func (s *state) setLane(l int, g xoshiro) { s[0][l], s[1][l], s[2][l], s[3][l] = g.a, g.b, g.c, g.d }

// fillGo takes z[i] from lane i%lanes. It runs one lane at a time, so that the
// generator stays in registers.
func (s *state) fillGo(z []float64) {
	for l := range lanes {
		for i := uint(l); i < uint(len(z)); i += lanes {
			var k uint64
			i, k = s.proposeGo(l, z, i)
			if i < uint(len(z)) {
				z[i] = s.mend(l, z[i], k)
			}
		}
	}
}

// proposeGo fills z[i], z[i+lanes], … with the candidates of lane l. It stops
// after the first that is not sure, and returns its index and layer.
func (s *state) proposeGo(l int, z []float64, i uint) (uint, uint64) {
	g := s.lane(l)
	var word uint64
	for ; i < uint(len(z)); i += lanes {
		word, g = g.step()
		x, k := candidate(word)
		z[i] = x
		if !sure(x, k) {
			break
		}
	}
	s.setLane(l, g)
	return i, word % layers
}

// candidate returns a layer k and a uniform x across it, on a grid that is
// symmetric about 0.
func candidate(word uint64) (x float64, k uint64) {
	k = word % layers
	return float64(float64(int64(word)>>11|1) * 0x1p-52 * edges[k]), k
}

// sure reports whether layer k is wholly under the density at x, as it is for
// 99.6% of candidates.
func sure(x float64, k uint64) bool {
	return math.Float64bits(x)<<1 < math.Float64bits(edges[k+1])<<1
}

// mend finishes a draw of lane l whose candidate is not sure.
func (s *state) mend(l int, x float64, k uint64) float64 {
	g := s.lane(l)
	for !sure(x, k) {
		if k == 0 {
			x = math.Copysign(g.tail(edges[1]), x)
			break
		}
		// A uniform height in the layer is exp(-e) times that of its top, where e
		// is exponential given that the height is above the layer's bottom.
		if g.exponentialBelow(fall(edges[k+1], edges[k])) > fall(edges[k+1], x) {
			break
		}
		x, k = candidate(g.next())
	}
	s.setLane(l, g)
	return x
}

// fall returns log φ(a) - log φ(b).
func fall(a, b float64) float64 { return (b - a) * (b + a) / 2 }

// A xoshiro is one xoshiro256++ generator.
type xoshiro struct{ a, b, c, d uint64 }

func (g xoshiro) step() (uint64, xoshiro) {
	c, d := g.c^g.a, g.d^g.b
	return bits.RotateLeft64(g.a+g.d, 23) + g.a, xoshiro{g.a ^ d, g.b ^ c, c ^ g.b<<17, bits.RotateLeft64(d, 45)}
}

func (g *xoshiro) next() (word uint64) {
	word, *g = g.step()
	return word
}

func (g *xoshiro) uniform() float64 { return float64(float64(int64(g.next()>>11)) * 0x1p-53) }

// tail returns a normal given that it exceeds r, as in Marsaglia (1964),
// "Generating a variable from the tail of the normal distribution".
func (g *xoshiro) tail(r float64) float64 {
	for {
		if x := g.exponential() / r; g.exponential() > x*x/2 {
			return r + x
		}
	}
}

// exponential is von Neumann's (1951): the whole part counts the refusals of
// the fraction, so it has no bound.
func (g *xoshiro) exponential() float64 {
	for whole := 0.0; ; whole++ {
		if e := g.uniform(); g.survives(e) {
			return whole + e
		}
	}
}

// exponentialBelow returns an exponential given that it is below limit ≤ 1.
func (g *xoshiro) exponentialBelow(limit float64) float64 {
	for {
		if e := limit * g.uniform(); g.survives(e) {
			return e
		}
	}
}

// survives is true with probability exp(-e), for e ≤ 1. A run e > u₁ > … > uₙ
// has probability eⁿ/n!, so that is the chance that the longest has an even n.
func (g *xoshiro) survives(e float64) bool {
	for even := true; ; even = !even {
		u := g.uniform()
		if u >= e {
			return even
		}
		e = u
	}
}
