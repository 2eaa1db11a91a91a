package sampling

import (
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/sampling/internal/estimate"
)

// A Change compares two outputs of one run. Each figure is the second's less the
// first's. They come from the same draws, so most of their errors cancel, and
// outputs that are equal differ by exactly 0.
//
// One from [Sample.Sensitivity] gives each figure per unit of its parameter.
type Change struct{ change estimate.Change }

// Change returns the change from one of the model's outputs to another.
func (s *Sample) Change(from, to string) (Change, error) {
	before, err := s.Output(from)
	if err != nil {
		return Change{}, err
	}
	after, err := s.Output(to)
	if err != nil {
		return Change{}, err
	}
	return Change{estimate.Change{From: before.figures(), To: after.figures()}}, nil
}

// ES estimates the change in expected shortfall.
func (c Change) ES(p float64) (ci.Estimate, error) { return c.change.ES(p) }

// TailProb estimates the change in P(L > x). Where that varies smoothly with x, it is
// averaged over the losses nearby.
func (c Change) TailProb(x float64) (ci.Estimate, error) { return c.change.TailProb(x) }

// VaR estimates the change in value-at-risk.
//
// The difference of two quantiles is noisy, since each rests on one draw. So
// where the change varies smoothly with the level, it is averaged over the
// levels nearby. On an atom the interval allows for the step to the next one.
func (c Change) VaR(p float64) (ci.Estimate, error) { return c.change.VaR(p) }

// EC estimates the change in economic capital, VaR - E[L].
func (c Change) EC(p float64) (ci.Estimate, error) { return c.change.EC(p) }
