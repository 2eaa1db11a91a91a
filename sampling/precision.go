package sampling

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/sequential"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/sampling/internal/estimate"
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
	return r.sequentially(ctx, r.record.Layout(), r.record.RelErr, r.record.N, r.record.FirstRound())
}

// sequentially adds rounds until the figures are within relErr, or so many calls are spent.
// With a first round of 0, it starts by judging the blocks that there are.
func (r *run) sequentially(ctx context.Context, layout *store.Layout, relErr float64, most, first int) error {
	loop := sequential.Loop{
		RelErr: relErr,
		First:  first,
		Drawn:  layout.Next.First - r.record.Spent,
		Skewed: r.record.ClimbShare > 0,
		Least:  2 * layout.Sections,
		Batch:  layout.Sections * r.record.FirstBlock,
		Left:   func() int { return most - layout.Next.First },
		Draw: func(n int) (float64, error) {
			if n > 0 {
				spans := layout.Round(n)
				r.record.LaidOut, r.record.Outcome = layout.Next, store.CutShort // as a checkpoint must say
				r.progress.Total = max(r.progress.Total, layout.Next.First)
				if err := r.draw(ctx, spans); err != nil {
					return 0, err
				}
			}
			return r.index().precision(r.record.RelErr)
		},
		Forecast: func(relErr float64, need int) {
			r.progress.RelErr = relErr
			r.progress.Total = r.record.Spent + need
		},
	}
	met, err := loop.Run()
	if err != nil {
		return err
	}
	r.record.Outcome = store.Capped
	if met {
		r.record.Outcome = store.Finished
	}
	return nil
}

// precision returns the widest relative half-width among the figures that relErr governs, or if
// that is 0 those of [Sample.Settled]. It is infinite while any of them rests on too few draws.
func (s *Sample) precision(relErr float64) (float64, error) {
	var worst float64
	note := func(e ci.Estimate, err error) error {
		worst = max(worst, e.RelErr())
		if estimate.HasCode(e.Warnings, ci.FewTailPoints) {
			worst = math.Inf(1)
		} else if relErr == 0 && estimate.HasCode(e.Warnings, ci.DominantWeights) { // a few times the draws may mend that
			worst = max(worst, 1.2*setting.DefaultRelErr)
		}
		return err
	}
	f := s.figures().AsDrawn()
	measure := [...]func(float64) (ci.Estimate, error){OfES: f.ES, OfVaR: f.VaR, OfEC: f.EC}[s.record.RelErrOf]
	if relErr == 0 {
		measure = func(p float64) (ci.Estimate, error) { return settling(f, p), nil }
	}
	for _, p := range s.record.Levels {
		e, err := measure(p)
		if err := note(e, err); err != nil {
			return 0, err
		}
		// Crude draws must be enough to have met an event that holds RelErr of the
		// tail, since its loss may be of any size.
		if Measure(s.record.RelErrOf) == OfES && !s.record.Tilted && (s.record.Greatest == nil || e.Value < *s.record.Greatest) {
			worst = max(worst, math.Sqrt(f.Unseen()/setting.TailMass(p)*relErr))
		}
	}
	for _, x := range s.record.Thresholds {
		e, err := f.TailProb(x)
		if relErr == 0 && e.Value == 0 && !s.leadsTo(x) {
			continue
		}
		if err := note(e, err); err != nil {
			return 0, err
		}
	}
	for _, output := range s.further {
		reached, err := output().precision(relErr)
		if err != nil {
			return 0, err
		}
		worst = max(worst, reached)
	}
	return worst, nil
}
