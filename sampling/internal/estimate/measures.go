package estimate

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
)

// TailProb estimates P(L > x).
func (s *Sample) TailProb(x float64) (ci.Estimate, error) {
	switch {
	case s.Empty():
		return ci.Estimate{}, ErrEmpty
	case math.IsNaN(x):
		return ci.Estimate{}, errors.New("sampling: x is NaN, want a loss")
	}
	tail := s.beyond(x, one)
	doubts := s.doubts(tail)
	s.tailControlAt(x).tighten(&tail, x)
	e := s.interval(tail, unseenInTail)
	if b, ok := s.blurAt(x); ok && x < b.Hi {
		half := b.Weight / s.draws / 2
		e.Lo, e.Hi, e.StdErr = e.Lo-half, e.Hi+half, math.Hypot(e.StdErr, half/2)
	}
	e.Hi += s.unmet(tail, doubts)
	switch {
	case tail.count == 0:
		e.Hi = s.Unseen()
	case tail.count > int(tail.draws)/2 && tail.count == s.from(math.Inf(-1), one).count:
		// Weights only blur an event that every draw is in, unless the proposal
		// never left it, which their mean falling short of 1 would show.
		if e.Value+4*e.StdErr >= 1 && e.StdErr < 0.1 {
			e.Value, e.Lo, e.Hi = 1, min(e.Lo, 1+math.Log1p(-e.Confidence)/tail.draws), 1
		}
	}
	unknown, broken := s.passedOver(x, e.Value)
	e.Value, e.Hi = min(e.Value, 1), min(e.Hi+unknown, 1)
	e.Lo = min(max(e.Lo, 0), e.Value)
	return s.warned(e, doubts, broken, s.beyondData(math.Nextafter(x, math.Inf(1)))), nil
}

// Unseen bounds the probability of an event that no draw fell in, taking its
// weight to be at most 1, or the heaviest seen: the rule of three.
func (s *Sample) Unseen() float64 {
	all := s.from(math.Inf(-1), one)
	return s.unseenCount() * max(all.largest, 1/all.draws)
}

// unseenCount bounds the expected count of an event that was not seen.
func (s *Sample) unseenCount() float64 { return -math.Log((1 - s.record.Confidence) / 2) }

// VaR estimates the quantile at p, with the interval of Woodruff.
func (s *Sample) VaR(p float64) (ci.Estimate, error) {
	v, err := s.valueAtRisk(p)
	if err != nil {
		return ci.Estimate{}, err
	}
	return s.warned(v.Estimate), nil
}

// A valueAtRisk is a quantile with what other measures need of it.
type valueAtRisk struct {
	ci.Estimate
	alpha   float64 // 1 - p
	reached average // of 1{L ≥ value}
}

