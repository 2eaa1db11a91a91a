package ask

import (
	"context"
	"math"

	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

// levels asks for VaR, ES and economic capital, and for what the run was worth.
func (q *inquiry) levels(context.Context) error {
	all, err := revisit.Measures(q.Sample, q.settings.Levels)
	if err != nil {
		return err
	}
	for _, m := range all {
		worth, err := q.crudeScenarios(m.Level)
		if err != nil {
			return err
		}
		q.warnOf(m)
		q.warn(m.EC.Warnings...)
		q.report.Levels = append(q.report.Levels, report.LevelReport{Measures: m, CrudeScenarios: worth})
	}
	return nil
}

// crudeScenarios returns how many would give ES as tightly, or 0 if the run cannot tell.
func (q *inquiry) crudeScenarios(level float64) (float64, error) {
	if q.Method == report.Crude {
		return float64(q.Sample.N()), nil // an estimate would only add noise
	}
	n, err := q.Sample.CrudeN(level)
	if !(0 < n && n < math.Inf(1)) {
		return 0, err
	}
	return math.Ceil(n), err
}
