package kernel

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// A Curve is a function on [0, 8]: a polynomial of degree 7 on each of eight
// pieces. Element 8k + j is piece j's coefficient of f^k, where f is the distance
// from the middle of the piece. A sum of curves is the curve of the sum.
type Curve Row

// Nodes are where a curve takes its values from, and Weights integrate over
// them: the Gauss-Legendre rule of each piece. Node 8i + j is point i of piece j.
var Nodes, Weights = func() (nodes, weights [Width]float64) {
	var x, w [Lanes]float64
	quad.Legendre{}.FixedLocations(x[:], w[:], 0, 1)
	for i := range Width {
		nodes[i], weights[i] = float64(i%Lanes)+x[i/Lanes], w[i/Lanes]
	}
	return nodes, weights
}()

// lagrange[k][i] is the coefficient of f^k in the polynomial that is 1 at point i
// of a piece, and 0 at the others.
var lagrange = func() (c [Lanes][Lanes]float64) {
	for i := range Lanes {
		p := [Lanes]float64{1}
		for j := range Lanes {
			if j == i {
				continue
			}
			root, scale := Nodes[Lanes*j]-0.5, 1/(Nodes[Lanes*i]-Nodes[Lanes*j])
			for k := Lanes - 1; k > 0; k-- {
				p[k] = (p[k-1] - root*p[k]) * scale
			}
			p[0] *= -root * scale
		}
		for k := range Lanes {
			c[k][i] = p[k]
		}
	}
	return c
}()

// Fit sets c to the curve that has these values at the Nodes.
func (c *Curve) Fit(values *Row) {
	for j := range Lanes {
		// The points lie in pairs about the middle, which halves the work.
		var even, odd [4]float64
		for i := range 4 {
			a, b := float64(values[Lanes*i+j]), float64(values[Lanes*(7-i)+j])
			even[i], odd[i] = a+b, a-b
		}
		for k := 0; k < Lanes; k += 2 {
			e, o := &lagrange[k], &lagrange[k+1]
			c[Lanes*k+j] = float32(e[0]*even[0] + e[1]*even[1] + e[2]*even[2] + e[3]*even[3])
			c[Lanes*(k+1)+j] = float32(o[0]*odd[0] + o[1]*odd[1] + o[2]*odd[2] + o[3]*odd[3])
		}
	}
}

// Basis returns the piece of x, and the weights of that piece's points in the value at x.
func Basis(x float64) (piece int, weights [Lanes]float64) {
	x = min(max(x, 0), curveEnd)
	piece = int(x)
	f := x - float64(piece) - 0.5
	for k := Lanes - 1; k >= 0; k-- {
		for i := range weights {
			weights[i] = weights[i]*f + lagrange[k][i]
		}
	}
	return piece, weights
}

// Roughness returns the size of the highest Chebyshev term of a piece. The error
// of a good fit is some times smaller, and changes its sign eight times.
func (c *Curve) Roughness(piece int) float64 { return math.Abs(float64(c[56+piece])) / (1 << 13) }

// curveEnd is the last float32 below 8.
const curveEnd = 8 - 0x1p-21

// At returns the value at x, or at the nearer end.
func (c *Curve) At(x float32) float32 {
	if !(x > 0) {
		x = 0
	} else if x > curveEnd {
		x = curveEnd
	}
	j := uint(int32(x)) % Lanes
	f := x - float32(int32(j)) - 0.5
	// Estrin's scheme, whose chain of operations is short.
	square := f * f
	low := (c[j] + float32(c[8+j]*f)) + float32((c[16+j]+float32(c[24+j]*f))*square)
	high := (c[32+j] + float32(c[40+j]*f)) + float32((c[48+j]+float32(c[56+j]*f))*square)
	return low + float32(high*(square*square))
}

// Map sets out[i] to the value at x[i].
func (c *Curve) Map(out, x []float32) {
	checkLengths(len(out), len(x), len(x))
	if useAVX2 {
		mapAVX2(c, out, x)
		return
	}
	for i, x := range x {
		out[i] = c.At(x)
	}
}
