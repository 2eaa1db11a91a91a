package sampling

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
)

// TailProb estimates P(L > x). The inequality is strict.
//
// If no draw lies beyond x, the estimate is 0 with a warning, and Hi is what
// the sample can still say.
func (s *Sample) TailProb(x float64) (ci.Estimate, error) {
	switch {
	case s.empty():
		return ci.Estimate{}, errEmpty
	case math.IsNaN(x):
		return ci.Estimate{}, errors.New("sampling: x is NaN, want a loss")
	}
	tail := s.beyond(x, one)
	lo, hi := tail.bounds(s.t)
	if b, ok := s.blurAt(x); ok && x < b.Hi {
		half := b.Weight / s.draws / 2
		lo, hi, tail.stdErr = lo-half, hi+half, math.Hypot(tail.stdErr, half/2)
	}
	value := min(tail.mean, 1)
	switch {
	case tail.count == 0:
		hi = s.unseen()
	case tail.count > int(tail.draws)/2 && tail.count == s.from(math.Inf(-1), one).count:
		// Weights only blur an event that every draw is in, unless the proposal
		// never left it, which their mean falling short of 1 would show.
		if tail.mean+4*tail.stdErr >= 1 && tail.stdErr < 0.1 {
			value, lo, hi = 1, min(lo, 1+math.Log1p(-s.record.Confidence)/tail.draws), 1
		}
	}
	return s.estimate(value, tail.stdErr, min(max(lo, 0), value), min(hi, 1), append(s.doubts(tail), s.beyondData(math.Nextafter(x, math.Inf(1)))...)), nil
}

// unseen bounds the probability of an event that no draw fell in, taking its
// weight to be at most 1, or the heaviest seen: the rule of three.
func (s *Sample) unseen() float64 {
	all := s.from(math.Inf(-1), one)
	return -math.Log((1-s.record.Confidence)/2) * max(all.largest, 1/all.draws)
}

// VaR estimates the value-at-risk inf{x : F(x) ≥ p}, with F counted down from
// the top as by Glynn (1996).
//
// The interval holds each loss whose tail probability the sample cannot tell
// from 1 - p, after Woodruff (1952). That needs no density, and stays honest
// where the loss has atoms.
func (s *Sample) VaR(p float64) (ci.Estimate, error) {
	v, err := s.valueAtRisk(p)
	if err != nil {
		return ci.Estimate{}, err
	}
	return s.estimate(v.value, v.stdErr, v.lo, v.hi, v.doubts), nil
}

// A valueAtRisk is a quantile with what other measures need of it.
type valueAtRisk struct {
	value, stdErr, lo, hi float64
	alpha                 float64 // 1 - p
	reached               average // of 1{L ≥ value}
	doubts                []ci.Warning
}

func (s *Sample) valueAtRisk(p float64) (v valueAtRisk, err error) {
	if s.empty() {
		return v, errEmpty
	}
	if err := setting.CheckLevel("sampling", "p", p); err != nil {
		return v, err
	}
	f, err := s.cdf()
	if err != nil {
		return v, err
	}
	if v.value, err = f.Quantile(p); err != nil {
		return v, err
	}
	if !numeric.Finite(v.value) {
		return v, fmt.Errorf("sampling: VaR at %v is %v: that much of the loss is infinite", p, v.value)
	}
	v.alpha, v.reached = setting.TailMass(p), s.from(v.value, one)
	if !(v.reached.mean > v.alpha*(1-1e-9)) {
		v.lo, v.hi, v.stdErr = math.Inf(-1), v.value, math.Inf(1)
		v.doubts = []ci.Warning{{Code: ci.OffTarget, Message: fmt.Sprintf(
			"all the draws together weigh less than the tail at %v, so VaR lies below them: aim the run at this level", p)}}
		return v, nil
	}
	exceeded := s.beyond(v.value, one)

	// The standard errors that a tail probability would have if it were alpha,
	// just below the value and at it. With nothing beyond, the sections cannot
	// say, and the draws count as independent.
	down := v.reached.stdErr * math.Sqrt(v.alpha/v.reached.mean)
	up := math.Hypot(v.reached.largest, v.reached.rest) * math.Sqrt(v.alpha/v.reached.mean)
	if exceeded.count >= fewPoints {
		up = exceeded.stdErr * math.Sqrt(v.alpha/exceeded.mean)
	} else if exceeded.count > 0 {
		up = max(down, math.Hypot(exceeded.largest, exceeded.rest)*math.Sqrt(v.alpha/exceeded.mean))
	}
	total := s.from(math.Inf(-1), one).mean
	at := func(tail float64) float64 {
		switch {
		case tail <= 0:
			return math.Inf(1)
		case tail > min(total, 1):
			return math.Inf(-1)
		}
		x, _ := f.TailQuantile(tail) // the tail is in range
		return x
	}
	v.lo, v.hi = min(at(v.alpha+s.t*down), v.value), max(at(v.alpha-s.t*up), v.value)
	if b, ok := s.blurAt(v.lo); ok {
		v.lo = b.Lo
	}
	if b, ok := s.blurAt(v.hi); ok {
		v.hi = b.Hi
	}
	v.stdErr = (v.hi - v.lo) / (2 * s.t)

	// On an atom the error is nothing or a whole step. Where a neighbour is in
	// reach, the step must not be many standard errors long.
	const reach = 4
	below, above := s.neighbours(v.value)
	if v.reached.mean-reach*down < v.alpha && numeric.Finite(below) {
		v.stdErr = max(v.stdErr, (v.value-below)/(reach-1))
	}
	if exceeded.mean+reach*up > v.alpha && numeric.Finite(above) {
		v.stdErr = max(v.stdErr, (above-v.value)/(reach-1))
	}

	v.doubts = s.doubts(v.reached)
	if v.doubts == nil && !(numeric.Finite(v.lo) && numeric.Finite(v.hi)) {
		v.doubts = []ci.Warning{{Code: ci.FewTailPoints, Message: fmt.Sprintf("the sample is too small to bound VaR at %v on both sides: %s", p, s.remedy())}}
	}
	v.doubts = slices.Concat(v.doubts, s.offTarget(p), s.beyondData(v.value))
	return v, nil
}

