package ask

import (
	"context"

	"github.com/tailrisk-go/tailrisk/credit/report"
)

// base asks for the figures of a stressed portfolio with no factor given.
func (q *inquiry) base(context.Context) error {
	stored := q.Record.Base
	if stored == nil {
		return nil
	}
	if stored.Pending() || !q.atRunLevels() {
		q.lackFurtherRuns("figures for the base of the stress")
		return nil
	}
	base := &report.Base{ExpectedLoss: stored.ExpectedLoss}
	for _, l := range q.report.Levels {
		m := stored.Levels[q.runLevel(l.Level)]
		q.warnOf(m)
		base.Levels = append(base.Levels, report.BaseLevel{Measures: m, StressedCapital: l.VaR.Plus(-base.ExpectedLoss)})
	}
	q.report.Base = base
	return nil
}
