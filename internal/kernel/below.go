package kernel

import (
	"encoding/binary"
	"math/bits"
	"sync"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// DrawBelow lets obligor i default with probability Φ(t[i]). Its outcomes have
// the law of [Phi] followed by [Rand.Draw], and it takes about half the time.
//
// Each obligor gets only 16 random bits, and a rough Φ decides all but one in
// some hundreds. Those are settled by Φ itself and, if the 16 bits tie with it,
// by 53 more. So the outcome is the same whichever rough Φ a twin uses.
func (r *Rand) DrawBelow(t []float32, loss []float64, mask []uint8) float64 {
	checkLengths(len(t), len(loss), min(len(t), Lanes*len(mask)))
	for lo := 0; lo < len(t); lo += belowBlock {
		t, mask := t[lo:min(lo+belowBlock, len(t))], mask[lo/Lanes:]
		clear(r.close[:])
		if useAVX2 && useFMA {
			roughAVX2((*[4][Lanes]uint32)(&r.state), t, &r.words[0], &mask[0], &r.close[0], &roughConstants)
		} else {
			r.roughGo(t, mask)
		}
		for word := 0; word < len(t); word += 64 {
			for close := binary.LittleEndian.Uint64(r.close[word/8:]); close != 0; close &= close - 1 {
				i := uint(word + bits.TrailingZeros64(close))
				mask[i/Lanes] = mask[i/Lanes]&^(1<<(i%Lanes)) | r.settle(t[i], r.uniform(i))<<(i%Lanes)
			}
		}
	}
	if useAVX2 {
		return sumAVX2(loss, mask)
	}
	return sumGo(loss, mask)
}

// belowBlock is the number of obligors whose random bits are held at once.
const belowBlock = 1024

// uniform returns obligor i's 16 bits, as a number from -2¹⁵ to 2¹⁵ - 1. A word
// serves its lane of two vectors, the high half first.
func (r *Rand) uniform(i uint) int32 {
	return int32(r.words[(i/16*Lanes+i%Lanes)%(belowBlock/2)]<<(i&Lanes*2)) >> 16
}

// settle returns 1 if the uniform that starts with the bits u is below Φ(t).
func (r *Rand) settle(t float32, u int32) uint8 {
	p := [1]float32{t}
	phiGo(p[:])
	room := float64(p[0])*0x1p16 - float64(u+1<<15) // the product is exact
	if room >= 1 || room > 0 && float64(r.pcg.Uint64()>>11)*0x1p-53 < room {
		return 1
	}
	return 0
}

// The vector twin's rough Φ is 1/2 plus an odd polynomial, on ±roughReach. It is
// never off by 0.0008, and anything nearer than roughMargin is settled.
const roughReach, roughMargin = 3.2, 60

var roughConstants = [...]float32{
	-roughReach, roughReach, roughMargin * roughMargin,
	1.6154437e-5 * 0x1p16, -0.00054754669 * 0x1p16, 0.0077801908 * 0x1p16, -0.063156217 * 0x1p16, 0.39747634 * 0x1p16,
}

// scores returns the normal scores of 0, 1/1024, … 1. They are indexed as
// uniform's top ten bits are, and each has the next beside it.
var scores = sync.OnceValue(func() *[1024][2]float32 {
	const margin = 1e-3 // far above the error of Phi
	var s [1024][2]float32
	for k := range s {
		s[k^512] = [2]float32{float32(normal.Quantile(float64(k)/1024) - margin), float32(normal.Quantile(float64(k+1)/1024) + margin)}
	}
	return &s
})

// roughGo needs no Φ: it compares t with bounds on the score of its uniform.
func (r *Rand) roughGo(t []float32, mask []uint8) {
	r.state.fill(r.words[:(len(t)+Lanes)/16*Lanes])
	s := scores()
	var open [belowBlock / Lanes]uint8
	for v := uint(0); v < uint(len(t))/Lanes; v++ {
		t, w, shift := (*[Lanes]float32)(t[v*Lanes:]), (*[Lanes]uint32)(r.words[v/2*Lanes:]), (22-v%2*16)&31
		m := above(t[7], s[w[7]>>shift%1024][0])
		m = 2*m + above(t[6], s[w[6]>>shift%1024][0])
		m = 2*m + above(t[5], s[w[5]>>shift%1024][0])
		m = 2*m + above(t[4], s[w[4]>>shift%1024][0])
		m = 2*m + above(t[3], s[w[3]>>shift%1024][0])
		m = 2*m + above(t[2], s[w[2]>>shift%1024][0])
		m = 2*m + above(t[1], s[w[1]>>shift%1024][0])
		m = 2*m + above(t[0], s[w[0]>>shift%1024][0])
		open[v%(belowBlock/Lanes)] = m
	}
	copy(mask, open[:len(t)/Lanes])
	// Those that may default are few, and most of them surely do.
	for word := 0; word < len(t); word += 64 {
		for m := binary.LittleEndian.Uint64(open[word/8:]); m != 0; m &= m - 1 {
			i := uint(word + bits.TrailingZeros64(m))
			if t[i] <= s[uint32(r.uniform(i))>>6%1024][1] {
				r.close[i/Lanes] |= 1 << (i % Lanes)
			}
		}
	}
}

// above compiles without a branch.
func above(t, score float32) (bit uint8) {
	if t > score {
		bit = 1
	}
	return bit
}

// fill sets words to the next outputs of the lanes in turn.
func (s *laneState) fill(words []uint32) {
	for l := range uint(Lanes) {
		s0, s1, s2, s3 := s[0][l], s[1][l], s[2][l], s[3][l]
		for i := l; i < uint(len(words)); i += Lanes {
			words[i] = s0 + s3
			s0, s1, s2, s3 = xoshiro(s0, s1, s2, s3)
		}
		s[0][l], s[1][l], s[2][l], s[3][l] = s0, s1, s2, s3
	}
}

// sumGo visits only the defaults, which are few.
func sumGo(loss []float64, mask []uint8) float64 {
	var sum [Lanes]float64
	for lo := 0; lo < len(loss); lo += 64 {
		var word [8]uint8
		copy(word[:], mask[lo/Lanes:len(loss)/Lanes])
		for hits := binary.LittleEndian.Uint64(word[:]); hits != 0; hits &= hits - 1 {
			i := bits.TrailingZeros64(hits)
			sum[i%Lanes] += loss[lo+i]
		}
	}
	return sumLanes(&sum)
}
