package kernel

import (
	"encoding/binary"
	"math"
	"math/bits"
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

// roughGo takes the nearest row of phiTable for Φ, which is never off by 0.0032.
func (r *Rand) roughGo(t []float32, mask []uint8) {
	r.state.fill(r.words[:(len(t)+Lanes)/16*Lanes])
	for v := uint(0); v < uint(len(t))/Lanes; v++ {
		t, w, shift := (*[Lanes]float32)(t[v*Lanes:]), (*[Lanes]uint32)(r.words[v/2*Lanes:]), v%2*16&31
		m := roughBits(t[7], w[7]<<shift)
		m = 2*m + roughBits(t[6], w[6]<<shift)
		m = 2*m + roughBits(t[5], w[5]<<shift)
		m = 2*m + roughBits(t[4], w[4]<<shift)
		m = 2*m + roughBits(t[3], w[3]<<shift)
		m = 2*m + roughBits(t[2], w[2]<<shift)
		m = 2*m + roughBits(t[1], w[1]<<shift)
		m = 2*m + roughBits(t[0], w[0]<<shift)
		mask[v], r.close[v%(belowBlock/Lanes)] = uint8(m), uint8(m>>32^m)
	}
}

// roughBits returns bit 0 set for a sure default, and bit 32 set unless the
// obligor surely survives. u has its 16 bits at the top.
func roughBits(t float32, u uint32) uint64 {
	const margin = 212
	row := math.Float32bits(t+phiRound) - math.Float32bits(phiRound+phiLo)
	if row >= uint32(len(phiTable)) {
		return 1 << 32
	}
	gap := uint64(u>>16^1<<15) - uint64(math.Float32bits(phiTable[row][0]*(0x1p16/phiScale)+0x1p23)&0x1ffff)
	return (gap+margin)>>63 | (gap-margin)>>63<<32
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
