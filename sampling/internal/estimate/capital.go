package estimate

import (
	"errors"
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// Mean estimates E[L].
func (s *Sample) Mean() (ci.Estimate, error) {
	m, _, err := s.mean()
	return m, err
}

// mean also returns the figure, if it rests on the tail draws alone.
func (s *Sample) mean() (m ci.Estimate, shared ci.Figure, err error) {
	if s != nil && s.record.KnownMean != nil {
		return s.rule.Symmetric(*s.record.KnownMean, 0), shared, nil
	}
	if s.Empty() {
		return m, shared, ErrEmpty
	}
	var doubts []ci.Warning
	even := false
	if s.record.Blocks[0].Mean > 0 {
		body, top := s.body()
		excess := s.excess(s.record.MeanCap(0))
		m, even = s.rule.Symmetric(body.Value+excess.Value, math.Hypot(body.StdErr(), excess.StdErr())), excess.even()
		if unseen := s.excess(top); excess.count == 0 && unseen.Value-2*unseen.StdErr() > m.StdErr {
			doubts = []ci.Warning{{Code: ci.FewTailPoints, Message: "the unshifted draws missed large losses that move the mean: give the proposal Targets, or the model its exact Mean"}}
		}
	} else {
		all := s.from(math.Inf(-1), identity)
		m, shared = s.rule.Symmetric(all.Value, all.StdErr()), all.Figure
		if s.record.CutAt != nil {
			doubts = s.beyondData(0)
		} else if s.record.Tilted {
			doubts = s.doubts(all)
		}
	}
	if !numeric.Finite(m.Value) {
		return ci.Estimate{}, shared, errors.New("sampling: the mean is infinite, because some losses are")
	}
	return s.warned(m, doubts, s.heavyTail(even)), shared, nil
}

// meanFigure returns the mean with its errors, whichever draws it rests on.
func (s *Sample) meanFigure() ci.Figure {
	switch {
	case s.record.KnownMean != nil:
		return ci.Figure{Value: *s.record.KnownMean}
	case s.record.Blocks[0].Mean == 0:
		return s.from(math.Inf(-1), identity).Figure
	}
	body, _ := s.body()
	return body.Plus(1, s.excess(s.record.MeanCap(0)).Figure)
}

func identity(loss float64) float64 { return loss }

// body returns the mean of the unshifted draws' losses, each capped at MeanCap,
// and the greatest of them.
func (s *Sample) body() (mean ci.Figure, top float64) {
	sizes, top := make([]float64, len(s.sections)), math.Inf(-1)
	for j, c := range s.sections {
		for _, b := range c.blocks {
			sizes[j], top = sizes[j]+float64(b.Mean), max(top, b.MeanTop)
		}
	}
	return s.summed(func(b *store.Block) float64 { return b.MeanTotal }, sizes), top
}

// EC estimates VaR - E[L].
func (s *Sample) EC(p float64) (ci.Estimate, error) {
	if !s.Empty() && s.record.Tilted && s.record.KnownMean == nil && s.record.Blocks[0].Mean == 0 {
		remedy := "unset SkipMean, give the exact Mean"
		if s.record.Imported {
			remedy = "set Table.Mean"
		}
		return ci.Estimate{}, fmt.Errorf("sampling: EC needs the mean, but the sample has draws for the tail only: %s, or call sampling.EC with a crude sample", remedy)
	}
	return EC(s, s, p)
}

// EC estimates the VaR of one sample less the mean of another.
func EC(tail, mean *Sample, p float64) (ci.Estimate, error) {
	v, err := tail.valueAtRisk(p)
	if err != nil {
		return ci.Estimate{}, err
	}
	m, shared, err := mean.mean()
	if err != nil {
		return ci.Estimate{}, err
	}
	if tail != mean {
		if shared.Errors != nil && !tail.record.Imported && !mean.record.Imported && tail.record.Seed == mean.record.Seed {
			return ci.Estimate{}, fmt.Errorf("sampling: both samples have the Seed %d, want independent ones", tail.record.Seed)
		}
		shared = ci.Figure{}
	}
	if tail.rule.Confidence != m.Confidence {
		half := ci.Student(tail.rule.Confidence, max(len(mean.sections)-1, 1)).T * m.StdErr
		m.Lo, m.Hi = m.Value-half, m.Value+half
	}
	// VaR errs as its tail probability does, by Bahadur's representation.
	return tail.warned(ci.Difference(v.Estimate, m, v.reached.Correlation(shared))), nil
}

// BestMeanShare returns the share of the calls for the mean that gives the tightest EC.
func (s *Sample) BestMeanShare(p float64) (float64, error) {
	v, err := s.valueAtRisk(p)
	if err != nil {
		return 0, err
	}
	m, _, err := s.mean()
	if err != nil {
		return 0, err
	}
	meanDraws := float64(s.record.Calls()-s.record.Spent) - s.draws
	if meanDraws == 0 || !numeric.Finite(v.StdErr) {
		return 0, errors.New("sampling: a pilot needs draws for the mean, and enough in the tail to bound VaR")
	}
	sigma, tail := m.StdErr*math.Sqrt(meanDraws), v.StdErr*math.Sqrt(s.draws)
	if sigma == 0 {
		return 0.01, nil
	}
	return min(max(sigma/(sigma+tail), 0.01), 0.99), nil
}

// StdDev estimates the standard deviation of the loss.
func (s *Sample) StdDev() (ci.Estimate, error) {
	mean, err := s.Mean()
	if err != nil {
		return ci.Estimate{}, err
	}
	if s.Empty() {
		return ci.Estimate{}, ErrEmpty
	}
	var unit float64 // keeps the squares in range
	for _, c := range s.sections {
		for _, loss := range c.loss {
			unit = max(unit, math.Abs(loss-mean.Value))
		}
	}
	if unit == 0 {
		return s.warned(ci.Estimate{}), nil
	}
	square := s.from(math.Inf(-1), func(loss float64) float64 { return (loss - mean.Value) / unit * (loss - mean.Value) / unit })
	v := s.rule.Skewed(square.Value, square.StdErr())
	root := func(x float64) float64 { return unit * math.Sqrt(max(x, 0)) }
	return s.warned(ci.Estimate{Value: root(v.Value), StdErr: unit * v.StdErr / (2 * math.Sqrt(v.Value)), Lo: root(v.Lo), Hi: root(v.Hi)}, s.doubts(square)), nil
}
