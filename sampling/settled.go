package sampling

import (
	"context"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling/internal/estimate"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// untilSettled goes on from a finished run of fixed size, up to the cap.
func (r *run) untilSettled(ctx context.Context) error {
	layout := r.record.Layout()
	layout.Next = r.record.LaidOut
	return r.sequentially(ctx, layout, setting.DefaultRelErr, r.settings.Cap, 0)
}

// Settled reports whether the figures at which the run was aimed are within about 10%, and rest
// on enough draws of even weight, with no doubt from tuning. At a level, the figure is the excess
// of ES over VaR. A threshold that no draw and no ladder has passed is left out.
func (s *Sample) Settled() bool {
	if s.empty() || s.record.Imported || s.law != nil && tune.Unsettled(s.law) {
		return false
	}
	reached, err := s.precision(0)
	return err == nil && reached <= setting.DefaultRelErr
}

// settling returns the figure by which a level is settled: the excess of ES over VaR. More draws
// mend neither an ES that does not exist nor one that is VaR, so then it is the chance of VaR.
func settling(f *estimate.Sample, p float64) ci.Estimate {
	v, err := f.VaR(p)
	if err != nil { // it is infinite
		return ci.Estimate{}
	}
	if es, err := f.ES(p); err == nil && es.Value > v.Value && !estimate.HasCode(es.Warnings, ci.InfiniteMean) {
		return es.Plus(-v.Value)
	}
	e, _ := f.TailProb(math.Nextafter(v.Value, math.Inf(-1))) // VaR is no NaN
	return e
}

// leadsTo reports whether a ladder of the sample has a rung at or beyond a loss.
func (s *Sample) leadsTo(x float64) bool {
	return s.law != nil && slices.ContainsFunc(s.law.Ladders, func(l proposals.Ladder) bool { return l.Output == s.output && l.Rungs[len(l.Rungs)-1].Loss >= x })
}
