package sampling

import (
	"iter"
	"math"
	"slices"
	"sync"

	"github.com/tailrisk-go/tailrisk/sampling/internal/estimate"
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

	estimator *estimate.Sample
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

// index returns the sample of the contents.
func (c contents) index() *Sample {
	s := &Sample{contents: c, estimator: estimate.New(c.record, c.law)}
	for k := 1; k < len(c.record.Outputs); k++ {
		s.further = append(s.further, sync.OnceValue(func() *Sample { return s.excerpt(k) }))
	}
	return s
}

// figures returns the estimators of the sample, which may be nil.
func (s *Sample) figures() *estimate.Sample {
	if s == nil {
		return nil
	}
	return s.estimator
}

func (s *Sample) empty() bool { return s.figures().Empty() }

// N returns the number of model calls behind the sample, tuning included.
func (s *Sample) N() int {
	if s == nil {
		return 0
	}
	return s.record.Calls()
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
		calls += b.Calls()
		if calls > n && i >= 4 {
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
		for _, b := range s.figures().Bins() {
			if !yield(b.Mean, math.Log(b.Weight)) {
				return
			}
		}
	}
}