// neighbours returns the nearest losses on each side of x, or ±Inf.
func (s *Sample) neighbours(x float64) (below, above float64) {
	below, above = math.Inf(-1), math.Inf(1)
	for _, c := range s.sections {
		for _, loss := range c.loss {
			if below < loss && loss < x {
				below = loss
			} else if loss < above && x < loss {
				above = loss
			}
		}
	}
	return below, above
}

// ES estimates the expected shortfall
//
//	ES = VaR + E[(L - VaR)⁺]/(1 - p).
//
// An error in VaR changes this only to second order, so the interval is that
// of the expectation: Sun and Hong (2010), "Asymptotic representations for
// importance-sampling estimators of value-at-risk and conditional
// value-at-risk", Theorem 2.
func (s *Sample) ES(p float64) (ci.Estimate, error) {
	v, err := s.valueAtRisk(p)
	if err != nil {
		return ci.Estimate{}, err
	}
	excess, _ := s.controlled(v.value)
	es := v.value + excess.mean/v.alpha
	if !numeric.Finite(es) {
		return ci.Estimate{}, fmt.Errorf("sampling: ES at %v is infinite, because losses in its tail are", p)
	}
	if excess.count == 0 { // VaR is the greatest loss drawn
		hi := v.hi
		if s.record.Greatest != nil {
			hi = min(max(hi, es+(*s.record.Greatest-es)*min(s.unseen()/v.alpha, 1)), max(*s.record.Greatest, es))
		} else if v.doubts == nil {
			v.doubts = []ci.Warning{{Code: ci.NothingBeyond, Message: fmt.Sprintf(
				"no draw exceeds VaR at %v, so ES is right only if no greater loss is possible: if so, say it in the model's Spec.Max; if not, raise N", p)}}
		}
		if hi > v.hi {
			v.doubts = append(s.doubts(excess), v.doubts...)
		}
		return s.estimate(es, v.stdErr, s.shortfallFloor(v), hi, v.doubts), nil
	}
	lo, hi := excess.bounds(s.t)
	lo, hi = v.value+lo/v.alpha, v.value+hi/v.alpha
	if !numeric.Finite(v.hi) {
		hi = v.hi
	}
	if !numeric.Finite(v.lo) {
		lo = v.lo
	}
	doubts := slices.Concat(s.doubts(excess), v.doubts, s.heavyTail(s.record.Tilted && excess.tamed()))
	return s.estimate(es, excess.stdErr/v.alpha, lo, hi, doubts), nil
}

// excess averages (L - x)⁺.
func (s *Sample) excess(x float64) average {
	return s.beyond(x, func(loss float64) float64 { return loss - x })
}

// shortfallFloor returns the lower bound of ES, were VaR at its lower bound.
func (s *Sample) shortfallFloor(v valueAtRisk) float64 {
	if !numeric.Finite(v.lo) {
		return v.lo
	}
	lo, _ := s.excess(v.lo).bounds(s.t)
	return min(v.value, v.lo+lo/v.alpha)
}

// CrudeN returns the number of crude draws that would estimate ES at p as
// tightly as this sample does. It is 0 if the sample's ES has no variance.
func (s *Sample) CrudeN(p float64) (float64, error) {
	v, err := s.valueAtRisk(p)
	if err != nil {
		return 0, err
	}
	excess, _ := s.controlled(v.value)
	if !(excess.stdErr > 0) {
		return 0, nil
	}
	square := s.beyond(v.value, func(loss float64) float64 {
		r := (loss - v.value) / excess.stdErr
		return r * r
	})
	r := excess.mean / excess.stdErr
	return max(square.mean-r*r, 0), nil
}

// estimate adds the sample's own warnings to a figure's, and keeps the first
// of each kind.
func (s *Sample) estimate(value, stdErr, lo, hi float64, doubts []ci.Warning) ci.Estimate {
	e := ci.Estimate{Value: value, StdErr: stdErr, Lo: lo, Hi: hi, Confidence: s.record.Confidence}
	for _, w := range slices.Concat(s.warnings, doubts) {
		if !hasCode(e.Warnings, w.Code) {
			e.Warnings = append(e.Warnings, w)
		}
	}
	return e
}

func hasCode(warnings []ci.Warning, code string) bool {
	return slices.ContainsFunc(warnings, func(w ci.Warning) bool { return w.Code == code })
}
