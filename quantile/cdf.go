// Package quantile inverts weighted empirical distribution functions. It
// knows nothing of simulation: give it values and weights from anywhere.
//
// A level is the decimal that was typed: the 0.07 quantile of 1, …, 100 is 7,
// although 100 × 0.07 rounds to more than 7. Quantiles are always among the
// values; nothing is interpolated.
package quantile

import (
	"errors"
	"fmt"
	"math"
	"sync"

	"github.com/tailrisk-go/tailrisk/internal/sum"
)

// A Weighting turns weights into probability masses. The three are (4.25),
// (4.29) and (4.28) of Egloff and Leippold (2010), "Quantile estimation with
// adaptive importance sampling". With equal weights of 1 they are the same.
//
// There is no default, because the wrong one is costly: likelihood ratios
// from a sampler aimed at the right tail, once normalised, give a quantile no
// better than crude sampling's.
type Weighting int

const (
	// Normalized gives each value the mass w/Σw. It suits frequencies, and
	// weights known only up to a constant.
	Normalized Weighting = iota + 1
	// FromTop counts the masses w/n down from 1: F(x) = 1 - Σ w·1{value > x}/n.
	// It suits likelihood ratios from a sampler aimed at the right tail.
	FromTop
	// FromBottom counts the masses w/n up from 0: F(x) = Σ w·1{value ≤ x}/n.
	// It suits likelihood ratios from a sampler aimed at the left tail.
	FromBottom
)

// A CDF is a weighted empirical distribution function. Each of its first few
// queries takes linear time; after those it sorts, once, and searches. It is
// safe for concurrent use.
type CDF struct {
	weighting Weighting
	unit      float64 // the weight that makes a mass of 1

	mu      sync.Mutex // queries reorder points
	points  []point
	queries int
	// Once points is sorted, below[i] is the weight of points[:i+1], and
	// above[i] that of points[i:].
	below, above []float64
}

type point struct{ x, w float64 }

// New returns the distribution function of values. Nil weights are all 1.
// Values may be infinite, and those of weight 0 are ignored. New copies what
// it needs, and changes neither slice.
func New(values, weights []float64, weighting Weighting) (*CDF, error) {
	switch {
	case weighting < Normalized || weighting > FromBottom:
		return nil, fmt.Errorf("quantile: weighting is %d, want Normalized, FromTop or FromBottom", weighting)
	case len(values) == 0:
		return nil, errors.New("quantile: there are no values")
	case weights != nil && len(weights) != len(values):
		return nil, fmt.Errorf("quantile: there are %d values but %d weights", len(values), len(weights))
	}
	f := &CDF{weighting: weighting, unit: float64(len(values)), points: make([]point, 0, len(values))}
	var heaviest float64
	for i, x := range values {
		w := 1.0
		if weights != nil {
			w = weights[i]
		}
		switch {
		case math.IsNaN(x):
			return nil, fmt.Errorf("quantile: values[%d] is NaN", i)
		case !(0 <= w && w <= math.MaxFloat64):
			return nil, fmt.Errorf("quantile: weights[%d] is %v, want a finite weight of at least 0", i, w)
		case w > 0:
			f.points = append(f.points, point{x, w})
			if w > heaviest {
				heaviest = w
			}
		}
	}
	if len(f.points) == 0 {
		return nil, errors.New("quantile: every weight is 0")
	}
	f.rescale(heaviest)
	if weighting == Normalized {
		f.unit = weigh(sum.Sum{}, f.points).Value()
	}
	return f, nil
}

// rescale moves extreme weights, by a power of two, to where their sums
// neither overflow nor lose digits.
func (f *CDF) rescale(heaviest float64) {
	if heaviest < 1e100 && (heaviest > 1e-100 || f.weighting != Normalized) {
		return
	}
	_, e := math.Frexp(heaviest)
	for i := range f.points {
		f.points[i].w = max(math.Ldexp(f.points[i].w, -e), math.SmallestNonzeroFloat64)
	}
	f.unit = math.Ldexp(f.unit, -e)
}

// weigh adds the weight of points to s.
func weigh(s sum.Sum, points []point) sum.Sum {
	for _, p := range points {
		s = s.Plus(p.w)
	}
	return s
}
