// Package estimate turns the blocks of a run into figures with intervals. It holds the
// estimators behind sampling.Sample, whose methods document them.
package estimate

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/paired"
	"github.com/tailrisk-go/tailrisk/internal/sequential"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/shape"
	"github.com/tailrisk-go/tailrisk/quantile"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A Sample is a record that is ready for questions. Nil is empty.
type Sample struct {
	record     store.Record
	screened   bool    // a Screen picked its draws
	resolution float64 // the share of the tail that its ladders could have lost
	climbs     bool    // it has ladders, and most of their populations reached the tail
	asDrawn    bool    // its intervals are not widened where they are in doubt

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
}

// A section is a view of every 32nd block.
type section struct {
	blocks       []*store.Block
	loss, weight []float64
	count        []float64 // the draws that each of the last len(count) points stands for
}

// ErrEmpty is the answer of a sample that is too small for an interval.
var ErrEmpty = errors.New("sampling: the Sample is empty, or has fewer than the two blocks that an interval needs: get one from Run, or merge more shards")

// New groups the blocks of a record into sections. Their law is nil for crude draws, or imported ones.
func New(record store.Record, law *proposals.Proposal) *Sample {
	s := &Sample{record: record, screened: law.Screened()}
	for _, blocks := range record.BySection(record.Blocks) {
		s.sections = append(s.sections, section{blocks: blocks})
	}
	points, climbed, lost := 0, 0, 0
	for _, b := range s.record.Blocks {
		points, climbed, s.draws = points+len(b.Loss), climbed+b.Climbed, s.draws+float64(b.Tail)
		if b.Lost {
			lost += b.Climb
		}
	}
	s.climbs = climbed > 4*lost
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
		ends[i+1] = len(loss)
		if s.record.Normalized {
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
	if law != nil {
		s.warnings, s.resolution = slices.Clone(law.Warnings), resolutionOf(law.Ladders, climbed)
	}
	s.warnings = append(s.warnings, s.runWarnings()...)
	return s
}

// runWarnings returns the doubts that bear on every figure of the record.
func (s *Sample) runWarnings() (warnings []ci.Warning) {
	warn := func(code, message string) { warnings = append(warnings, ci.Warning{Code: code, Message: message}) }
	if s.record.Doubtful {
		warn(ci.DoubtfulInput, "the weights add up to 1, like probabilities, but FromTop reads them as likelihood ratios, which average 1: use quantile.Normalized")
	}
	if s.record.Dependent {
		warn(ci.DependentRows, "large losses come next to each other, as those of overlapping periods do, so the interval is too narrow: import the table again")
	}
	if s.record.Normalized {
		// Every figure is divided by the sum of the weights, wherever they lie.
		if n := s.from(math.Inf(-1), one).effective(); n < min(fewWeights, s.draws/10) {
			warn(ci.DominantWeights, fmt.Sprintf("the sum of the weights rests on about %.0f of the %.0f rows, so the interval may be too narrow: if they are likelihood ratios, use quantile.FromTop", n, s.draws))
		}
	}
	if s.record.ClimbShare > 0 && !s.climbs {
		warn(ci.Unsettled, "the ladder's chains died out on their way to the tail, so part of it may be missed: raise N")
	}
	if s.record.Outcome == store.Capped {
		warnings = append(warnings, sequential.NotReached(cmp.Or(s.record.RelErr, setting.DefaultRelErr), s.record.LaidOut.First, "calls"))
	}
	if !s.record.Complete() {
		warn(ci.Partial, fmt.Sprintf("the sample has only %d calls of its run, since %s: finish the run, or merge the rest", s.record.Calls(), s.record.Missing()))
	}
	return warnings
}

// Empty reports whether the sample has too few sections for an interval.
func (s *Sample) Empty() bool { return s == nil || len(s.sections) < 2 }

// Bins returns those of all sections together, in ascending order.
func (s *Sample) Bins() []store.Bin {
	if s == nil {
		return nil
	}
	return s.bins
}
