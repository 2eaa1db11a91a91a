package sampling

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/spread"
	"github.com/tailrisk-go/tailrisk/internal/student"
	"gonum.org/v1/gonum/floats"
)

// Mean estimates E[L]. It is the model's own figure if it has one, and else
// comes from the run's unshifted draws; only the excess over a tuned proposal's
// target, which they would seldom see, comes from the tail draws. If a run with
// a proposal has no unshifted draws, it is the weighted mean, which is poor.
func (s *Sample) Mean() (ci.Estimate, error) {
	m, _, err := s.mean()
	return m, err
}

// mean also returns the sections' errors, if it rests on the tail draws.
func (s *Sample) mean() (m ci.Estimate, shared []float64, err error) {
	if s != nil && s.record.KnownMean != nil {
		return ci.Estimate{Value: *s.record.KnownMean, Lo: *s.record.KnownMean, Hi: *s.record.KnownMean, Confidence: s.record.Confidence}, nil, nil
	}
	if s.empty() {
		return m, nil, errEmpty
	}
	var mean, stdErr float64
	var doubts []ci.Warning
	tamed := false
	if s.record.Blocks[0].Mean > 0 {
		totals, sizes := make([]float64, len(s.sections)), make([]float64, len(s.sections))
		top := math.Inf(-1)
		for j, c := range s.sections {
			for _, b := range c.blocks {
				totals[j], sizes[j], top = totals[j]+b.MeanTotal, sizes[j]+float64(b.Mean), max(top, b.MeanTop)
			}
		}
		mean, stdErr = spread.Mean(totals, sizes)
		excess := s.excess(meanCap(s.record.Targets))
		mean, stdErr, tamed = mean+excess.mean, math.Hypot(stdErr, excess.stdErr), excess.tamed()
		if unseen := s.excess(top); excess.count == 0 && unseen.mean-2*unseen.stdErr > stdErr {
			doubts = []ci.Warning{{Code: ci.FewTailPoints, Message: "the unshifted draws missed large losses that move the mean: give the proposal Targets, or the model its exact Mean"}}
		}
	} else {
		all := s.from(math.Inf(-1), func(loss float64) float64 { return loss })
		mean, stdErr, shared = all.mean, all.stdErr, all.errors
		if s.record.CutAt != nil {
			doubts = s.beyondData(0)
		} else if s.record.Tilted {
			doubts = s.doubts(all)
		}
	}
	if !numeric.Finite(mean) {
		return m, nil, errors.New("sampling: the mean is infinite, because some losses are")
	}
	half := student.Critical(s.record.Confidence, len(s.sections)-1) * stdErr
	return s.estimate(mean, stdErr, mean-half, mean+half, append(doubts, s.heavyTail(tamed)...)), shared, nil
}

// EC estimates the economic capital VaR - E[L].
//
// Draws aimed at the tail say little of the mean, so it does not rest on them:
// see [Sample.Mean]. This is the measure-specific sampling of Kaplan, Li and
// Nakayama (2018), "Monte Carlo estimation of economic capital", section 5.
func (s *Sample) EC(p float64) (ci.Estimate, error) {
	if !s.empty() && s.record.Tilted && s.record.KnownMean == nil && s.record.Blocks[0].Mean == 0 {
		remedy := "unset SkipMean, give the exact Mean"
		if s.record.Imported {
			remedy = "set Table.Mean"
		}
		return ci.Estimate{}, fmt.Errorf("sampling: EC needs the mean, but the sample has draws for the tail only: %s, or call sampling.EC with a crude sample", remedy)
	}
	return EC(s, s, p)
}

// EC estimates the economic capital as the VaR of one sample less the mean of
// another, at the confidence of the first. The two are either the same sample
// or independent, which takes different seeds.
//
// With crude samples SRS and samples IS drawn from a proposal under SkipMean,
// these are the five estimators of Kaplan, Li and Nakayama (2018):
// EC(srs, srs), EC(is, is), EC(srs, srs2), EC(is, is2) and, the best far out,
// EC(is, srs).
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
		if shared != nil && !tail.record.Imported && !mean.record.Imported && tail.record.Seed == mean.record.Seed {
			return ci.Estimate{}, fmt.Errorf("sampling: both samples have the Seed %d, want independent ones", tail.record.Seed)
		}
		shared = nil
	}
	// VaR errs as its tail probability does, by Bahadur's representation.
	var rho float64
	if shared != nil && m.StdErr > 0 && v.reached.stdErr > 0 {
		rho = floats.Dot(shared, v.reached.errors) / m.StdErr / v.reached.stdErr
	}
	// Each side of the interval combines like a standard error, as in Zou and
	// Donner (2008), which keeps the asymmetry of VaR's.
	combine := func(a, b float64) float64 {
		return math.Hypot(a-rho*b, b*math.Sqrt(max(1-rho*rho, 0)))
	}
	ec := v.value - m.Value
	half := student.Critical(tail.record.Confidence, len(mean.sections)-1) * m.StdErr
	lo, hi := ec-combine(v.value-v.lo, half), ec+combine(v.hi-v.value, half)
	return tail.estimate(ec, combine(v.stdErr, m.StdErr), lo, hi, slices.Concat(v.doubts, m.Warnings)), nil
}

// BestMeanShare treats the sample as a pilot, and returns the MeanShare that
// would give the tightest EC at p in a larger run:
//
//	1 - δ* = σ/(σ + v/f),
//
// where σ and v/f are the standard deviations, per draw, of the mean and of
// VaR. This is the two-stage procedure of Kaplan, Li and Nakayama (2018),
// section 5.1. The share is kept within 0.01 to 0.99, since a pilot is noisy.
func (s *Sample) BestMeanShare(p float64) (float64, error) {
	v, err := s.valueAtRisk(p)
	if err != nil {
		return 0, err
	}
	m, _, err := s.mean()
	if err != nil {
		return 0, err
	}
	meanDraws := float64(s.N()-s.record.Spent) - s.draws
	if meanDraws == 0 || !numeric.Finite(v.stdErr) {
		return 0, errors.New("sampling: a pilot needs draws for the mean, and enough in the tail to bound VaR")
	}
	sigma, tail := m.StdErr*math.Sqrt(meanDraws), v.stdErr*math.Sqrt(s.draws)
	if sigma == 0 {
		return 0.01, nil
	}
	return min(max(sigma/(sigma+tail), 0.01), 0.99), nil
}
