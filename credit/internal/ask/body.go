package ask

import (
	"context"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// body asks for the figures of the body of the loss, and keeps those with no doubt of their own.
func (q *inquiry) body(context.Context) error {
	deviation, err := q.Sample.StdDev()
	if err != nil {
		return err
	}
	if e, ok := sound(deviation); ok {
		q.report.StdDev = e
	}
	for _, level := range []float64{0.5, 0.75, 0.9, 0.95, 0.99} {
		quantile, err := q.Sample.VaR(level)
		if e, ok := sound(quantile); ok && err == nil {
			q.report.Quantiles = append(q.report.Quantiles, report.Point{At: level, Estimate: e})
		}
	}
	return nil
}

// sound returns e without the warning that the run aimed elsewhere, and reports whether it is fit to show.
func sound(e ci.Estimate) (ci.Estimate, bool) {
	e.Warnings = slices.DeleteFunc(e.Warnings, func(w ci.Warning) bool { return w.Code == ci.OffTarget })
	return e, !doubted(e) && numeric.Finite(e.Hi-e.Lo)
}

// doubted reports whether e has a warning beyond those of the whole run.
func doubted(e ci.Estimate) bool {
	return slices.ContainsFunc(e.Warnings, func(w ci.Warning) bool {
		return w.Code != ci.Partial && w.Code != ci.RelErrNotReached && w.Code != ci.Unsettled
	})
}
