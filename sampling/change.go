package sampling

import (
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
)

// A Change compares two outputs of one run. Each figure is the second's less the
// first's. They come from the same draws, so most of their errors cancel, and
// outputs that are equal differ by exactly 0.
type Change struct{ from, to *Sample }

// Change returns the change from one of the model's outputs to another.
func (s *Sample) Change(from, to string) (c Change, err error) {
	if c.from, err = s.Output(from); err != nil {
		return Change{}, err
	}
	if c.to, err = s.Output(to); err != nil {
		return Change{}, err
	}
	return c, nil
}

// ES estimates the change in expected shortfall.
func (c Change) ES(p float64) (ci.Estimate, error) {
	from, to, err := c.both((*Sample).ES, p)
	if err != nil {
		return ci.Estimate{}, err
	}
	mass := setting.TailMass(p)
	d := c.integral(mass)
	return c.estimate(p, ci.Figure{}.Plus(1/mass, d), from, to), nil
}

// VaR estimates the change in value-at-risk.
//
// The difference of two quantiles is noisy, since each rests on one draw. So
// where the change varies smoothly with the level, it is averaged over the
// levels nearby. On an atom the interval allows for the step to the next one.
func (c Change) VaR(p float64) (ci.Estimate, error) {
	e, _, err := c.valueAtRisk(p)
	return e, err
}

// EC estimates the change in economic capital, VaR - E[L].
func (c Change) EC(p float64) (ci.Estimate, error) {
	from, to, err := c.both((*Sample).EC, p)
	if err != nil {
		return ci.Estimate{}, err
	}
	vaR, figure, err := c.valueAtRisk(p)
	if err != nil {
		return ci.Estimate{}, err
	}
	mean := c.to.meanFigure().Plus(-1, c.from.meanFigure())
	d := ci.Difference(vaR, c.to.rule.Symmetric(mean.Value, mean.StdErr()), figure.Correlation(mean))
	return c.to.warned(d, from.Warnings, to.Warnings), nil
}

func (c Change) both(measure func(*Sample, float64) (ci.Estimate, error), p float64) (from, to ci.Estimate, err error) {
	if from, err = measure(c.from, p); err == nil {
		to, err = measure(c.to, p)
	}
	return from, to, err
}

// integral returns the change in the integral of the quantile function over the
// tail of this mass, which is mass·ES.
func (c Change) integral(mass float64) ci.Figure {
	of := func(s *Sample) ci.Figure {
		q := s.tailQuantile(mass)
		return s.excess(q).Plus(mass, ci.Figure{Value: q})
	}
	return of(c.to).Plus(-1, of(c.from))
}

// estimate gives the change d its interval, and the warnings of both its ends.
func (c Change) estimate(p float64, d ci.Figure, from, to ci.Estimate) ci.Estimate {
	if same(d) {
		return c.to.warned(ci.Estimate{}, from.Warnings, to.Warnings)
	}
	if !numeric.AllFinite([]float64{d.Value, from.Lo, from.Hi, to.Lo, to.Hi}) {
		return c.to.warned(ci.Difference(to, from, 0))
	}
	x := c.from.tailQuantile(setting.TailMass(p))
	a, b := c.from.excess(x), c.to.excess(x)
	differing := 0
	for i := range a.totals {
		if a.totals[i] != b.totals[i] {
			differing++
		}
	}
	var doubts []ci.Warning
	if differing < len(a.totals)/2 {
		doubts = []ci.Warning{{Code: ci.FewTailPoints, Message: "the outputs differ in only a few draws of the tail, so the change may lie outside its interval: raise N"}}
	}
	return c.to.warned(c.to.rule.Symmetric(d.Value, d.StdErr()), from.Warnings, to.Warnings, doubts)
}

// same reports whether a change is 0 in every section.
func same(d ci.Figure) bool { return d.Value == 0 && d.StdErr() == 0 }

// valueAtRisk also returns the figure, if the estimate is one.
func (c Change) valueAtRisk(p float64) (ci.Estimate, ci.Figure, error) {
	from, to, err := c.both((*Sample).VaR, p)
	if err != nil {
		return ci.Estimate{}, ci.Figure{}, err
	}
	mass, apart := setting.TailMass(p), c.to.warned(ci.Difference(to, from, 0))
	if from.Value == to.Value && same(c.integral(mass)) {
		return c.estimate(p, ci.Figure{}, from, to), ci.Figure{}, nil
	}
	d, ok := c.smoothed(mass)
	if !ok {
		return apart, ci.Figure{}, nil
	}
	e := c.estimate(p, d, from, to)
	if step := max(c.from.stepAt(from.Value), c.to.stepAt(to.Value)); step > 0 {
		e.StdErr, e.Lo, e.Hi = math.Hypot(e.StdErr, step/3), e.Lo-step, e.Hi+step
		if !(e.Hi-e.Lo < apart.Hi-apart.Lo) {
			return apart, ci.Figure{}, nil
		}
	}
	return e, d, nil
}

// smoothed returns the change in the quantile of this tail mass, averaged over a
// window of masses with weights that cancel its curvature.
//
// The window is halved until its figure agrees with those of all narrower ones,
// after Lepski (1990), and then once more, so that its bias is well below its noise.
func (c Change) smoothed(mass float64) (d ci.Figure, ok bool) {
	const agree, mostWindows = 3.5, 8
	drawsIn := func(s *Sample, h float64) int {
		return s.from(s.tailQuantile(mass+h), one).count - s.beyond(s.tailQuantile(mass-h), one).count
	}
	var windows []ci.Figure
	var wider ci.Figure
	for h := min(mass, 1-mass) / 2; len(windows) < mostWindows && min(drawsIn(c.from, h), drawsIn(c.to, h)) >= fewPoints; h /= 2 {
		flat := ci.Figure{}.Plus(1/(2*h), c.integral(mass+h).Plus(-1, c.integral(mass-h)))
		if wider.Errors != nil {
			windows = append(windows, flat.Plus(1.0/3, flat.Plus(-1, wider)))
		}
		wider = flat
	}
	for k, w := range windows {
		if !slices.ContainsFunc(windows[k+1:], func(narrower ci.Figure) bool {
			gap := w.Plus(-1, narrower)
			return !(math.Abs(gap.Value) <= agree*gap.StdErr()+1e-9*math.Abs(w.Value))
		}) {
			d = windows[min(k+1, len(windows)-1)]
			return d, numeric.Finite(d.Value)
		}
	}
	return d, false
}

// stepAt returns the distance to the farther neighbour of x if x is an atom, and
// otherwise 0.
func (s *Sample) stepAt(x float64) (step float64) {
	if s.from(x, one).count-s.beyond(x, one).count < 2 {
		return 0
	}
	below, above := s.neighbours(x)
	for _, y := range []float64{below, above} {
		if numeric.Finite(y) {
			step = max(step, math.Abs(y-x))
		}
	}
	return step
}
