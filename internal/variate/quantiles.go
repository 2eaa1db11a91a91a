package variate

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// NormalQuantiles replaces each u[i], which must be in [0, 1], by Φ⁻¹(u[i]), with a
// relative error below 1e-15. The last bit may depend on the architecture.
//
// All but 0.4% of uniforms are served by a table of polynomials, which needs
// no logarithm, no division and no branch that is hard to predict.
func NormalQuantiles(u []float64) {
	const shift = 52 - pieceBits
	for i, p := range u {
		// This is min(p, 1-p), on the bits, written to compile without a branch.
		tail := math.Float64bits(1 - p)
		excess := math.Float64bits(p) - tail
		tail += excess & uint64(int64(excess)>>63)
		row := tail>>shift - math.Float64bits(leastTabled)>>shift
		if row >= uint64(len(pieces)) {
			u[i] = mathext.NormalQuantile(p)
			continue
		}
		c := &pieces[row]
		t := math.Float64frombits(tail) - math.Float64frombits(tail>>shift<<shift|1<<(shift-1))
		t2 := t * t
		t4 := t2 * t2
		low := c[1] + c[2]*t + (c[3]+c[4]*t)*t2
		high := c[5] + c[6]*t + (c[7]+c[8]*t)*t2 + c[9]*t4
		u[i] = (p - 0.5) * (c[0] + t*(low+high*t4))
	}
}
