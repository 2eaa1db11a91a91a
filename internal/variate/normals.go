package variate

import "math/rand/v2"

//go:generate go run -C ../kernel/asm ./normals/tables -out ../../variate/tables.go
//go:generate go run -C ../kernel/asm ./normals -out ../../variate/avx2_amd64.s -stubs ../../variate/avx2_amd64.go -pkg variate

const (
	firstRefill = 2 * lanes
	bufferLen   = 32 * lanes
	leastDirect = 16 * lanes // a shorter run is cheaper by way of the buffer
	mostByHand  = 8          // a longer run is worth the call that copy makes
)

// Normals is a source of standard normals.
//
// It interleaves four lanes. Each is a ziggurat of 1,024 layers
// (Marsaglia and Tsang, 2000, "The ziggurat method for generating random
// variables") on its own xoshiro256++ generator (Blackman and Vigna,
// "Scrambled linear pseudorandom number generators"). A value has 52 random
// bits apart from those that choose its layer, and the tails have no cut-off.
//
// The lanes run together under AVX2, chosen at run time, and one by one on
// other CPUs and with the purego build tag. It gives the same bits on
// every architecture: it calls neither Exp nor Log, and fuses no
// multiplication with an addition. Nothing allocates.
//
// It must be seeded before use, and belongs to one goroutine. Its stream
// depends on the seed alone, however it is cut into fills.
type Normals struct {
	state     state
	next, end int // buffer[next:end] is yet to be handed out
	refill    int // starts small and doubles, so that a short stream wastes little
	buffer    [bufferLen]float64
}

// Seed sets the whole state of s from the next 16 values of rng.
func (s *Normals) Seed(rng *rand.Rand) {
	for w := range s.state {
		for l := range lanes {
			s.state[w][l] = rng.Uint64()
		}
	}
	for l := range lanes {
		s.state[0][l] |= 1 // a xoshiro generator never leaves the zero state
	}
	s.next, s.end, s.refill = 0, 0, firstRefill
}

// Fill sets each z[i] to a fresh normal.
func (s *Normals) Fill(z []float64) {
	ready := s.buffer[s.next:s.end]
	if len(z) > min(len(ready), mostByHand) {
		s.fillLong(z)
		return
	}
	s.next += len(z)
	for i := range z {
		z[i] = ready[i]
	}
}

func (s *Normals) fillLong(z []float64) {
	for {
		n := copy(z, s.buffer[s.next:s.end])
		s.next += n
		z = z[n:]
		if len(z) == 0 {
			return
		}
		if s.refill == 0 {
			panic("normals: Fill before Seed")
		}
		if len(z) >= min(s.refill, leastDirect) {
			whole := len(z) &^ (lanes - 1)
			s.state.fill(z[:whole])
			z = z[whole:]
		} else {
			s.state.fill(s.buffer[:s.refill])
			s.next, s.end = 0, s.refill
		}
		s.refill = min(2*s.refill, bufferLen)
	}
}
