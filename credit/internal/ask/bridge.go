package ask

import (
	"context"
	"fmt"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

// bridge asks for the steps from the Basel capital to the model's, at each level.
func (q *inquiry) bridge(context.Context) error {
	if !q.atRunLevels() {
		q.assume(fmt.Sprintf("The stored run was aimed at %v. At other levels there is no large-pool VaR and no bridge, which need the portfolio.", q.Sample.Origin().Levels))
		return nil
	}
	for i := range q.report.Levels {
		l := &q.report.Levels[i]
		k := q.runLevel(l.Level)
		l.LargePool = q.Record.LargePool[k]
		before := ci.Estimate{}.Plus(q.Record.BaselCapital)
		for _, stage := range q.Record.Bridge {
			var step ci.Estimate
			switch {
			case stage.Last:
				step = ci.Difference(l.EC, before, 0)
				before = l.EC
			case stage.EC != nil:
				step = ci.Difference(stage.EC[k], before, 0)
				before = stage.EC[k]
			}
			step.Confidence = l.EC.Confidence
			l.Bridge = append(l.Bridge, report.BridgeStep{Name: stage.Name, EC: step})
		}
	}
	return nil
}
