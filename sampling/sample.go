package sampling

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/paired"
	"github.com/tailrisk-go/tailrisk/internal/shape"
	"github.com/tailrisk-go/tailrisk/quantile"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// A Sample is a set of losses with their likelihood ratios. It is safe for
// concurrent use.
//
// It is made of independent sections, 32 in all but a tiny run, each stratified
// only within itself. Intervals come from the spread between the sections,
// which is right under any stratification, as the spread of the draws is not.
//
// Past two million draws it holds them in bins, finest near the run's own
// levels, so its memory grows with Settings.Blocks but is bounded in N.
// Intervals allow for the bins' width.
type Sample struct {
	contents

	warnings  []ci.Warning // that bear on every estimate
	sections  []section
	sizes     []float64   // the tail draws of each section or, if normalized, their weight
	draws     float64     // the tail draws in all
	bins      []store.Bin // of all sections together
	rule      ci.Rule
	cdf       func() (*quantile.CDF, error)
	tailShape func() shape.Tail
	totalMass func() float64
	ranked    func() *paired.Law
	further   []func() *Sample // of the outputs after the first
}

// contents are what a sample is made from.
type contents struct {
	record store.Record
	law    *Proposal // nil for crude draws, or imported ones
	drawer *drawer   // to replay blocks; nil if the model is not at hand

	whole  *Sample // of which this is a further output, or nil
	output int     // which one
}

// A section is a view of every 32nd block.
type section struct {
	blocks       []*store.Block
	loss, weight []float64
	count        []float64 // the draws that each of the last len(count) points stands for
}

var errEmpty = errors.New("sampling: the Sample is empty, or has fewer than the two blocks that an interval needs: get one from Run, or merge more shards")

// index groups the blocks into sections.
func (c contents) index() *Sample {
	s := &Sample{contents: c}
	for _, blocks := range c.bySection(c.record.Blocks) {
		s.sections = append(s.sections, section{blocks: blocks})
	}
	points := 0
	for _, b := range s.record.Blocks {
		points, s.draws = points+len(b.Loss), s.draws+float64(b.Tail)
	}
	loss, weight := make([]float64, 0, points), make([]float64, 0, points)
	ends, all := make([]int, len(s.sections)+1), store.Binner{}
	for i := range s.sections {
		c, size, bins := &s.sections[i], 0.0, store.Binner{}
		for _, b := range c.blocks {
			loss, size = append(loss, b.Loss...), size+float64(b.Tail)
			for _, lw := range b.LogWeight {
				weight = append(weight, store.WeightOf(lw))
			}
			for _, bin := range b.Bins {
				bins.Add(bin)
			}
		}
		for _, bin := range bins.Sorted() {
			all.Add(bin)
			bin.Points(func(x, w, count float64) {
				loss, weight, c.count = append(loss, x), append(weight, w), append(c.count, count)
			})
		}
		if ends[i+1] = len(loss); s.record.Normalized {
			size = numeric.SumOf(weight[ends[i]:])
		}
		s.sizes = append(s.sizes, size)
	}
	for i := range s.sections {
		s.sections[i].loss, s.sections[i].weight = loss[ends[i]:ends[i+1]], weight[ends[i]:ends[i+1]]
	}
	s.bins, s.rule = all.Sorted(), ci.Student(s.record.Confidence, max(len(s.sections)-1, 1))
	s.tailShape = sync.OnceValue(func() shape.Tail { return shape.Fit(loss, weight) })
	s.totalMass = sync.OnceValue(func() float64 { return s.from(math.Inf(-1), one).Value })
	s.ranked = sync.OnceValue(s.rank)
	s.cdf = sync.OnceValues(func() (*quantile.CDF, error) {
		if s.record.Normalized {
			return quantile.New(loss, weight, quantile.Normalized)
		}
		if len(s.bins) > 0 { // FromTop divides by the number of points
			return quantile.New(loss, floats.ScaleTo(make([]float64, len(weight)), float64(len(weight))/s.draws, weight), quantile.FromTop)
		}
		return quantile.New(loss, weight, quantile.FromTop)
	})
	for k := 1; k < len(c.record.Outputs); k++ {
		s.further = append(s.further, sync.OnceValue(func() *Sample { return s.excerpt(k) }))
	}
	s.warnings = s.runWarnings()
	return s
}

