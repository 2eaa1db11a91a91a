// Package stream runs the numbered blocks of a run in parallel, and derives an
// independent random stream for each from one seed. So any block can be drawn on
// any worker, in any order, or again.
package stream

import "math/rand/v2"

// A Purpose keeps apart the streams of different stages of a run. The values
// are part of every seeded result: add to them, never renumber.
type Purpose uint64

// The purposes.
const (
	Tail      Purpose = 1 // the main draws of a sample
	Mean      Purpose = 2 // the unshifted draws behind economic capital
	Tuning    Purpose = 3 // the draws that learn a proposal
	Splitting Purpose = 4 // the moves of chains
	TailNoise Purpose = 5 // the model's own noise in the main draws
	MeanNoise Purpose = 6 // and in the unshifted ones
	Ladder    Purpose = 7 // the populations that climb a ladder
)

// A Family is all the streams of one run.
type Family struct {
	Seed   uint64
	Source func(seed uint64) rand.Source // nil means PCG
}

// Rand returns the stream of one block.
func (f Family) Rand(p Purpose, block int) *rand.Rand {
	// PCG has no streams of its own, and states that differ in a few bits
	// are correlated, so everything is hashed into both of its words.
	key := mix(mix(mix(f.Seed)^uint64(p)) ^ uint64(block))
	if f.Source != nil {
		return rand.New(f.Source(key))
	}
	return rand.New(rand.NewPCG(key, mix(key^mix(uint64(block)))))
}

// mix is one step of Steele, Lea and Flood's SplitMix64.
func mix(x uint64) uint64 {
	x += 0x9e3779b97f4a7c15
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
