// Package quantile inverts weighted empirical distribution functions. It
// knows nothing of simulation: give it values and weights from anywhere.
//
// A level is the decimal that was typed: the 0.07 quantile of 1, …, 100 is 7,
// although 100 × 0.07 rounds to more than 7. Quantiles are always among the
// values; nothing is interpolated.
package quantile

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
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

// Settings control [NewWith]. Only Weighting is needed.
type Settings struct {
	Weighting Weighting
	// LogWeights says that the weights are natural logarithms. -Inf is a
	// weight of 0.
	LogWeights bool
	// Count is n, if it is more than the rows given: a year-loss table leaves
	// out the years with no loss. The omitted rows are values of 0, and share
	// the mass that the others leave. Normalized weights leave none, so they
	// do not go with omitted rows; nil weights do.
	Count int

	// Eta, if positive, steadies a quantile that is not unique. Where the true
	// F is flat at p, the plain estimate jumps between the ends of the flat
	// stretch however large n is. Egloff and Leippold's Theorem 4.2 divides the
	// weights by ν(n) in place of n, here the nearest to n that it allows:
	//
	//	FromTop     ν = n + m(v)/(1 - p)              (4.38)
	//	FromBottom  ν = n - m(v)/p                    (4.40)
	//	Normalized  ν = (n - m(v)/p)/(n + m(Var w))   (4.36), dividing w/Σw
	//
	// with m(v) = (1 + Eta)·√(2nv·log log nv). Quantile then settles on the lower
	// end and UpperQuantile, by symmetry, on the upper. No other figure needs ν
	// or uses it.
	//
	// The price is a bias of m/n in the level, which ruins a far quantile:
	// with n = 10,000 and the default v, 0.999 becomes 0.989.
	Eta float64
	// TailVariance is v, the variance of one draw's w·1{value > quantile}, or
	// of w·1{value ≤ quantile} unless the weighting is FromTop. 0 means 1/4,
	// which bounds it for any sampler no worse than crude (their Corollary 4.1).
	TailVariance float64
}

// A CDF is a weighted empirical distribution function. Each of its first few
// quantiles takes linear time; after those it sorts, once, and searches. Its
// other figures take linear time. It is safe for concurrent use.
type CDF struct {
	weighting Weighting
	unit      float64 // the weight that makes a mass of 1
	nu        normalization

	mu      sync.Mutex // queries reorder points
	points  []point
	queries int
	// Once points is sorted, below[i] is the weight of points[:i+1], and
	// above[i] that of points[i:].
	below, above []float64
}

type point struct{ x, w float64 }

// New returns the distribution function of values. Nil weights are all 1.
// Values may be infinite, and those of weight 0 are ignored, though they count
// in n. New copies what it needs, and changes neither slice.
func New(values, weights []float64, weighting Weighting) (*CDF, error) {
	return NewWith(values, weights, Settings{Weighting: weighting})
}