// valueAtRisk estimates the quantile at p, with only its own warnings.
func (s *Sample) valueAtRisk(p float64) (v valueAtRisk, err error) {
	if s.Empty() {
		return v, ErrEmpty
	}
	if err := setting.CheckLevel("sampling", "p", p); err != nil {
		return v, err
	}
	f, err := s.cdf()
	if err != nil {
		return v, err
	}
	if v.Value, err = f.Quantile(p); err != nil {
		return v, err
	}
	if !numeric.Finite(v.Value) {
		return v, fmt.Errorf("sampling: VaR at %v is %v: that much of the loss is infinite", p, v.Value)
	}
	v.alpha, v.reached = setting.TailMass(p), s.from(v.Value, one)
	if !(v.reached.Value > v.alpha*(1-1e-9)) {
		v.Lo, v.Hi, v.StdErr = math.Inf(-1), v.Value, math.Inf(1)
		v.Warnings = []ci.Warning{{Code: ci.OffTarget, Message: fmt.Sprintf(
			"all the draws together weigh less than the tail at %v, so VaR lies below them: aim the run at this level", p)}}
		return v, nil
	}
	exceeded := s.beyond(v.Value, one)

	// The standard errors that a tail probability would have if it were alpha,
	// just below the value and at it. With nothing beyond, the sections cannot
	// say, and the draws count as independent.
	down := v.reached.StdErr() * math.Sqrt(v.alpha/v.reached.Value)
	up := math.Hypot(v.reached.largest, v.reached.rest) * math.Sqrt(v.alpha/v.reached.Value)
	if exceeded.count >= fewPoints {
		up = exceeded.StdErr() * math.Sqrt(v.alpha/exceeded.Value)
	} else if exceeded.count > 0 {
		up = max(down, math.Hypot(exceeded.largest, exceeded.rest)*math.Sqrt(v.alpha/exceeded.Value))
	}
	v.Estimate = s.unblurred(s.rule.Woodruff(v.Value, v.alpha-s.rule.T*up, v.alpha+s.rule.T*down, s.tailQuantile))
	if s.serial() {
		v.Estimate = s.serialQuantile(v)
	}

	// On an atom the error is nothing or a whole step. Where a neighbour is in
	// reach, the step must not be many standard errors long.
	const reach = 4
	below, above := s.neighbours(v.Value)
	if v.reached.Value-reach*down < v.alpha && numeric.Finite(below) {
		v.StdErr = max(v.StdErr, (v.Value-below)/(reach-1))
	}
	if exceeded.Value+reach*up > v.alpha && numeric.Finite(above) {
		v.StdErr = max(v.StdErr, (above-v.Value)/(reach-1))
	}

	doubts := s.doubts(v.reached)
	v = s.tighten(v)
	v.Warnings = doubts
	if v.Warnings == nil && !(numeric.Finite(v.Lo) && numeric.Finite(v.Hi)) {
		v.Warnings = []ci.Warning{{Code: ci.FewTailPoints, Message: fmt.Sprintf("the sample is too small to bound VaR at %v on both sides: %s", p, s.remedy())}}
	}
	// At an atom, only the mass beyond it can move VaR up.
	moving := v.reached
	if v.reached.Value > 2*v.alpha {
		moving = exceeded
	}
	if unmet := s.unmet(moving, doubts); unmet > 0 {
		v.Hi = max(v.Hi, min(s.tailQuantile(v.alpha-s.rule.T*up-unmet), s.greatest()))
	}
	v.Warnings = slices.Concat(v.Warnings, s.offTarget(p), s.beyondData(v.Value))
	return v, nil
}

// unblurred widens the interval of a quantile to the edges of any bins that it ends in.
func (s *Sample) unblurred(e ci.Estimate) ci.Estimate {
	if b, ok := s.blurAt(e.Lo); ok {
		e.Lo = b.Lo
	}
	if b, ok := s.blurAt(e.Hi); ok {
		e.Hi = b.Hi
	}
	e.StdErr = (e.Hi - e.Lo) / (2 * s.rule.T)
	return e
}

