package condmc

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/stream"
)

// VaR estimates the value-at-risk inf{x : F(x) ≥ p} by inverting the averaged
// CDF; an average of conditional quantiles would be wrong (Remark 4.1). The
// interval is (4.2), with the conditional density, or if the sum has atoms the
// inverse of the interval of F.
func (s *Sample) VaR(p float64) (ci.Estimate, error) {
	return ask(s, func(ctx context.Context) (ci.Estimate, error) { return s.valueAtRisk(ctx, p) })
}

// ES estimates the expected shortfall VaR + E[(S - VaR)⁺]/(1 - p). With that
// divisor, which (4.3) lacks, the error of VaR cancels, and the interval is that
// of the expectation alone. It is an error if a term has no mean.
func (s *Sample) ES(p float64) (ci.Estimate, error) {
	return ask(s, func(ctx context.Context) (ci.Estimate, error) { return s.shortfall(ctx, p) })
}

// EC estimates the economic capital VaR - E[S], whose mean is exact. It is an
// error if a term has no mean.
func (s *Sample) EC(p float64) (ci.Estimate, error) {
	return ask(s, func(ctx context.Context) (ci.Estimate, error) {
		mean := meanOf(s.structure)
		if !numeric.Finite(mean) {
			return ci.Estimate{}, errors.New("condmc: a term has no mean, so there is no economic capital: use VaR, or a limit")
		}
		e, err := s.valueAtRisk(ctx, p)
		return e.Plus(-mean), err
	})
}

func (s *Sample) hasShortfall() bool {
	return !slices.ContainsFunc(s.structure.parts(), func(p part) bool { return p.unbounded })
}

func (s *Sample) shortfall(ctx context.Context, p float64) (ci.Estimate, error) {
	if !s.hasShortfall() {
		return ci.Estimate{}, errors.New("condmc: a term has no mean, so ES is infinite: use VaR, or a limit")
	}
	v, err := s.valueAtRisk(ctx, p)
	if err != nil {
		return ci.Estimate{}, err
	}
	alpha := setting.TailMass(p)
	lo, hi := s.support()
	if v.Hi == lo {
		return s.certain(lo + (meanOf(s.structure)-lo)/alpha), nil
	}
	if v.Value >= hi {
		return v, nil
	}
	candidates := s.roots[p].candidates
	if p < 0.5 { // those were aimed at the left tail
		if candidates, err = s.candidates(ctx, math.Inf(1), false); err != nil {
			return ci.Estimate{}, err
		}
	}
	draws, err := s.pick(ctx, candidates, excess, v.Value)
	if err != nil {
		return ci.Estimate{}, err
	}
	a, err := draws.pass(ctx, v.Value, excess)
	if err != nil {
		return ci.Estimate{}, err
	}
	e := ci.TailMean(v, s.estimate(draws, a[0]), alpha)
	e.Warnings = append(e.Warnings, s.beyondData(v.Value)...)
	return e, nil
}

// A root is a VaR, with the designs that were aimed at it.
type root struct {
	estimate   ci.Estimate
	candidates []design
}

func (s *Sample) valueAtRisk(ctx context.Context, p float64) (ci.Estimate, error) {
	if err := setting.CheckLevel("condmc", "p", p); err != nil {
		return ci.Estimate{}, err
	}
	r, ok := s.roots[p]
	if !ok {
		var err error
		if r, err = s.findRoot(ctx, p); err != nil {
			return ci.Estimate{}, err
		}
		s.roots[p] = r
	}
	r.estimate.Warnings = slices.Clone(r.estimate.Warnings)
	return r.estimate, nil
}

func (s *Sample) findRoot(ctx context.Context, p float64) (r root, err error) {
	q, left := equation{s, tail, setting.TailMass(p)}, p < 0.5
	if left {
		q = equation{s, cdf, p - s.structure.zero()}
	}
	if above, ok := s.exact(tail, 0); s.structure.zero() > 0 && ok && (q.mass <= 0 || !left && above.Value <= q.mass) {
		return root{estimate: s.certain(0)}, nil
	}
	x, err := q.solve(ctx, s.set(s.structure.designs(left)[0], stream.Tuning), s.guess(p), 0.02)
	if err == nil {
		x, r.candidates, err = q.aim(ctx, x)
	}
	if err != nil {
		return r, err
	}
	draws, err := s.pick(ctx, r.candidates, q.measure, x.at)
	if err != nil {
		return r, err
	}
	if x, err = q.solve(ctx, draws, x.at, 0); err != nil {
		return r, err
	}
	e := s.rule(x.average).Symmetric(x.at, x.average.stdErr/x.density)
	if !(x.density > 0) {
		if e, err = q.invert(ctx, draws, x); err != nil {
			return r, err
		}
	}
	e.Warnings = s.estimate(draws, x.average).Warnings
	if _, hi := s.support(); e.Lo >= hi {
		e.Warnings = nil // nothing lies beyond the greatest sum
	}
	e.Warnings = append(e.Warnings, s.beyondData(e.Value)...)
	r.estimate = e
	return r, nil
}

// guess returns a rough quantile: the sum of medians, and one term at the level.
func (s *Sample) guess(p float64) float64 {
	var centre, step float64
	for _, part := range s.structure.parts() {
		median := part.fromNormal(0)
		centre += part.count.Mean * median
		if d := part.fromNormal(normal.Quantile(p)) - median; math.Abs(d) > math.Abs(step) {
			step = d
		}
	}
	return centre + step
}