func (s *Sample) runWarnings() (warnings []ci.Warning) {
	warn := func(code, message string) { warnings = append(warnings, ci.Warning{Code: code, Message: message}) }
	if s.law != nil {
		warnings = slices.Clone(s.law.Warnings)
	}
	if s.record.Doubtful {
		warn(ci.DoubtfulInput, "the weights add up to 1, like probabilities, but FromTop reads them as likelihood ratios, which average 1: use quantile.Normalized")
	}
	if s.record.Dependent {
		warn(ci.DependentRows, "large losses come next to each other, as those of overlapping periods do, so the interval is too narrow: if the rows are in order of time, set Table.Serial")
	}
	if s.record.Normalized {
		// Every figure is divided by the sum of the weights, wherever they lie.
		if n := s.from(math.Inf(-1), one).effective(); n < min(fewWeights, s.draws/10) {
			warn(ci.DominantWeights, fmt.Sprintf("the sum of the weights rests on about %.0f of the %.0f rows, so the interval may be too narrow: if they are likelihood ratios, use quantile.FromTop", n, s.draws))
		}
	}
	if s.record.Outcome == store.Capped {
		warn(ci.RelErrNotReached, fmt.Sprintf("the run stopped at its cap of %d calls before it could vouch for ±%.2g%%: raise N or RelErr", s.record.N, 100*s.record.RelErr))
	}
	if !s.Complete() {
		warn(ci.Partial, fmt.Sprintf("the sample has only %d calls of its run, since %s: finish the run, or merge the rest", s.N(), s.record.Missing()))
	}
	return warnings
}

func (s *Sample) empty() bool { return s == nil || len(s.sections) < 2 }

// N returns the number of model calls behind the sample, tuning included.
func (s *Sample) N() int {
	if s == nil {
		return 0
	}
	n := s.record.Spent
	for _, b := range s.record.Blocks {
		n += b.Tail + b.Mean
	}
	return n
}

// An Origin says what run a sample is from.
type Origin struct {
	About, Note string // from the model's [Spec]
	Seed        uint64
	Levels      []float64 // at which the run was aimed
	Proposal    *Proposal // a copy; nil for crude draws and for a table
	Blocks      int       // of the run, that the sample holds; an interval needs two
}

// Origin returns what run the sample is from.
func (s *Sample) Origin() Origin {
	if s == nil {
		return Origin{}
	}
	return Origin{s.record.About, s.record.Note, s.record.Seed, slices.Clone(s.record.Levels), s.law.Clone(), len(s.record.Blocks)}
}

// First returns the sample as it stood after about n of its calls, to show how
// a figure converged. It has at least four blocks, if the sample has.
func (s *Sample) First(n int) *Sample {
	if s.empty() {
		return s
	}
	if s.whole != nil {
		return s.whole.First(n).further[s.output-1]()
	}
	c, calls := s.contents, s.record.Spent
	for i, b := range s.record.Blocks {
		if calls += b.Tail + b.Mean; calls > n && i >= 4 {
			c.record.Blocks = s.record.Blocks[:i]
			break
		}
	}
	return c.index()
}

// Draws yields each loss with its log likelihood ratio. The unshifted draws
// that were spent on the mean are not among them. A bin is yielded as one draw,
// at its mean loss, with the sum of its ratios.
func (s *Sample) Draws() iter.Seq2[float64, float64] {
	return func(yield func(loss, logWeight float64) bool) {
		if s == nil {
			return
		}
		for _, b := range s.record.Blocks {
			for i, loss := range b.Loss {
				if !yield(loss, b.LogWeight[i]) {
					return
				}
			}
		}
		for _, b := range s.bins {
			if !yield(b.Mean, math.Log(b.Weight)) {
				return
			}
		}
	}
}

// bySection deals blocks of the run out to their sections, and leaves out any
// section that gets none.
func (c contents) bySection(blocks []*store.Block) [][]*store.Block {
	sections := make([][]*store.Block, c.record.Period)
	for _, b := range blocks {
		sections[b.Number%c.record.Period] = append(sections[b.Number%c.record.Period], b)
	}
	return slices.DeleteFunc(sections, func(blocks []*store.Block) bool { return blocks == nil })
}
