package sampling

import (
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/sampling/internal/estimate"
)

// TailProb estimates P(L > x). The inequality is strict.
//
// If no draw lies beyond x, the estimate is 0 with a warning, and Hi is what
// the sample can still say.
func (s *Sample) TailProb(x float64) (ci.Estimate, error) { return s.figures().TailProb(x) }

// VaR estimates the value-at-risk inf{x : F(x) ≥ p}, with F counted down from
// the top as by Glynn (1996).
//
// The interval holds each loss whose tail probability the sample cannot tell
// from 1 - p, after Woodruff (1952). That needs no density, and stays honest
// where the loss has atoms.
func (s *Sample) VaR(p float64) (ci.Estimate, error) { return s.figures().VaR(p) }

// ES estimates the expected shortfall
//
//	ES = VaR + E[(L - VaR)⁺]/(1 - p).
//
// An error in VaR changes this only to second order, so the interval is that
// of the expectation: Sun and Hong (2010), "Asymptotic representations for
// importance-sampling estimators of value-at-risk and conditional
// value-at-risk", Theorem 2.
func (s *Sample) ES(p float64) (ci.Estimate, error) { return s.figures().ES(p) }

// EC estimates the economic capital VaR - E[L].
//
// Draws aimed at the tail say little of the mean, so it does not rest on them:
// see [Sample.Mean]. This is the measure-specific sampling of Kaplan, Li and
// Nakayama (2018), "Monte Carlo estimation of economic capital", section 5.
func (s *Sample) EC(p float64) (ci.Estimate, error) { return s.figures().EC(p) }

// Mean estimates E[L]. It is the model's own figure if it has one, and else
// comes from the run's unshifted draws; only the excess over a tuned proposal's
// target, which they would seldom see, comes from the tail draws. If a run with
// a proposal has no unshifted draws, it is the weighted mean, which is poor.
func (s *Sample) Mean() (ci.Estimate, error) { return s.figures().Mean() }

// StdDev estimates the standard deviation of the loss. An aimed run has it from its
// defensive draws, so it is less tight than the figures of the tail.
func (s *Sample) StdDev() (ci.Estimate, error) { return s.figures().StdDev() }

// CrudeN returns the number of crude draws that would estimate ES at p as
// tightly as this sample does. It is 0 if the sample's ES has no variance.
func (s *Sample) CrudeN(p float64) (float64, error) { return s.figures().CrudeN(p) }

// BestMeanShare treats the sample as a pilot, and returns the MeanShare that
// would give the tightest EC at p in a larger run:
//
//	1 - δ* = σ/(σ + v/f),
//
// where σ and v/f are the standard deviations, per draw, of the mean and of
// VaR. This is the two-stage procedure of Kaplan, Li and Nakayama (2018),
// section 5.1. The share is kept within 0.01 to 0.99, since a pilot is noisy.
func (s *Sample) BestMeanShare(p float64) (float64, error) { return s.figures().BestMeanShare(p) }

// EC estimates the economic capital as the VaR of one sample less the mean of
// another, at the confidence of the first. The two are either the same sample
// or independent, which takes different seeds.
//
// With crude samples SRS and samples IS drawn from a proposal under SkipMean,
// these are the five estimators of Kaplan, Li and Nakayama (2018):
// EC(srs, srs), EC(is, is), EC(srs, srs2), EC(is, is2) and, the best far out,
// EC(is, srs).
func EC(tail, mean *Sample, p float64) (ci.Estimate, error) {
	return estimate.EC(tail.figures(), mean.figures(), p)
}
