package credit

import (
	"context"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Base holds the figures of a stressed portfolio with no factor given. They come from
// a second run, with the same settings.
type Base struct {
	ExpectedLoss float64     `json:"expected_loss"` // computed, not simulated
	Levels       []BaseLevel `json:"levels"`        // those of the report
}

// A BaseLevel holds the base's figures at one level.
type BaseLevel struct {
	Measures
	// StressedCapital is the stressed VaR less the base's expected loss, which is all
	// that has been provided for.
	StressedCapital ci.Estimate `json:"stressed_capital"`
}

// A baseProfile is a Base as it is stored. It has no Levels until the base has been run.
type baseProfile struct {
	ExpectedLoss float64
	Levels       []Measures // the run's
}

// runBase fills in b.
func (l *laidOut) runBase(ctx context.Context, s Settings, b *baseProfile) error {
	own := &laidOut{Portfolio: l.With(l.Exposures)}
	own.Given = nil
	if err := own.compile(nil, nil, "", s.Method); err != nil {
		return err
	}
	sample, err := s.draw(ctx, own.model.Spec(), nil, nil)
	levels := make([]Measures, len(s.Levels))
	for k := 0; k < len(levels) && err == nil; k++ {
		levels[k], err = measuresOf(sample, s.Levels[k])
	}
	if err != nil {
		return err
	}
	*b = baseProfile{own.exact.ExpectedLoss, levels}
	return l.saver.note(ctx)
}

// addBase adds that of a stress, unless b is nil.
func (r *Report) addBase(b *baseProfile, sample *sampling.Sample, levels []float64) {
	if b == nil {
		return
	}
	if aimed := aimedAt(sample, levels); !aimed || b.Levels == nil {
		r.lacks("figures for the base of the stress", whyNoSideRun(sample, aimed))
		return
	}
	r.Base = &Base{ExpectedLoss: b.ExpectedLoss}
	for _, l := range r.Levels {
		base := b.Levels[slices.Index(sample.Origin().Levels, l.Level)]
		r.Base.Levels = append(r.Base.Levels, BaseLevel{base, l.VaR.Plus(-b.ExpectedLoss)})
		r.addWarnings(slices.Concat(base.VaR.Warnings, base.ES.Warnings))
	}
}
