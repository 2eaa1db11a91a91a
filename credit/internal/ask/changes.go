package ask

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// changes asks for the what-ifs and the comparison, as far as they are known at the levels.
func (q *inquiry) changes(context.Context) error {
	all := q.Record.Changes
	known := slices.DeleteFunc(slices.Clone(all), func(c record.Change) bool {
		return c.Pending() || c.Paired != nil && !q.atRunLevels()
	})
	if missing := len(all) - len(known); missing > 0 {
		q.lackFurtherRuns(fmt.Sprintf("figures for %d of %s", missing, text.Count(len(all), "change")))
	}
	changes := make([]report.Change, len(known))
	err := stream.RunBlocks(context.Background(), q.settings.Workers, len(known), func(_ context.Context, _, k int) (err error) {
		changes[k], err = q.between(revisit.Unchanged(q.Record.Greatest), known[k])
		return err
	})
	if err != nil {
		return err
	}
	for _, c := range changes {
		q.addChange(c)
	}
	return nil
}

// deals lists those that the run priced.
func (q *inquiry) deals(context.Context) error {
	for _, d := range q.Deals {
		c := report.Change{Name: d.Name, Kind: report.Deal, Exposure: d.Exposure, ExpectedLoss: d.ExpectedLoss}
		for k, price := range d.Prices {
			own := q.report.Levels[k]
			price.VaR.Warnings = slices.Concat(own.VaR.Warnings, price.VaR.Warnings)
			price.ES.Warnings = slices.Concat(own.ES.Warnings, price.ES.Warnings)
			addLevel(&c, own.Level, price)
		}
		q.addChange(c)
	}
	q.lackOn(q.DealsErr, "prices for some of the deals")
	return nil
}

// between returns the figures of a change, less those of an earlier one.
func (q *inquiry) between(from, to record.Change) (report.Change, error) {
	c := report.Change{Name: to.Name, Kind: to.Kind, Exposure: to.Exposure - from.Exposure, ExpectedLoss: to.ExpectedLoss - from.ExpectedLoss}
	prices, err := q.prices(from, to)
	if err != nil {
		return c, err
	}
	for k, level := range q.settings.Levels {
		addLevel(&c, level, prices[k])
	}
	for _, next := range to.Steps {
		step, err := q.between(from, next)
		if err != nil {
			return c, err
		}
		c.Steps = append(c.Steps, step)
		from = next
	}
	for k := range c.Levels {
		reconcile(&c, k, func(m *report.Measures) *ci.Estimate { return &m.VaR })
		reconcile(&c, k, func(m *report.Measures) *ci.Estimate { return &m.ES })
	}
	return c, nil
}

// prices returns that of a change at each level: from its own runs, or else from the sample.
func (q *inquiry) prices(from, to record.Change) (prices []record.Price, err error) {
	if to.Paired == nil {
		return revisit.Difference(q.Sample, from, to, q.settings.Levels, q.report.Confidence)
	}
	for _, level := range q.settings.Levels {
		prices = append(prices, to.Paired[q.runLevel(level)])
	}
	return prices, nil
}

func addLevel(c *report.Change, level float64, p record.Price) {
	c.Levels = append(c.Levels, report.Measures{Level: level, VaR: p.VaR, ES: p.ES, EC: p.VaR.Plus(-c.ExpectedLoss)})
}

// reconcile makes the steps add up in one measure, at the level k. Each has a window of levels
// of its own, or runs, which leaves a gap as small as their errors; they share it by their variances.
func reconcile(c *report.Change, k int, measure func(*report.Measures) *ci.Estimate) {
	weight := func(e *ci.Estimate) float64 { return min(e.StdErr*e.StdErr+1e-24*e.Value*e.Value, 1e300) }
	gap, variance := measure(&c.Levels[k]).Value, 0.0
	for _, step := range c.Steps {
		e := measure(&step.Levels[k])
		gap -= e.Value
		variance += weight(e)
	}
	if !(variance > 0) {
		return
	}
	for _, step := range c.Steps {
		l := &step.Levels[k]
		e := measure(l)
		moved := e.Plus(gap * (weight(e) / variance))
		e.Value, e.Lo, e.Hi = moved.Value, min(e.Lo, moved.Lo), max(e.Hi, moved.Hi)
		l.EC = l.VaR.Plus(-step.ExpectedLoss)
	}
}

func (q *inquiry) addChange(c report.Change) {
	q.dropRounding(&c)
	q.warnOf(c.Levels...)
	for k := range c.Steps {
		q.dropRounding(&c.Steps[k])
		q.warnOf(c.Steps[k].Levels...)
	}
	q.report.Changes = append(q.report.Changes, c)
}

// dropRounding makes 0 of a figure that is only the rounding of the report's own.
func (q *inquiry) dropRounding(c *report.Change) {
	const rounding = 1e-11
	r := q.report
	if math.Abs(c.Exposure) < rounding*math.Abs(r.Exposure) {
		c.Exposure = 0
	}
	if math.Abs(c.ExpectedLoss) < rounding*math.Abs(r.ExpectedLoss) {
		c.ExpectedLoss = 0
	}
	for k := range c.Levels {
		l := &c.Levels[k]
		for _, e := range []*ci.Estimate{&l.VaR, &l.ES, &l.EC} {
			if max(e.Hi, -e.Lo) < rounding*math.Abs(r.Levels[k].ES.Value) {
				e.Value, e.StdErr, e.Lo, e.Hi = 0, 0, 0, 0
			}
		}
	}
}
