package quantile

import (
	"cmp"
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A normalization is the ν(n) of [Settings], as what it does to a level: under
// every weighting, inverting at p with ν is inverting at (p - shift)/(1 + shrink)
// without it. The zero value does nothing.
type normalization struct {
	shift  float64 // m(v)/n
	shrink float64 // m(Var w)/n, under Normalized
}

func (f *CDF) normalization(n float64, weighted bool, s Settings) (nu normalization, err error) {
	v := cmp.Or(s.TailVariance, 0.25)
	switch {
	case !(0 <= s.Eta && s.Eta <= math.MaxFloat64):
		return nu, fmt.Errorf("quantile: Eta is %v, want a positive number such as 0.1, or 0 for none", s.Eta)
	case !(0 < v && v <= math.MaxFloat64):
		return nu, fmt.Errorf("quantile: TailVariance is %v, want a positive number, or 0 for 1/4", v)
	case s.Eta == 0 && s.TailVariance != 0:
		return nu, fmt.Errorf("quantile: TailVariance is %v, but does nothing unless Eta is set", v)
	case s.Eta == 0:
		return nu, nil
	case n*v <= math.E:
		return nu, fmt.Errorf("quantile: Eta is %v, but with a TailVariance of %v it needs more than %.0f rows, and there are %.0f", s.Eta, v, math.Floor(math.E/v), n)
	}
	// The law of the iterated logarithm bounds how far a mean of variance v strays.
	deviation := func(v float64) float64 {
		if n*v <= math.E {
			return 0
		}
		return (1 + s.Eta) * math.Sqrt(2*v*math.Log(math.Log(n*v))/n)
	}
	nu.shift = deviation(v)
	if f.weighting == Normalized && weighted {
		var squares numeric.Sum
		for _, p := range f.points {
			mass := p.w / f.unit
			squares = squares.Plus(mass * mass)
		}
		nu.shrink = deviation(n*squares.Value() - 1)
	}
	return nu, nil
}

// move returns the level at which to invert the plain distribution function.
func (nu normalization) move(c cut, e end) (cut, error) {
	if nu.shift == 0 {
		return c, nil
	}
	moved := cut{p: (c.p - nu.shift) / (1 + nu.shrink)}
	moved.tail = 1 - moved.p
	if e == upper {
		moved.tail = (c.tail - nu.shift) / (1 + nu.shrink)
		moved.p = 1 - moved.tail
	}
	if !(moved.p > 0 && moved.tail > 0) {
		return c, fmt.Errorf("quantile: p is %v, but Eta moves levels by %.3g, out of the range 0 to 1: unset Eta, or give more rows", c.p, nu.shift)
	}
	return moved, nil
}
