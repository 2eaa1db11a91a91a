package problems

import "math"

// An Edge is a problem of an awkward form.
type Edge struct {
	Problem
	MayWarn bool // a warning may stand in for the right answer
}

// Edges returns problems with ties, plateaus, misleading slopes and extreme scales.
func Edges() []Edge {
	const beyond5 = 2.866516e-7
	of := func(name string, threshold, truth float64, mayWarn bool, f func(z float64) float64) Edge {
		return Edge{Problem{Name: name, Dim: 1, Loss: func(z []float64) float64 { return f(z[0]) }, Threshold: threshold, Truth: truth}, mayWarn}
	}
	return []Edge{
		of("steps", 4, beyond5, false, math.Floor),
		of("plateau", 0.5, 3.397673e-6, true, func(z float64) float64 { return max(z-4, 0) }),
		of("indicator", 0.5, beyond5, true, func(z float64) float64 { return step(z > 5) }),
		of("two sides", 5, 2*beyond5, false, math.Abs),
		of("thin band", -0.005, 1.311868e-6, false, func(z float64) float64 { return -math.Abs(z - 4.005) }),
		of("nine sigma", 9, 1.128588e-19, false, func(z float64) float64 { return z }),
		of("offset", 1e12+5, 2.865608e-7, false, func(z float64) float64 { return 1e12 + z }), // rounding moves the edge by 2⁻¹⁴
		of("tiny", 5e-200, beyond5, false, func(z float64) float64 { return 1e-200 * z }),
		{Problem{Name: "misleading slope", Dim: 2, Loss: func(z []float64) float64 { return max(z[0]/6, math.Pow(z[1]/4.5, 9)) }, Threshold: 1, Truth: 3.398660e-6}, true},
	}
}

func step(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
