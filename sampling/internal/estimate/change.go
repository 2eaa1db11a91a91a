package estimate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/paired"
	"github.com/tailrisk-go/tailrisk/internal/setting"
)

// A Change compares two outputs of one run. Each figure is the second's less the first's.
type Change struct {
	From, To *Sample
	Step     float64 // of a parameter, to give figures per unit of it; or 0
}

// perUnit divides a change by the step.
func (c Change) perUnit(e ci.Estimate) ci.Estimate {
	if c.Step != 0 {
		e.Value, e.StdErr, e.Lo, e.Hi = e.Value/c.Step, e.StdErr/c.Step, e.Lo/c.Step, e.Hi/c.Step
	}
	return e
}

// ES estimates the change in expected shortfall.
func (c Change) ES(p float64) (ci.Estimate, error) {
	from, to, err := c.both((*Sample).ES, p)
	if err != nil {
		return ci.Estimate{}, err
	}
	return c.perUnit(c.warned(c.paired().ES(setting.TailMass(p)), from, to)), nil
}

// TailProb estimates the change in P(L > x).
func (c Change) TailProb(x float64) (ci.Estimate, error) {
	from, to, err := c.both((*Sample).TailProb, x)
	if err != nil {
		return ci.Estimate{}, err
	}
	return c.perUnit(c.warned(c.paired().TailProb(x), from, to)), nil
}

// VaR estimates the change in value-at-risk.
func (c Change) VaR(p float64) (ci.Estimate, error) {
	e, _, err := c.valueAtRisk(p)
	return c.perUnit(e), err
}

// EC estimates the change in economic capital.
func (c Change) EC(p float64) (ci.Estimate, error) {
	from, to, err := c.both((*Sample).EC, p)
	if err != nil {
		return ci.Estimate{}, err
	}
	vaR, figure, err := c.valueAtRisk(p)
	if err != nil {
		return ci.Estimate{}, err
	}
	mean := c.mean()
	d := ci.Difference(vaR, c.To.rule.Symmetric(mean.Value, mean.StdErr()), figure.Correlation(mean))
	return c.perUnit(c.To.warned(d, from.Warnings, to.Warnings)), nil
}

// mean returns the change in the mean. Sums are subtracted before they are averaged, so that the
// rounding of a large constant in both shows in the spread of the sections.
func (c Change) mean() ci.Figure {
	from, to := c.From, c.To
	if from.record.KnownMean != nil || to.record.KnownMean != nil {
		return to.meanFigure().Plus(-1, from.meanFigure())
	}
	if to.record.Blocks[0].Mean == 0 {
		totals := to.from(math.Inf(-1), identity).totals
		floats.Sub(totals, from.from(math.Inf(-1), identity).totals)
		return ci.Average(totals, to.sizes)
	}
	totals, sizes := make([]float64, len(to.sections)), make([]float64, len(to.sections))
	for j, section := range to.sections {
		for k, b := range section.blocks {
			totals[j] += b.MeanTotal - from.sections[j].blocks[k].MeanTotal
			sizes[j] += float64(b.Mean)
		}
	}
	excess := to.excess(to.record.MeanCap(0)).Plus(-1, from.excess(from.record.MeanCap(0)).Figure)
	return ci.Average(totals, sizes).Plus(1, excess)
}

func (c Change) both(measure func(*Sample, float64) (ci.Estimate, error), p float64) (from, to ci.Estimate, err error) {
	if from, err = measure(c.From, p); err == nil {
		to, err = measure(c.To, p)
	}
	return from, to, err
}

func (c Change) paired() paired.Change {
	return paired.Change{From: c.From.ranked(), To: c.To.ranked(), Rule: c.To.rule}
}

// warned gives a change the warnings of both its ends. If one of those is unbounded,
// so is the change, unless it is exactly 0.
func (c Change) warned(d, from, to ci.Estimate) ci.Estimate {
	if (d.Value != 0 || d.StdErr != 0) && !numeric.AllFinite([]float64{d.Value, from.Lo, from.Hi, to.Lo, to.Hi}) {
		return c.To.warned(ci.Difference(to, from, 0))
	}
	return c.To.warned(d, from.Warnings, to.Warnings)
}

// valueAtRisk also returns the figure, if the estimate is one.
func (c Change) valueAtRisk(p float64) (ci.Estimate, ci.Figure, error) {
	from, to, err := c.both((*Sample).VaR, p)
	if err != nil {
		return ci.Estimate{}, ci.Figure{}, err
	}
	d, figure := c.paired().VaR(setting.TailMass(p), func() ci.Estimate { return ci.Difference(to, from, 0) })
	return c.warned(d, from, to), figure, nil
}

// rank returns the sample's law, for a change.
func (s *Sample) rank() *paired.Law {
	var sections []paired.Section
	for j, c := range s.sections {
		sections = append(sections, paired.Section{Loss: c.loss, Weight: c.weight, Count: c.count, Size: s.sizes[j]})
	}
	return paired.New(sections)
}
