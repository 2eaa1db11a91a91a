package kernel

import (
	"math"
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

func blendGo(out *Row, rows []Row, terms []Term) {
	for i := 0; i < Width; i += Lanes {
		var a, b, c, d, e, f, g, h float32
		for _, t := range terms {
			r, w := (*[Lanes]float32)(rows[t.Row][i:]), t.Weight
			a, b, c, d = a+float32(r[0]*w), b+float32(r[1]*w), c+float32(r[2]*w), d+float32(r[3]*w)
			e, f, g, h = e+float32(r[4]*w), f+float32(r[5]*w), g+float32(r[6]*w), h+float32(r[7]*w)
		}
		*(*[Lanes]float32)(out[i:]) = [Lanes]float32{a, b, c, d, e, f, g, h}
	}
}

func momentsGo(s *Moments, p []float32, m, v *Row, w *Weight) {
	size, square, count, nested := w.Size, w.Size*w.Size, w.Count, w.Nested
	for i, p := range p {
		i %= Width
		mean, weight := float32(m[i]*size), float32(p*count)
		earlier := float32(s.earlier[i] * nested)
		all := earlier + float32((1-p)*mean)
		s.Mean[i] += float32(weight * mean)
		s.Variance[i] += float32(weight * (float32(v[i]*square) + float32(mean*(earlier+all))))
		s.earlier[i] = all
	}
}
