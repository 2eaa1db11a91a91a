package kernel

import (
	"math"
	"math/bits"
)

// Each product below that feeds a sum is wrapped in float32(…). The conversion
// forbids the compiler to fuse the two, which would change the last bit.

func affineGo(t, a, b []float32, s, x float32) {
	for i := 0; i+4 <= len(t); i += 4 {
		t, a, b := t[i:i+4:i+4], a[i:i+4:i+4], b[i:i+4:i+4]
		t[0] = float32(a[0]*s) + float32(b[0]*x)
		t[1] = float32(a[1]*s) + float32(b[1]*x)
		t[2] = float32(a[2]*s) + float32(b[2]*x)
		t[3] = float32(a[3]*s) + float32(b[3]*x)
	}
}

func addScaledGo(t, b []float32, x float32) {
	for i := 0; i+4 <= len(t); i += 4 {
		t, b := t[i:i+4:i+4], b[i:i+4:i+4]
		t[0] += float32(b[0] * x)
		t[1] += float32(b[1] * x)
		t[2] += float32(b[2] * x)
		t[3] += float32(b[3] * x)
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

func momentsGo(p, c []float32) (mean, variance float64) {
	var ms, vs [Lanes]float64
	c = c[:len(p)]
	for l := range uint(Lanes) {
		var m, v float32
		for i := l; i < uint(len(p)); i += Lanes {
			cp := float32(p[i] * momentScale * c[i])
			m += cp
			v += float32(cp * c[i] * (1 - p[i]))
		}
		ms[l], vs[l] = float64(m), float64(v)
	}
	return sumLanes(&ms), sumLanes(&vs)
}

// sumLanes adds in the order in which a vector folds in halves.
func sumLanes(x *[Lanes]float64) float64 {
	return ((x[0] + x[4]) + (x[2] + x[6])) + ((x[1] + x[5]) + (x[3] + x[7]))
}

// drawGo takes one lane at a time, so that its generator stays in registers.
// The last lane goes first: each shifts its bit into the mask from below.
func drawGo(s *laneState, p []float32, loss []float64, mask []uint8, d float32) float64 {
	var sum [Lanes]float64
	for l := Lanes - 1; l >= 0; l-- {
		sum[l] = drawLane(s, uint(l), p, loss, mask, d)
	}
	return sumLanes(&sum)
}

func drawLane(s *laneState, l uint, p []float32, loss []float64, mask []uint8, d float32) (sum float64) {
	loss = loss[:len(p)]
	s0, s1, s2, s3 := s[0][l], s[1][l], s[2][l], s[3][l]
	for i := l; i < uint(len(p)); i += Lanes {
		u := (s0 + s3) >> 1
		s0, s1, s2, s3 = xoshiro(s0, s1, s2, s3)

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

// xoshiro returns the next state of a xoshiro128 generator.
func xoshiro(s0, s1, s2, s3 uint32) (_, _, _, _ uint32) {
	s2, s3 = s2^s0, s3^s1
	return s0 ^ s3, s1 ^ s2, s2 ^ s1<<9, bits.RotateLeft32(s3, 11)
}
