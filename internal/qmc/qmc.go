// Package qmc spreads the points of one section evenly over the unit cube.
// Each point by itself is uniform, so averages stay unbiased.
package qmc

import (
	"math/bits"
	"math/rand/v2"
)

// MaxDim is the most coordinates that a point can have.
const MaxDim = 1 + len(sobolSeeds)

// A Net holds Sobol's direction numbers for coordinates 1 and up, with their
// bits reversed, which is the order in which scrambling reads them.
type Net [][32]uint32

// NewNet returns the net of points with dim ≤ MaxDim coordinates.
func NewNet(dim int) Net {
	net := make(Net, max(dim-1, 0))
	for j := range net {
		seed := sobolSeeds[j]
		degree := len(seed.m)
		var v [32]uint32
		for k := range v {
			switch {
			case degree == 0:
				v[k] = 1 << (31 - k)
			case k < degree:
				v[k] = seed.m[k] << (31 - k)
			default:
				v[k] = v[k-degree] ^ v[k-degree]>>degree
				for i := 1; i < degree; i++ {
					v[k] ^= (seed.a >> (degree - 1 - i) & 1) * v[k-i]
				}
			}
		}
		// Going from point i-1 to i flips every bit of i up to its lowest one.
		var flipped uint32
		for k := range v {
			flipped ^= v[k]
			net[j][k] = bits.Reverse32(flipped)
		}
	}
	return net
}

// Points yields the n points of a section. Coordinate 0 has one point in each
// of n strata. The others are Sobol's sequence under a nested scrambling in
// the manner of Owen (1995), done by hashing as Laine and Karras (2011) do.
type Points struct {
	net    Net
	rng    *rand.Rand
	i, n   int
	offset float64
	coords []coordinate
}

type coordinate struct{ state, add, times uint32 }

// Points starts a section of n points.
func (net Net) Points(n int, rng *rand.Rand) *Points {
	// Were the strata the same in all sections, a jump near the edge of one
	// would seldom be crossed, and the sections would agree on a wrong value.
	p := &Points{net: net, rng: rng, n: n, offset: rng.Float64(), coords: make([]coordinate, len(net))}
	for j := range p.coords {
		r := rng.Uint64()
		p.coords[j] = coordinate{rng.Uint32(), uint32(r), uint32(r>>32) | 1}
	}
	return p
}

// Next fills u with the next point, strictly inside the cube.
func (p *Points) Next(u []float64) {
	first := (float64(p.i) + p.offset + p.rng.Float64()) / float64(p.n)
	if first >= 1 {
		first--
	}
	u[0] = Inside(first)
	// The digits beyond the net's 32 hardly matter, so one draw serves for all.
	fine := float64(p.rng.Uint32()>>12)*0x1p-20 + 0x1p-21
	p.i++
	flip := bits.TrailingZeros(uint(p.i)) & 31
	for j := range p.coords {
		c := &p.coords[j]
		// Each step changes a bit only by way of the bits below it.
		x := c.state
		x ^= x * 0x9e3779b2
		x = (x + c.add) * c.times
		x ^= x * 0x85ebca6a
		x ^= x * 0xc2b2ae36
		u[j+1] = (float64(bits.Reverse32(x)) + fine) * 0x1p-32
		c.state ^= p.net[j][flip]
	}
}

// Inside moves u off the ends of [0, 1], where quantiles are infinite.
func Inside(u float64) float64 {
	switch {
	case u < 0x1p-70:
		return 0x1p-70
	case u > 1-0x1p-53:
		return 1 - 0x1p-53
	}
	return u
}

// sobolSeeds holds the inner coefficients of a primitive polynomial and the
// first direction numbers, from Joe and Kuo (2008), "Constructing Sobol
// sequences with better two-dimensional projections". They are under the licence
// in the file NOTICE beside this one.
var sobolSeeds = [...]struct {
	a uint32
	m []uint32
}{
	{0, nil},
	{0, []uint32{1}},
	{1, []uint32{1, 3}},
	{1, []uint32{1, 3, 1}},
	{2, []uint32{1, 1, 1}},
	{1, []uint32{1, 1, 3, 3}},
	{4, []uint32{1, 3, 5, 13}},
	{2, []uint32{1, 1, 5, 5, 17}},
	{4, []uint32{1, 1, 5, 5, 5}},
	{7, []uint32{1, 1, 7, 11, 19}},
	{11, []uint32{1, 1, 5, 1, 1}},
	{13, []uint32{1, 1, 1, 3, 11}},
	{14, []uint32{1, 3, 5, 5, 31}},
	{1, []uint32{1, 3, 3, 9, 7, 49}},
	{13, []uint32{1, 1, 1, 15, 21, 21}},
	{16, []uint32{1, 3, 1, 13, 27, 49}},
	{19, []uint32{1, 1, 1, 15, 7, 5}},
	{22, []uint32{1, 3, 1, 15, 13, 25}},
	{25, []uint32{1, 1, 5, 5, 19, 61}},
	{1, []uint32{1, 3, 7, 11, 23, 15, 103}},
	{4, []uint32{1, 3, 7, 13, 13, 15, 69}},
	{7, []uint32{1, 1, 3, 13, 7, 35, 63}},
	{8, []uint32{1, 3, 5, 9, 1, 25, 53}},
	{14, []uint32{1, 3, 1, 13, 9, 35, 107}},
	{19, []uint32{1, 3, 1, 5, 27, 61, 31}},
	{21, []uint32{1, 1, 5, 11, 19, 41, 61}},
	{28, []uint32{1, 3, 5, 3, 3, 13, 69}},
	{31, []uint32{1, 1, 7, 13, 1, 19, 1}},
	{32, []uint32{1, 3, 7, 5, 13, 19, 59}},
	{37, []uint32{1, 1, 3, 9, 25, 29, 41}},
	{41, []uint32{1, 3, 5, 13, 23, 1, 55}},
}
