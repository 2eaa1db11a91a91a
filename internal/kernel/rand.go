package kernel

import "math/rand/v2"

// Rand draws defaults. It runs one xoshiro128+ generator in each lane
// (Blackman and Vigna, "Scrambled linear pseudorandom number generators").
// Its weak bits are the lowest four. One is dropped, and the others decide an
// outcome only when the top 28 tie with the probability.
//
// A Rand must be seeded before use, and belongs to one goroutine. A copy
// replays the same draws.
type Rand struct {
	state laneState
	pcg   rand.PCG // fills the lanes, then gives each call its dither
	d     float32  // the next call's dither, drawn early so that no call waits for it

	// Scratch for DrawBelow: random words, and a bit for each obligor that is too
	// close to call.
	words [belowBlock / 2]uint32
	close [belowBlock / 8]uint8
}

// laneState holds word w of lane l's generator at [w][l].
type laneState [4][Lanes]uint32

// Seed sets the whole state of r from the next two values of src.
func (r *Rand) Seed(src rand.Source) {
	r.pcg.Seed(src.Uint64(), src.Uint64())
	for l := range Lanes {
		// A xoshiro generator never leaves the zero state, so one bit is set.
		a, b := r.pcg.Uint64()|1, r.pcg.Uint64()
		r.state[0][l], r.state[1][l] = uint32(a), uint32(a>>32)
		r.state[2][l], r.state[3][l] = uint32(b), uint32(b>>32)
	}
	r.d = dither(r.pcg.Uint64())
}

// Draw lets obligor i default with probability p[i], and returns the sum of
// loss[i] over the defaults. It records the outcome in bit i%8 of mask[i/8],
// and leaves any bytes after the first len(p)/8 alone. A p of 0 never
// defaults, and a p of 1 always does.
//
// Obligor i defaults when u + d ≤ p[i]·2³¹, where u is its own 31-bit integer
// and the dither d is uniform on (0, 1]. Without d, probabilities would be
// multiples of 2⁻³¹. One d serves the whole call: it decides an outcome once
// in 2³¹ draws, so the covariance it adds to a pair is at most 2⁻⁶⁴.
func (r *Rand) Draw(p []float32, loss []float64, mask []uint8) float64 {
	d := r.d
	r.d = dither(r.pcg.Uint64())
	return r.state.draw(p, loss, mask, d)
}

// dither maps random bits to (0, 1], in steps of 2⁻⁵³ near 0.
func dither(bits uint64) float32 {
	return float32(float64(int64(bits>>10|1)) * 0x1p-54)
}

func (s *laneState) draw(p []float32, loss []float64, mask []uint8, d float32) float64 {
	checkLengths(len(p), len(loss), min(len(p), Lanes*len(mask)))
	if useAVX2 {
		return drawAVX2((*[4][Lanes]uint32)(s), p, loss, mask, d)
	}
	return drawGo(s, p, loss, mask, d)
}