// tailQuantile returns the loss that leaves this mass in the tail, or ±Inf if the
// draws have none. Their CDF must be known to exist.
func (s *Sample) tailQuantile(mass float64) float64 {
	switch {
	case mass <= 0:
		return math.Inf(1)
	case mass > min(s.totalMass(), 1):
		return math.Inf(-1)
	}
	f, _ := s.cdf()
	x, _ := f.TailQuantile(mass)
	return x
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

// ES estimates VaR + E[(L - VaR)⁺]/(1 - p).
func (s *Sample) ES(p float64) (ci.Estimate, error) {
	v, err := s.valueAtRisk(p)
	if err != nil {
		return ci.Estimate{}, err
	}
	excess := s.controlled(v.Value)
	es := v.Value + excess.Value/v.alpha
	if !numeric.Finite(es) {
		return ci.Estimate{}, fmt.Errorf("sampling: ES at %v is infinite, because losses in its tail are", p)
	}
	if excess.count == 0 { // VaR is the greatest loss drawn
		hi := v.Hi
		if s.record.Greatest != nil {
			hi = min(max(hi, es+(*s.record.Greatest-es)*min(s.Unseen()/v.alpha, 1)), max(*s.record.Greatest, es))
		} else if v.Warnings == nil {
			v.Warnings = []ci.Warning{{Code: ci.NothingBeyond, Message: fmt.Sprintf(
				"no draw exceeds VaR at %v, so ES is right only if no greater loss is possible: if so, say it in the model's Spec.Max; if not, raise N", p)}}
		}
		if hi-v.Hi > 1e-12*math.Abs(es) { // more than the rounding of a sum
			v.Warnings = append(s.doubts(excess), v.Warnings...)
		}
		return s.warned(ci.Estimate{Value: es, StdErr: v.StdErr, Lo: min(es, s.shortfallFloor(v, v.Lo)), Hi: hi}, v.Warnings), nil
	}
	e := ci.TailMean(v.Estimate, s.interval(excess, unseenInExcess), v.alpha)
	if s.serial() { // VaR may be far enough off that its error no longer cancels
		e.Lo = min(e.Lo, s.shortfallFloor(v, v.Value-v.StdErr))
	}
	doubts := s.doubts(excess)
	if s.blind() {
		e.Hi = max(e.Hi, s.greatest())
	} else {
		e.Hi += s.unmet(excess, doubts) / v.alpha
	}
	if doubts != nil || v.Warnings != nil {
		e.Hi = max(e.Hi, v.Hi)
	}
	return s.warned(e, doubts, v.Warnings, s.heavyTail(s.record.Tilted && excess.even())), nil
}

// greatest returns the greatest possible loss, which is infinite unless the model says.
func (s *Sample) greatest() float64 {
	if s.record.Greatest == nil {
		return math.Inf(1)
	}
	return *s.record.Greatest
}

// excess averages (L - x)⁺.
func (s *Sample) excess(x float64) average {
	return s.beyond(x, func(loss float64) float64 { return loss - x })
}

// MeanExcess estimates E[L - x | L > x]. It is NaN if no draw lies beyond x.
func (s *Sample) MeanExcess(x float64) float64 { return s.excess(x).Value / s.beyond(x, one).Value }

// shortfallFloor returns the lower bound of ES, were VaR as low as x.
func (s *Sample) shortfallFloor(v valueAtRisk, x float64) float64 {
	if !numeric.Finite(x) {
		return x
	}
	excess := s.excess(x)
	return x + s.rule.Skewed(excess.Value, excess.StdErr()).Lo/v.alpha
}

// CrudeN returns the number of crude draws that would estimate ES as tightly.
func (s *Sample) CrudeN(p float64) (float64, error) {
	v, err := s.valueAtRisk(p)
	if err != nil {
		return 0, err
	}
	excess := s.controlled(v.Value)
	if !(excess.StdErr() > 0) {
		return 0, nil
	}
	stdErr := excess.StdErr()
	square := s.beyond(v.Value, func(loss float64) float64 {
		r := (loss - v.Value) / stdErr
		return r * r
	})
	r := excess.Value / stdErr
	return max(square.Value-r*r, 0), nil
}

// warned gives an estimate the sample's confidence and its warnings, then its
// own and the doubts. It keeps the first of each kind.
func (s *Sample) warned(e ci.Estimate, doubts ...[]ci.Warning) ci.Estimate {
	all := slices.Concat(s.warnings, e.Warnings, slices.Concat(doubts...))
	e.Confidence, e.Warnings = s.rule.Confidence, nil
	for _, w := range all {
		if !HasCode(e.Warnings, w.Code) {
			e.Warnings = append(e.Warnings, w)
		}
	}
	return e
}

// HasCode reports whether any of the warnings has this code.
func HasCode(warnings []ci.Warning, code string) bool {
	return slices.ContainsFunc(warnings, func(w ci.Warning) bool { return w.Code == code })
}
