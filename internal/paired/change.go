package paired

import (
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Change gives the figures of one law less those of another. A mass is that of
// the tail, 1 - p.
type Change struct {
	From, To *Law
	Rule     ci.Rule
}

// leastDraws is the fewest that a window of levels may rest on.
const leastDraws = 20

// widest is the most that a window reaches each way, in the logarithm of the mass.
const widest = 2.0

// ES estimates the change in expected shortfall.
func (c Change) ES(mass float64) ci.Estimate {
	d, _, _ := c.integral(mass)
	return c.estimate(c.edge(mass), ci.Figure{}.Plus(1/mass, d))
}

// VaR estimates the change in the quantile, and returns its figure if it is one.
// Where pairing does not help, it is what apart gives.
//
// The difference of two quantiles is noisy, since each rests on one draw. So it is
// averaged over the levels nearby. On an atom the interval allows for one step.
func (c Change) VaR(mass float64, apart func() ci.Estimate) (ci.Estimate, ci.Figure) {
	e, figure := c.roundedVaR(mass, apart)
	// Atoms that are neighbouring floats come from rounding, which moves each quantile by up to half a step.
	q := c.From.quantile(mass)
	if step := c.From.stepAt(q); figure.Errors == nil && step > 0 && step <= spacingAt(q) {
		if whole, _, _ := c.integral(mass); !none(whole) {
			e.Lo, e.Hi, e.StdErr = e.Lo-step, e.Hi+step, math.Hypot(e.StdErr, step/3)
		}
	}
	return e, figure
}

// roundedVaR is VaR for the losses as they were computed.
func (c Change) roundedVaR(mass float64, apart func() ci.Estimate) (ci.Estimate, ci.Figure) {
	whole, from, to := c.integral(mass)
	if from == to && none(whole) {
		return c.estimate(c.edge(mass), ci.Figure{}), ci.Figure{}
	}
	d, ok := c.smoothed(mass)
	if !ok {
		return apart(), ci.Figure{}
	}
	e, other := c.estimate(c.edge(mass), d), apart()
	// A window may span a cliff that its narrower ones have too few draws to show.
	if slack := (e.Hi - e.Lo) / 2; e.Lo-slack > other.Hi+(other.Hi-other.Value) || e.Hi+slack < other.Lo-(other.Value-other.Lo) {
		return other, ci.Figure{}
	}
	if step := max(c.From.stepAt(from), c.To.stepAt(to)); step > 0 {
		e.StdErr = math.Hypot(e.StdErr, step/3)
		e.Lo -= step
		e.Hi += step
		// The difference of two separate quantiles allows too little for both being a step
		// out, so it is used only where it is far tighter, as on atoms that are certain.
		if !(e.Hi-e.Lo < 4*(other.Hi-other.Lo)) {
			return other, ci.Figure{}
		}
	}
	return e, d
}

// integral returns the change in mass·ES, and the two quantiles.
func (c Change) integral(mass float64) (d ci.Figure, from, to float64) {
	before, from := c.From.excess(mass)
	after, to := c.To.excess(mass)
	d = after.Plus(-1, before)
	// The quantiles are subtracted first, or a large constant in both would round the change away.
	d.Value += mass * (to - from)
	return d, from, to
}

// none reports whether a change is 0 in every section.
func none(d ci.Figure) bool { return d.Value == 0 && d.StdErr() == 0 }

// edge returns the loss at which the tail of this mass begins, in either law.
func (c Change) edge(mass float64) float64 { return min(c.From.quantile(mass), c.To.quantile(mass)) }

// estimate gives its interval to the change d, which rests on the draws beyond x.
func (c Change) estimate(x float64, d ci.Figure) ci.Estimate {
	e := c.Rule.Symmetric(d.Value, d.StdErr())
	if none(d) {
		return e
	}
	_, before := c.From.totals(x)
	_, after := c.To.totals(x)
	differing := 0
	for j := range before {
		if before[j] != after[j] {
			differing++
		}
	}
	if differing < len(before)/2 {
		e.Warnings = []ci.Warning{{Code: ci.FewTailPoints, Message: "the two losses differ in only a few draws of the tail, so the change may lie outside its interval: raise N"}}
	}
	return e
}

// smoothed returns the change in the quantile of this tail mass, averaged over a
// window of masses. The window is even in the logarithm of the mass, along which a
// quantile is nearly straight.
func (c Change) smoothed(mass float64) (d ci.Figure, ok bool) {
	return narrowed(min(widest, -math.Log(mass)/2), func(h float64) (ci.Figure, float64) {
		hi, lo := mass*math.Exp(h), mass*math.Exp(-h)
		more, fromLo, toLo := c.integral(hi)
		less, fromHi, toHi := c.integral(lo)
		return ci.Figure{}.Plus(1/(hi-lo), more.Plus(-1, less)), min(c.From.between(fromLo, fromHi), c.To.between(toLo, toHi))
	})
}

// TailProb estimates the change in the probability beyond x.
func (c Change) TailProb(x float64) ci.Estimate {
	at := func(x float64) (tail, excess ci.Figure) {
		fromTail, fromExcess := c.From.totals(x)
		toTail, toExcess := c.To.totals(x)
		return ci.Average(toTail, c.To.sizes).Plus(-1, ci.Average(fromTail, c.From.sizes)),
			ci.Average(toExcess, c.To.sizes).Plus(-1, ci.Average(fromExcess, c.From.sizes))
	}
	d, _ := at(x)
	mass := c.From.all.beyond(x).weight / c.From.draws
	// The widest window is as wide as the tail takes to fall to a third.
	reach := c.From.quantile(mass/3) - x
	if reach > 0 && numeric.Finite(reach) && c.From.stepAt(x) == 0 && c.To.stepAt(x) == 0 {
		smooth, ok := narrowed(widest/2, func(h float64) (ci.Figure, float64) {
			_, more := at(x - h*reach)
			_, less := at(x + h*reach)
			return ci.Figure{}.Plus(1/(2*h*reach), more.Plus(-1, less)), c.From.between(x-h*reach, x+h*reach)
		})
		if ok && (smooth.StdErr() < d.StdErr() || none(d)) {
			d = smooth
		}
	}
	return c.estimate(x, d)
}

// narrowed returns an average over a window, with weights that cancel its curvature.
// flat gives the plain average for the half-width h, and the draws that it rests on.
//
// The window is halved until its figure agrees with those of the next narrower ones,
// after Lepski (1990), and then once more, so that its bias is well below its noise.
// Far narrower ones rest on too few draws to judge by.
func narrowed(h float64, flat func(h float64) (average ci.Figure, draws float64)) (d ci.Figure, ok bool) {
	const agree, compared, mostWindows = 3.5, 3, 9
	var windows []ci.Figure
	var wider ci.Figure
	for ; len(windows) < mostWindows; h /= 2 {
		average, draws := flat(h)
		if !(draws >= leastDraws) {
			break
		}
		if !numeric.Finite(average.Value) && h > widest/64 { // the draws do not reach so far
			continue
		}
		if wider.Errors != nil {
			windows = append(windows, average.Plus(1.0/3, average.Plus(-1, wider)))
		}
		wider = average
	}
	agrees := func(k int) bool {
		return !slices.ContainsFunc(windows[k+1:min(k+1+compared, len(windows))], func(narrower ci.Figure) bool {
			gap := windows[k].Plus(-1, narrower)
			return !(math.Abs(gap.Value) <= agree*gap.StdErr()+1e-9*math.Abs(windows[k].Value))
		})
	}
	for k := range windows {
		if next := min(k+1, len(windows)-1); agrees(k) && agrees(next) {
			return windows[next], numeric.Finite(windows[next].Value)
		}
	}
	return d, false
}
