package sampling

import (
	"errors"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/spread"
	"github.com/tailrisk-go/tailrisk/internal/student"
	"gonum.org/v1/gonum/floats"
)

// Mean estimates E[L]. It is the model's own figure if it has one, and else
// comes from the run's unshifted draws.
func (s *Sample) Mean() (ci.Estimate, error) {
	m, _, err := s.mean()
	return m, err
}

// mean also returns the sections' errors, if it rests on the tail draws.
func (s *Sample) mean() (m ci.Estimate, shared []float64, err error) {
	if s.empty() {
		return m, nil, errEmpty
	}
	if mean := s.knownMean; mean != nil {
		return ci.Estimate{Value: *mean, Lo: *mean, Hi: *mean, Confidence: s.confidence}, nil, nil
	}
	var mean, stdErr float64
	var doubts []ci.Warning
	if s.blocks[0].mean > 0 {
		totals, sizes := make([]float64, len(s.sections)), make([]float64, len(s.sections))
		for j, c := range s.sections {
			for _, b := range c.blocks {
				totals[j], sizes[j] = totals[j]+b.meanTotal, sizes[j]+float64(b.mean)
			}
		}
		mean, stdErr = spread.Mean(totals, sizes)
	} else {
		all := s.from(math.Inf(-1), func(loss float64) float64 { return loss })
		mean, stdErr, shared = all.mean, all.stdErr, all.errors
		if s.tilted {
			doubts = all.doubts()
		}
	}
	if !finite(mean) {
		return m, nil, errors.New("sampling: the mean is infinite, because some losses are")
	}
	half := student.Critical(s.confidence, len(s.sections)-1) * stdErr
	return s.estimate(mean, stdErr, mean-half, mean+half, doubts), shared, nil
}

// EC estimates the economic capital VaR - E[L].
//
// Draws aimed at the tail say little of the mean, so it never comes from them:
// see [Sample.Mean]. This is the measure-specific sampling of Kaplan, Li and
// Nakayama (2018), "Monte Carlo estimation of economic capital", section 5.
func (s *Sample) EC(p float64) (ci.Estimate, error) {
	v, err := s.valueAtRisk(p)
	if err != nil {
		return ci.Estimate{}, err
	}
	m, shared, err := s.mean()
	if err != nil {
		return ci.Estimate{}, err
	}
	if shared != nil && s.tilted {
		return ci.Estimate{}, errors.New("sampling: EC needs the mean, but the run drew only for the tail: unset SkipMean, or give the model's Spec a Mean")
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
	lo, hi := ec-combine(v.value-v.lo, m.Hi-m.Value), ec+combine(v.hi-v.value, m.Value-m.Lo)
	return s.estimate(ec, combine(v.stdErr, m.StdErr), lo, hi, slices.Clone(v.doubts)), nil
}
