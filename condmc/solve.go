package condmc

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// An equation asks where a tail, or the CDF, has this mass.
type equation struct {
	*Sample
	measure measure
	mass    float64
}

type solution struct {
	at      float64
	average average // of the measure there
	before  average // of the measure just before, if the root is a jump
	density float64 // 0 if the sum has none
}

// aim closes in on the root from a pilot's answer x, by aiming each pilot at
// the last one's. It returns the designs for the place where it ends.
func (q equation) aim(ctx context.Context, x solution) (solution, []design, error) {
	for i := 0; ; i++ {
		candidates, err := q.candidates(ctx, x.at, q.measure == cdf)
		if err != nil || i == 8 || !candidates[len(candidates)-1].aimed() {
			return x, candidates, err
		}
		next, err := q.solve(ctx, q.set(candidates[len(candidates)-1], stream.Tuning), x.at, 0.02)
		if err != nil || !(next.average.relErr() < 0.7*x.average.relErr()) && x.average.effective > 30 {
			return x, candidates, err
		}
		if next.at == x.at || next.density > 0 && math.Abs(next.at-x.at)*next.density < 0.5*q.mass {
			return next, candidates, nil // the aim was good
		}
		x = next
	}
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
	if mean := math.Abs(meanOf(q.structure)); stride == 1e-300 && numeric.Finite(mean) { // nearly every term is 0
		stride = max(stride, mean)
	}
	var atLo, atHi average
	lastX, lastG := math.NaN(), math.NaN()
	for i := range 300 {
		if !(lo < x && x < hi) {
			switch {
			case numeric.Finite(lo) && numeric.Finite(hi):
				x = lo + (hi-lo)/2
			case numeric.Finite(lo):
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
		small := 0.03 * a[0].relErr()
		within := func(limit float64) bool { return math.Abs(g) < max(tolerance, limit) }
		// Newton's last step leaves an error of about g².
		if len(a) > 1 && within(min(math.Sqrt(small), 0.01)) && numeric.Finite(next) {
			s.at = min(max(next, lo), hi)
			return s, nil
		}
		if within(min(small, 1e-4)) && !q.discrete() {
			return s, nil
		}
		if g >= -1e-12 {
			hi, atHi = x, a[0]
		} else {
			lo, atLo = x, a[0]
		}
		if width := hi - lo; width <= 1e-14*math.Abs(hi)+max(1e-3*tolerance*math.Abs(hi), 1e-20*stride) && numeric.Finite(width) {
			if atHi.blocks == 0 { // the root is the greatest sum, which was never tried
				if a, err = draws.pass(ctx, hi, q.measure); err != nil {
					return solution{}, err
				}
				atHi = a[0]
			}
			return solution{at: atom(hi, stride, least, greatest), average: atHi, before: atLo}, nil
		}
		lastX, lastG = x, g
		x = next
		slow := i > 6 && i%2 == 1 && numeric.Finite(hi-lo)
		if slow || math.Abs(next-lastX) > 100*stride {
			x = math.NaN() // to bisect
		}
	}
	return solution{}, fmt.Errorf("condmc: the draws never reach the mass %v: leave Method unset, or raise N", q.mass)
}

// invert returns the interval of the root x, as the roots for masses at the
// ends of their own interval. At a jump the errors on both its sides count: above the
// greatest sum there is none, yet the jump itself may be too small.
func (q equation) invert(ctx context.Context, draws *set, x solution) (e ci.Estimate, err error) {
	relErr := min(max(x.average.stdErr/max(x.average.mean, q.mass), x.before.stdErr/max(x.before.mean, q.mass)), 1)
	rule := q.rule(x.average)
	least := q.mass * math.Exp(-rule.T*relErr)
	most := min(q.mass*math.Exp(rule.T*relErr), (1+q.mass)/2)
	if q.measure == cdf {
		least, most = most, least
	}
	e = rule.Woodruff(x.at, least, most, func(mass float64) float64 {
		if x.before.blocks > 0 && (x.before.mean < mass) != (x.average.mean < mass) {
			return x.at // the same jump spans it
		}
		end, failed := equation{q.Sample, q.measure, mass}.solve(ctx, draws, x.at, 0)
		err = cmp.Or(err, failed)
		return end.at
	})
	return e, err
}

// atom returns the place of a jump that was found at x, a rounding's allowance
// early: 0, an end of the support, or the shortest decimal that close.
func atom(x, scale, least, greatest float64) float64 {
	places := []float64{0, least, greatest}
	for digits := range 15 {
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits, 64), 64)
		places = append(places, rounded)
	}
	for _, at := range places {
		if -2e-14*math.Abs(x)-2e-20*scale <= at-x && at-x <= 4*slack*math.Abs(x)+2e-20*scale {
			return at
		}
	}
	return x
}

// discrete reports whether every term takes separate values only.
func (s *Sample) discrete() bool {
	return !slices.ContainsFunc(s.structure.parts(), func(p part) bool { return !marginal.IsDiscrete(p.law) })
}
