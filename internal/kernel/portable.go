package kernel

import (
	"math"
	"math/bits"
)

// Each product below that feeds a sum is wrapped in float32(…). The conversion
// forbids the compiler to fuse the two, which would change the last bit.

func affineGo(t, a, b []float32, s, x float32) {
	a, b = a[:len(t)], b[:len(t)]
	for i := range t {
		t[i] = float32(a[i]*s) + float32(b[i]*x)
	}
}

func addScaledGo(t, b []float32, x float32) {
	b = b[:len(t)]
	for i := range t {
		t[i] += float32(b[i] * x)
	}
}

func phiGo(t []float32) {
	for i, x := range t {
		y := x + phiRound
		row := math.Float32bits(y) - math.Float32bits(phiRound+phiLo)
		switch {
		case row < uint32(len(phiTable)):
			c := &phiTable[row]
			f := x - (y - phiRound) // exact
			q := float32(c[3]*f) + c[2]
			q = float32(q*f) + c[1]
			q = float32(q*f) + c[0]
			t[i] = q * (1 / phiScale)
		case x > 0:
			t[i] = 1
		default:
			t[i] = 0
		}
	}
}

func momentsGo(p, c []float32, mean, variance *[Lanes]float32) {
	c = c[:len(p)]
	for l := range uint(Lanes) {
		var m, v float32
		for i := l; i < uint(len(p)); i += Lanes {
			cp := float32(p[i] * momentScale * c[i])
			m += cp
			v += float32(cp * c[i] * (1 - p[i]))
		}
		mean[l], variance[l] = m, v
	}
}

// drawGo takes one lane at a time, so that its generator stays in registers.
// The last lane goes first: each shifts its bit into the mask from below.
func drawGo(s *laneState, p []float32, loss []float64, mask []uint8, d float32, sum *[Lanes]float64) {
	for l := Lanes - 1; l >= 0; l-- {
		sum[l] = drawLane(s, uint(l), p, loss, mask, d)
	}
}

func drawLane(s *laneState, l uint, p []float32, loss []float64, mask []uint8, d float32) (sum float64) {
	loss = loss[:len(p)]
	s0, s1, s2, s3 := s[0][l], s[1][l], s[2][l], s[3][l]
	for i := l; i < uint(len(p)); i += Lanes {
		u := (bits.RotateLeft32(s0+s3, 7) + s0) >> 1
		t := s1 << 9
		s2 ^= s0
		s3 ^= s1
		s1 ^= s2
		s0 ^= s3
		s2 ^= t
		s3 = bits.RotateLeft32(s3, 11)

		// Defaults are unpredictable, so this is written to compile without a branch.
		var hit uint64
		if float32(int32(u))+d <= p[i]*0x1p31 {
			hit = 1
		}
		mask[i/Lanes] = mask[i/Lanes]<<1 + uint8(hit)
		sum += math.Float64frombits(math.Float64bits(loss[i]) & -hit)
	}
	s[0][l], s[1][l], s[2][l], s[3][l] = s0, s1, s2, s3
	return sum
}
