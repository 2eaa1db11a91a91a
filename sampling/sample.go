package sampling

import (
	"errors"
	"iter"
	"math"
	"slices"
	"sync"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/gpd"
	"github.com/tailrisk-go/tailrisk/internal/student"
	"github.com/tailrisk-go/tailrisk/internal/sum"
	"github.com/tailrisk-go/tailrisk/quantile"
)

// A Sample is a set of losses with their likelihood ratios. It is safe for
// concurrent use.
//
// It is made of independent sections, 32 in all but a tiny run, each stratified
// only within itself. Intervals come from the spread between the sections,
// which is right under any stratification, as the spread of the draws is not.
type Sample struct {
	blocks     []*block
	drawer     *drawer // to replay them; nil if they were imported
	spent      int
	levels     []float64
	confidence float64
	aimed      bool     // at those levels
	greatest   *float64 // the greatest possible loss, if known
	knownMean  *float64
	tilted     bool         // the weights are likelihood ratios aimed at the tail
	normalized bool         // the weights are known up to a constant, and scaled to mean 1
	warnings   []ci.Warning // that bear on every estimate

	period    int // block b belongs to section b % period
	sections  []section
	sizes     []float64 // the tail draws of each section or, if normalized, their weight
	t         float64   // Student's multiplier
	draws     float64   // the tail draws in all
	cdf       func() (*quantile.CDF, error)
	tailShape func() float64
}

// A section is a view of every 32nd block.
type section struct {
	number       int
	blocks       []*block
	loss, weight []float64
}

var errEmpty = errors.New("sampling: the Sample is empty: get one from Run")

// index groups the blocks into at most n sections.
func (s *Sample) index(n int) *Sample {
	s.period, s.sections = n, make([]section, n)
	draws := 0
	for _, b := range s.blocks {
		c := &s.sections[b.number%n]
		c.number, c.blocks = b.number%n, append(c.blocks, b)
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
		size := float64(len(c.loss))
		if s.normalized {
			size = sum.Of(c.weight)
		}
		s.sizes = append(s.sizes, size)
	}
	s.draws = float64(draws)
	s.tailShape = sync.OnceValue(func() float64 { return gpd.TailShape(loss, weight) })
	s.t = student.Critical(s.confidence, len(s.sections)-1)
	s.cdf = sync.OnceValues(func() (*quantile.CDF, error) {
		if s.normalized {
			return quantile.New(loss, weight, quantile.Normalized)
		}
		return quantile.New(loss, weight, quantile.FromTop)
	})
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
