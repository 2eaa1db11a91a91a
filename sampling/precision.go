package sampling

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// A Measure is the figure that RelErr governs at each level.
type Measure int

// The measures.
const (
	OfES Measure = iota
	OfVaR
	OfEC
)

var measureNames = []string{OfES: "es", OfVaR: "var", OfEC: "ec"}

// String returns "es", "var" or "ec".
func (m Measure) String() string {
	if m < OfES || m > OfEC {
		return fmt.Sprintf("Measure(%d)", int(m))
	}
	return measureNames[m]
}

// MarshalText returns the measure's name.
func (m Measure) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads a measure's name, in any letter case.
func (m *Measure) UnmarshalText(text []byte) error {
	k := slices.Index(measureNames, strings.ToLower(string(text)))
	if k < 0 {
		return fmt.Errorf("sampling: the measure is %q, want es, var or ec", text)
	}
	*m = Measure(k)
	return nil
}

// untilPrecise draws round after round, until RelErr is met or N is spent.
func (r *run) untilPrecise(ctx context.Context) error {
	if err := r.resume(ctx); err != nil {
		return err
	}
	l := r.record.Layout()
	r.record.Outcome = store.CutShort // as a checkpoint must say
	margin := 1.0
	if r.record.FirstBlock > 0 { // so short a round must not pass by luck
		margin = 0.8
	}
	for more := r.record.FirstRound(); ; margin = 1 {
		spans := l.Round(more)
		r.record.LaidOut, r.progress.Total = l.Next, max(r.progress.Total, l.Next.First)
		if err := r.draw(ctx, spans); err != nil {
			return err
		}
		reached, err := r.index().precision()
		left := r.record.N - l.Next.First
		switch {
		case err != nil:
			return err
		case reached <= r.record.RelErr*margin || reached <= r.record.RelErr && left == 0:
			r.record.Outcome = store.Finished
			return nil
		case left == 0:
			r.record.Outcome = store.Capped
			return nil
		}
		// Go most of the way to the projected need: larger blocks are stratified
		// better, and may get there sooner. Each check is a chance to stop on a
		// standard error that is too small, so they are kept few.
		drawn := float64(l.Next.First - r.record.Spent)
		need := math.Min(drawn*(reached/r.record.RelErr)*(reached/r.record.RelErr), drawn+float64(left))
		more = int(max(min(0.85*need, 8*drawn)-drawn, drawn/4))
		if whole := l.Sections * r.record.FirstBlock; r.record.FirstBlock > 0 {
			// With few draws the standard error is noisy, so the next check should
			// pass with room to spare. Such a model is quickest in whole batches.
			if need < 8*drawn {
				more = int(max(1.3*need-drawn, drawn/2))
			}
			more = (more + whole - 1) / whole * whole
		}
		if left-more < 2*l.Sections {
			more = left
		}
		r.progress.Total, r.progress.RelErr = r.record.Spent+int(min(need, 1<<62)), reached
	}
}

// precision returns the widest relative half-width among the figures that
// RelErr governs. It is infinite while any of them rests on too few draws.
func (s *Sample) precision() (float64, error) {
	var worst float64
	note := func(e ci.Estimate, err error) error {
		worst = max(worst, e.RelErr())
		if hasCode(e.Warnings, ci.FewTailPoints) {
			worst = math.Inf(1)
		}
		return err
	}
	for _, p := range s.record.Levels {
		e, err := [...]func(float64) (ci.Estimate, error){OfES: s.ES, OfVaR: s.VaR, OfEC: s.EC}[s.record.RelErrOf](p)
		if err := note(e, err); err != nil {
			return 0, err
		}
		// Crude draws must be enough to have met an event that holds RelErr of the
		// tail, since its loss may be of any size.
		if Measure(s.record.RelErrOf) == OfES && !s.record.Tilted && (s.record.Greatest == nil || e.Value < *s.record.Greatest) {
			worst = max(worst, math.Sqrt(s.unseen()/setting.TailMass(p)*s.record.RelErr))
		}
	}
	for _, x := range s.record.Thresholds {
		if err := note(s.TailProb(x)); err != nil {
			return 0, err
		}
	}
	for _, output := range s.further {
		reached, err := output().precision()
		if err != nil {
			return 0, err
		}
		worst = max(worst, reached)
	}
	return worst, nil
}