// NewWith is [New] with more settings.
func NewWith(values, weights []float64, s Settings) (*CDF, error) {
	n := cmp.Or(s.Count, len(values))
	switch {
	case s.Weighting < Normalized || s.Weighting > FromBottom:
		return nil, fmt.Errorf("quantile: weighting is %d, want Normalized, FromTop or FromBottom", s.Weighting)
	case n == 0:
		return nil, errors.New("quantile: there are no values")
	case weights != nil && len(weights) != len(values):
		return nil, fmt.Errorf("quantile: there are %d values but %d weights", len(values), len(weights))
	case n < len(values):
		return nil, fmt.Errorf("quantile: Count is %d, want at least the %d rows given", n, len(values))
	case n > len(values) && len(weights) > 0 && s.Weighting == Normalized:
		return nil, fmt.Errorf("quantile: Count is %d, but Normalized weights do not say what the %d omitted rows weigh: add a row of 0 with their weight, or use FromTop", n, n-len(values))
	}
	var err error
	if s.LogWeights && len(weights) > 0 {
		if weights, err = exponentiate(weights, s.Weighting); err != nil {
			return nil, err
		}
	}
	f := &CDF{weighting: s.Weighting, unit: float64(n)}
	var heaviest float64
	if f.points, heaviest, err = gather(values, weights); err != nil {
		return nil, err
	}
	if n > len(values) {
		// However much the rows given weigh, 0 is still among the values.
		left := f.unit - min(weigh(numeric.Sum{}, f.points).Value(), f.unit)
		f.points = append(f.points, point{0, max(left, tiny)})
		heaviest = max(heaviest, left)
	}
	if len(f.points) == 0 {
		return nil, errors.New("quantile: every weight is 0")
	}
	f.rescale(heaviest)
	if s.Weighting == Normalized {
		f.unit = weigh(numeric.Sum{}, f.points).Value()
	}
	if f.nu, err = f.normalization(float64(n), len(weights) > 0, s); err != nil {
		return nil, err
	}
	return f, nil
}

// tiny stands for a weight too small to hold, whose value is still possible.
const tiny = math.SmallestNonzeroFloat64

// gather checks the rows, and copies those that have weight.
func gather(values, weights []float64) (points []point, heaviest float64, err error) {
	points = make([]point, 0, len(values)+1) // one more for omitted rows
	for i, x := range values {
		w := 1.0
		if weights != nil {
			w = weights[i]
		}
		if x == 0 {
			x = 0 // or the order of the rows would choose between -0 and 0
		}
		switch {
		case math.IsNaN(x):
			return nil, 0, fmt.Errorf("quantile: values[%d] is NaN", i)
		case !(0 <= w && w <= math.MaxFloat64):
			return nil, 0, fmt.Errorf("quantile: weights[%d] is %v, want a finite weight of at least 0", i, w)
		case w > 0:
			points = append(points, point{x, w})
			if w > heaviest {
				heaviest = w
			}
		}
	}
	return points, heaviest, nil
}

// exponentiate turns logarithms into weights, relative to the heaviest if
// their scale is free.
func exponentiate(logs []float64, weighting Weighting) ([]float64, error) {
	var shift float64
	if weighting == Normalized {
		shift = slices.Max(logs)
	}
	weights := make([]float64, len(logs))
	for i, l := range logs {
		switch {
		case math.IsNaN(l) || math.IsInf(l, 1):
			return nil, fmt.Errorf("quantile: weights[%d] is %v, want a finite logarithm or -Inf", i, l)
		case l-shift > 709:
			return nil, fmt.Errorf("quantile: weights[%d] is %v, too large for the logarithm of a likelihood ratio: for weights known up to a constant use Normalized", i, l)
		case !math.IsInf(l, -1):
			weights[i] = max(math.Exp(l-shift), tiny)
		}
	}
	return weights, nil
}

// rescale moves extreme weights, by a power of two, to where their sums
// neither overflow nor lose digits.
func (f *CDF) rescale(heaviest float64) {
	var e int
	switch {
	case f.weighting == Normalized && !(1e-100 < heaviest && heaviest < 1e100):
		_, e = math.Frexp(heaviest)
	case heaviest > 1e280:
		e = 64 // and no more, since masses far below the heaviest still matter
	default:
		return
	}
	for i := range f.points {
		f.points[i].w = max(math.Ldexp(f.points[i].w, -e), tiny)
	}
	f.unit = math.Ldexp(f.unit, -e)
}

// weigh adds the weight of points to s.
func weigh(s numeric.Sum, points []point) numeric.Sum {
	for _, p := range points {
		s = s.Plus(p.w)
	}
	return s
}

// check refuses a CDF that no constructor made.
func (f *CDF) check() error {
	if f == nil || f.weighting == 0 {
		return errors.New("quantile: the CDF is empty: get one from New")
	}
	return nil
}
