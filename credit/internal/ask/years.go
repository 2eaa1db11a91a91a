package ask

import (
	"context"

	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

// years asks for the figures of each year before the horizon.
func (q *inquiry) years(context.Context) error {
	for t := 1; t < q.Record.Years; t++ {
		loss, err := q.Sample.Output(reduce.Year(t))
		if err != nil {
			return err
		}
		mean, err := loss.Mean()
		if err != nil {
			return err
		}
		levels, err := revisit.Measures(loss, q.settings.Levels)
		if err != nil {
			return err
		}
		q.warnOf(levels...)
		q.report.EarlierYears = append(q.report.EarlierYears, report.Year{Year: t, ExpectedLoss: mean.Value, Levels: levels})
	}
	return nil
}
