package condmc

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/level"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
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
		if !finite(mean) {
			return ci.Estimate{}, errors.New("condmc: a term has no mean, so there is no economic capital: use VaR, or a limit")
		}
		e, err := s.valueAtRisk(ctx, p)
		e.Value, e.Lo, e.Hi = e.Value-mean, e.Lo-mean, e.Hi-mean
		return e, err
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
	alpha := level.Tail(p)
	if lo, hi := s.support(); v.Hi == lo {
		return s.certain(lo + (meanOf(s.structure)-lo)/alpha), nil
	} else if v.Value >= hi {
		return v, nil
	}
	draws, err := s.pick(ctx, s.roots[p].candidates, excess, v.Value)
	if p < 0.5 && err == nil { // those were aimed at the left tail
		draws, err = s.pick(ctx, s.candidates(math.Inf(1), false), excess, v.Value)
	}
	if err != nil {
		return ci.Estimate{}, err
	}
	a, err := draws.pass(ctx, v.Value, excess)
	if err != nil {
		return ci.Estimate{}, err
	}
	e := s.estimate(draws, a[0])
	e.Value, e.StdErr, e.Lo, e.Hi = v.Value+e.Value/alpha, e.StdErr/alpha, v.Value+e.Lo/alpha, v.Value+e.Hi/alpha
	return e, nil
}

// A root is a VaR, with the designs that were aimed at it.
type root struct {
	estimate   ci.Estimate
	candidates []design
}

func (s *Sample) valueAtRisk(ctx context.Context, p float64) (ci.Estimate, error) {
	if err := level.Check("condmc", "p", p); err != nil {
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
	q := equation{s, tail, level.Tail(p)}
	if atom, ok := s.exact(tail, 0); s.structure.zero() > 0 && ok && atom.Value <= q.mass {
		return root{estimate: s.certain(0)}, nil
	}
	left := p < 0.5
	if left {
		q = equation{s, cdf, p - s.structure.zero()}
	}
	// The pilots close in, the twisted one by aiming at the last one's answer.
	x, err := q.solve(ctx, s.set(s.structure.designs(left)[0], stream.Tuning), s.guess(p), 0.02)
	for i := 0; err == nil; i++ {
		r.candidates = s.candidates(x.at, left)
		last := r.candidates[len(r.candidates)-1]
		if last.tilt == nil || i == 8 {
			break
		}
		var twisted solution
		if twisted, err = q.solve(ctx, s.set(last, stream.Tuning), x.at, 0.02); !(twisted.average.relErr() < 0.7*x.average.relErr()) && x.average.effective > 30 {
			break
		}
		x = twisted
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
	e := s.estimate(draws, x.average)
	t := s.critical(x.average)
	if x.density > 0 {
		e.StdErr /= x.density
		e.Value, e.Lo, e.Hi = x.at, x.at-t*e.StdErr, x.at+t*e.StdErr
	} else {
		var ends [2]solution
		for i, sign := range []float64{-1, 1} {
			shifted := equation{s, q.measure, q.mass * math.Exp(sign*t*min(x.average.stdErr/q.mass, 1))}
			if ends[i], err = shifted.solve(ctx, draws, x.at, 0); err != nil {
				return r, err
			}
		}
		e.Value, e.Lo, e.Hi = x.at, min(ends[0].at, ends[1].at, x.at), max(ends[0].at, ends[1].at, x.at)
		e.StdErr = (e.Hi - e.Lo) / (2 * t)
	}
	if _, hi := s.support(); e.Lo >= hi {
		e.Warnings = nil // nothing lies beyond the greatest sum
	}
	r.estimate = e
	return r, nil
}

// guess returns a rough quantile: the sum of medians, and one term at the level.
func (s *Sample) guess(p float64) float64 {
	var centre, step float64
	for _, part := range s.structure.parts() {
		median := part.fromNormal(0)
		centre += part.count * median
		if d := part.fromNormal(normal.Quantile(p)) - median; math.Abs(d) > math.Abs(step) {
			step = d
		}
	}
	return centre + step
}

// An equation asks where a tail, or the CDF, has this mass.
type equation struct {
	*Sample
	measure measure
	mass    float64
}

type solution struct {
	at      float64
	average average // of the measure there
	density float64 // 0 if the sum has none
}

// solve finds the root on one set of draws, to a tolerance in the logarithm of
// the mass; 0 means well within its sampling error. It takes Newton's steps, or
// without a density the secant's, and bisects when they leave the bracket.
func (q equation) solve(ctx context.Context, draws *set, x, tolerance float64) (solution, error) {
	measures, sign := []measure{q.measure}, 1.0 // g rises with x
	if q.hasDensity() {
		measures = append(measures, density)
	}
	if q.measure == tail {
		sign = -1
	}
	least, greatest := q.support()
	lo, hi := least-1e-9*math.Abs(least)-1e-300, greatest
	stride := max(math.Abs(x), q.guess(0.9)-q.guess(0.1), 1e-300)
	var atHi average
	lastX, lastG := math.NaN(), math.NaN()
	for i := range 300 {
		if !(lo < x && x < hi) {
			switch {
			case finite(lo) && finite(hi):
				x = lo + (hi-lo)/2
			case finite(lo):
				x, stride = lo+stride, 4*stride
			default:
				x, stride = hi-stride, 4*stride
			}
		}
		a, err := draws.pass(ctx, x, measures...)
		if err != nil {
			return solution{}, err
		}
		g, s := sign*math.Log(a[0].mean/q.mass), solution{at: x, average: a[0]}
		slope := (g - lastG) / (x - lastX)
		if len(a) > 1 {
			s.density, slope = a[1].mean, a[1].mean/a[0].mean
		}
		next := x - g/slope
		// Newton's last step leaves an error of about g².
		if small := 0.03 * a[0].relErr(); finite(g) && len(a) > 1 && math.Abs(g) < max(tolerance, min(math.Sqrt(small), 0.01)) && finite(next) {
			s.at = min(max(next, lo), hi)
			return s, nil
		} else if finite(g) && math.Abs(g) < max(tolerance, min(small, 1e-4)) && !q.discrete() {
			return s, nil
		}
		if g >= -1e-12 {
			hi, atHi = x, a[0]
		} else {
			lo = x
		}
		if width := hi - lo; width <= 1e-14*math.Abs(hi)+max(1e-3*tolerance*math.Abs(hi), 1e-20*stride) && finite(width) {
			// The root is a jump. Rounding gives back the decimal that it is at.
			at, _ := strconv.ParseFloat(strconv.FormatFloat(hi, 'g', 12, 64), 64)
			if math.Abs(at) <= 2e-20*stride {
				at = 0
			}
			return solution{at: at, average: atHi}, nil
		}
		if lastX, lastG, x = x, g, next; i > 6 && i%2 == 1 && finite(hi-lo) || math.Abs(next-lastX) > 100*stride {
			x = math.NaN() // to bisect
		}
	}
	return solution{}, fmt.Errorf("condmc: the draws never reach the mass %v: leave Estimator unset, or raise N", q.mass)
}

// discrete reports whether every term takes separate values only.
func (s *Sample) discrete() bool {
	return !slices.ContainsFunc(s.structure.parts(), func(p part) bool { return !marginal.HasAtoms(p.law) })
}
