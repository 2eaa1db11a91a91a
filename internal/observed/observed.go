// Package observed finds the outermost atoms of a law made from data, on which
// a far figure should not rest.
package observed

import (
	"math"
)

// A Law is discrete.
type Law interface {
	CDF(x float64) float64
	TailProb(x float64) float64
	TailQuantile(q float64) float64
	Quantile(p float64) float64
}

const (
	// last is the number of atoms at each end that count as the last few.
	last = 3
	// fewest is the number of atoms below which a law is taken to be given
	// outright, like a die, and not to be data.
	fewest = 20
	// Lift is how many more of its inputs must lie on last atoms, in the tail
	// than in general, for a figure to rest on them.
	Lift = 0.5
)

// Ends returns the chances of the last few atoms at each end, or zeros if the
// law has too few atoms to be data.
func Ends(law Law) (below, above float64) {
	tail := 0.0
	for k := range fewest {
		if tail >= 1 {
			return 0, 0
		}
		// A sum of weights may round to just short of the next atom.
		atom := law.TailQuantile(min(tail*(1+1e-12), 1))
		tail = law.TailProb(math.Nextafter(atom, math.Inf(-1)))
		if k < last {
			above = tail
			below = law.CDF(law.Quantile(min(below*(1+1e-9)+1e-300, 1)))
		}
	}
	return below, above
}

// Message is the warning for a figure that rests on them.
const Message = "the tail rests on the three most extreme observations of an Empirical law, which can never be exceeded, so the true figure may lie well outside the interval: fit a law to that tail"
