package sampling

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"sync"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/gpd"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/student"
	"github.com/tailrisk-go/tailrisk/quantile"
	"gonum.org/v1/gonum/floats"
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
	sizes     []float64 // the tail draws of each section or, if normalized, their weight
	draws     float64   // the tail draws in all
	bins      []bin     // of all sections together
	t         float64   // Student's multiplier
	cdf       func() (*quantile.CDF, error)
	tailShape func() float64
}

// contents are what a sample is made from, and all but the drawer is stored.
type contents struct {
	plan
	blocks  []*block // in order
	laidOut span     // the number and first draw of the block after the run's last
	shards  int      // into which the run was cut, or 0
	outcome outcome
	binGrid *grid
	drawer  *drawer // to replay blocks; nil if the model is not at hand
}

// An outcome is how a run under RelErr ended.
type outcome int

const (
	finished outcome = iota
	capped
	cutShort
)

// A section is a view of every 32nd block.
type section struct {
	number       int
	blocks       []*block
	loss, weight []float64
	count        []float64 // the draws that each of the last len(count) points stands for
}

var errEmpty = errors.New("sampling: the Sample is empty, or has fewer than the two blocks that an interval needs: get one from Run, or merge more shards")

// index groups the blocks into sections.
func (c contents) index() *Sample {
	s := &Sample{contents: c, sections: make([]section, c.period)}
	points := 0
	for _, b := range s.blocks {
		c := &s.sections[b.number%s.period]
		c.number, c.blocks = b.number%s.period, append(c.blocks, b)
		points, s.draws = points+len(b.loss), s.draws+float64(b.tail)
	}
	s.sections = slices.DeleteFunc(s.sections, func(c section) bool { return c.blocks == nil })
	loss, weight := make([]float64, 0, points), make([]float64, 0, points)
	ends, all := make([]int, len(s.sections)+1), binner{}
	for i := range s.sections {
		c, size, bins := &s.sections[i], 0.0, binner{}
		for _, b := range c.blocks {
			loss, size = append(loss, b.loss...), size+float64(b.tail)
			for _, lw := range b.logWeight {
				weight = append(weight, weightOf(lw))
			}
			for _, bin := range b.bins {
				bins.add(bin)
			}
		}
		for _, bin := range bins.sorted() {
			all.add(bin)
			bin.points(func(x, w, count float64) {
				loss, weight, c.count = append(loss, x), append(weight, w), append(c.count, count)
			})
		}
		if ends[i+1] = len(loss); s.normalized {
			size = numeric.SumOf(weight[ends[i]:])
		}
		s.sizes = append(s.sizes, size)
	}
	for i := range s.sections {
		s.sections[i].loss, s.sections[i].weight = loss[ends[i]:ends[i+1]], weight[ends[i]:ends[i+1]]
	}
	s.bins, s.t = all.sorted(), student.Critical(s.confidence, max(len(s.sections)-1, 1))
	s.tailShape = sync.OnceValue(func() float64 { return gpd.TailShape(loss, weight) })
	s.cdf = sync.OnceValues(func() (*quantile.CDF, error) {
		if s.normalized {
			return quantile.New(loss, weight, quantile.Normalized)
		}
		if len(s.bins) > 0 { // FromTop divides by the number of points
			return quantile.New(loss, floats.ScaleTo(make([]float64, len(weight)), float64(len(weight))/s.draws, weight), quantile.FromTop)
		}
		return quantile.New(loss, weight, quantile.FromTop)
	})
	s.warnings = s.runWarnings()
	return s
}

func (s *Sample) runWarnings() (warnings []ci.Warning) {
	warn := func(code, message string) { warnings = append(warnings, ci.Warning{Code: code, Message: message}) }
	if s.proposal != nil {
		warnings = slices.Clone(s.proposal.Warnings)
	}
	if s.doubtful {
		warn(ci.DoubtfulInput, "the weights add up to 1, like probabilities, but FromTop reads them as likelihood ratios, which average 1: use quantile.Normalized")
	}
	if s.dependent {
		warn(ci.DependentRows, "large losses come next to each other, as those of overlapping periods do, so the interval is too narrow: if the rows are in order of time, set Table.Serial")
	}
	if s.normalized {
		// Every figure is divided by the sum of the weights, wherever they lie.
		if n := s.from(math.Inf(-1), one).effective(); n < min(fewWeights, s.draws/10) {
			warn(ci.DominantWeights, fmt.Sprintf("the sum of the weights rests on about %.0f of the %.0f rows, so the interval may be too narrow: if they are likelihood ratios, use quantile.FromTop", n, s.draws))
		}
	}
	if s.outcome == capped {
		warn(ci.RelErrNotReached, fmt.Sprintf("the run stopped at its cap of %d calls before it could vouch for ±%.2g%%: raise N or RelErr", s.n, 100*s.relErr))
	}
	if !s.Complete() {
		warn(ci.Partial, fmt.Sprintf("the sample has only %d calls of its run, since %s: finish the run, or merge the rest", s.N(), s.missing()))
	}
	return warnings
}

func (s *Sample) empty() bool { return s == nil || len(s.sections) < 2 }

// N returns the number of model calls behind the sample, tuning included.
func (s *Sample) N() int {
	if s == nil {
		return 0
	}
	n := s.spent
	for _, b := range s.blocks {
		n += b.tail + b.mean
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
	return Origin{s.about, s.note, s.seed, slices.Clone(s.levels), s.proposal.clone(), len(s.blocks)}
}

// First returns the sample as it stood after about n of its calls, to show how
// a figure converged. It has at least four blocks, if the sample has.
func (s *Sample) First(n int) *Sample {
	if s.empty() {
		return s
	}
	c, calls := s.contents, s.spent
	for i, b := range s.blocks {
		if calls += b.tail + b.mean; calls > n && i >= 4 {
			c.blocks = s.blocks[:i]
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
		for _, b := range s.blocks {
			for i, loss := range b.loss {
				if !yield(loss, b.logWeight[i]) {
					return
				}
			}
		}
		for _, b := range s.bins {
			if !yield(b.mean, math.Log(b.weight)) {
				return
			}
		}
	}
}
