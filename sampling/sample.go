package sampling

import (
	"errors"
	"iter"
	"math"
	"slices"
	"sync"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/spread"
	"github.com/tailrisk-go/tailrisk/internal/student"
	"github.com/tailrisk-go/tailrisk/internal/sum"
	"github.com/tailrisk-go/tailrisk/quantile"
	"gonum.org/v1/gonum/floats"
)

// A Sample is a set of losses with their likelihood ratios. It is safe for
// concurrent use.
//
// It is made of independent sections, 32 unless it is tiny, each stratified
// only within itself. Intervals come from the spread between the sections,
// which is right under any stratification, as the spread of the draws is not.
type Sample struct {
	blocks     []*block
	spent      int
	levels     []float64
	confidence float64
	knownMean  *float64
	tilted     bool
	warnings   []ci.Warning // that bear on every estimate

	sections []section
	sizes    []float64 // the tail draws of each section
	t        float64   // Student's multiplier
	cdf      func() (*quantile.CDF, error)
}

// A section is a view of every 32nd block.
type section struct {
	blocks       []*block
	loss, weight []float64
}

var errEmpty = errors.New("sampling: the Sample is empty: get one from Run")

// index groups the blocks into at most n sections.
func (s *Sample) index(n int) *Sample {
	s.sections = make([]section, n)
	draws := 0
	for _, b := range s.blocks {
		c := &s.sections[b.number%n]
		c.blocks = append(c.blocks, b)
		draws += len(b.loss)
	}
	s.sections = slices.DeleteFunc(s.sections, func(c section) bool { return c.blocks == nil })
	loss, weight := make([]float64, 0, draws), make([]float64, 0, draws)
	for i := range s.sections {
		c, start := &s.sections[i], len(loss)
		for _, b := range c.blocks {
			loss = append(loss, b.loss...)
			for _, lw := range b.logWeight {
				w := math.Exp(lw)
				if w == 0 && !math.IsInf(lw, -1) {
					w = math.SmallestNonzeroFloat64 // the draw is still possible
				}
				weight = append(weight, w)
			}
		}
		c.loss, c.weight = loss[start:], weight[start:]
		s.sizes = append(s.sizes, float64(len(c.loss)))
	}
	s.t = student.Critical(s.confidence, len(s.sections)-1)
	s.cdf = sync.OnceValues(func() (*quantile.CDF, error) { return quantile.New(loss, weight, quantile.FromTop) })
	return s
}

func (s *Sample) empty() bool { return s == nil || len(s.sections) == 0 }

func (s *Sample) warn(code, message string) {
	s.warnings = append(s.warnings, ci.Warning{Code: code, Message: message})
}

// N returns the number of model calls behind the sample, tuning included.
func (s *Sample) N() int {
	if s.empty() {
		return 0
	}
	n := s.spent
	for _, b := range s.blocks {
		n += b.tail + b.mean
	}
	return n
}

// Levels returns the levels at which the run was aimed.
func (s *Sample) Levels() []float64 {
	if s.empty() {
		return nil
	}
	return slices.Clone(s.levels)
}

// Draws yields each loss with its log likelihood ratio. The unshifted draws
// that were spent on the mean are not among them.
func (s *Sample) Draws() iter.Seq2[float64, float64] {
	return func(yield func(loss, logWeight float64) bool) {
		if s.empty() {
			return
		}
		for _, b := range s.blocks {
			for i, loss := range b.loss {
				if !yield(loss, b.logWeight[i]) {
					return
				}
			}
		}
	}
}

// An average estimates E[g(L)] by the mean of the terms w·g(L).
type average struct {
	mean, stdErr float64
	errors       []float64 // each section's share of the error
	draws        float64   // all of them
	count        int       // of terms other than 0
	largest      float64   // the greatest |term|/draws
	rest         float64   // the root of the sum of the other (term/draws)²
	absolute     float64   // the mean |term|
}

// beyond averages g(L)·1{L > x}.
func (s *Sample) beyond(x float64, g func(loss float64) float64) average {
	return s.from(math.Nextafter(x, math.Inf(1)), func(loss float64) float64 {
		if loss == x { // both are +Inf
			return 0
		}
		return g(loss)
	})
}

// from averages g(L)·1{L ≥ x}.
func (s *Sample) from(x float64, g func(loss float64) float64) average {
	a := average{draws: floats.Sum(s.sizes)}
	totals := make([]float64, len(s.sections))
	var squares float64 // of the terms but the largest, over the largest
	for j, c := range s.sections {
		var total sum.Sum
		for i, loss := range c.loss {
			if loss < x || c.weight[i] == 0 {
				continue
			}
			term := c.weight[i] * g(loss)
			if term == 0 {
				continue
			}
			total = total.Plus(term)
			term = math.Abs(term)
			a.count++
			a.absolute += term
			if term > a.largest {
				r := a.largest / term
				squares, a.largest = (squares+1)*r*r, term
			} else {
				r := term / a.largest
				squares += r * r
			}
		}
		totals[j] = total.Value()
	}
	a.largest, a.absolute = a.largest/a.draws, a.absolute/a.draws
	a.rest = a.largest * math.Sqrt(squares)
	a.mean, a.errors = spread.Errors(totals, s.sizes)
	a.stdErr = floats.Norm(a.errors, 2)
	return a
}

func one(float64) float64 { return 1 }

// effective returns Kish's effective number of terms, (Σ|term|)²/Σ term².
func (a average) effective() float64 {
	if a.count == 0 {
		return 0
	}
	r := a.absolute / math.Hypot(a.largest, a.rest)
	return r * r
}

// bounds returns the interval of an average of terms that are at least 0. It
// is symmetric in the logarithm: such an average is skewed to the right, and
// its standard error is smallest just when it falls short.
func (a average) bounds(t float64) (lo, hi float64) {
	if a.mean == 0 {
		return 0, 0
	}
	factor := math.Exp(t * a.stdErr / a.mean)
	return a.mean / factor, a.mean * factor
}
