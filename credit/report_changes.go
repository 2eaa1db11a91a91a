package credit

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/internal/text"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Change holds the figures of a changed portfolio, less those of the report's own.
// Both come from the same scenarios, so most of their errors cancel.
type Change struct {
	Name         string     `json:"name"`
	Kind         string     `json:"kind,omitempty"` // "what-if", "comparison" or "deal"; empty for a step
	Exposure     float64    `json:"exposure"`
	ExpectedLoss float64    `json:"expected_loss"` // computed, not simulated
	Levels       []Measures `json:"levels"`

	// Steps add up to a comparison. They are new, repaid, exposure, rating, LGD and
	// correlation, each taken on top of those before it. Maturity, coupon and values
	// come before rating, if they changed.
	Steps []Change `json:"steps,omitempty"`
}

// unchanged returns the profile of the base, whose greatest loss is given.
func unchanged(greatest float64) changeProfile {
	return changeProfile{Output: reduce.Base, Greatest: greatest}
}

// since returns the change to c from an earlier one.
func (c changeProfile) since(from changeProfile, sample *sampling.Sample, levels []float64, confidence float64) (Change, error) {
	out := Change{Name: c.Name, Kind: c.Kind, Exposure: c.Exposure - from.Exposure, ExpectedLoss: c.ExpectedLoss - from.ExpectedLoss}
	for _, level := range levels {
		l := Measures{Level: level, VaR: ci.Estimate{Confidence: confidence}, ES: ci.Estimate{Confidence: confidence}}
		if c.Paired != nil {
			k := slices.Index(sample.Origin().Levels, level)
			l.VaR, l.ES = c.Paired[k].VaR, c.Paired[k].ES
		} else if c.Output != from.Output {
			d, err := sample.Change(from.Output, c.Output)
			if err != nil {
				return out, err
			}
			var errVaR, errES error
			l.VaR, errVaR = d.VaR(level)
			if l.ES, errES = d.ES(level); errVaR != nil || errES != nil {
				return out, errors.Join(errVaR, errES)
			}
			if l.ES.Warnings != nil && (c.certain(sample, level) || from.certain(sample, level)) {
				l.ES.Warnings = slices.DeleteFunc(l.ES.Warnings, func(w ci.Warning) bool { return w.Code == ci.NothingBeyond })
			}
		}
		l.EC = l.VaR.Plus(-out.ExpectedLoss)
		out.Levels = append(out.Levels, l)
	}
	last := from
	for _, step := range c.Steps {
		s, err := step.since(last, sample, levels, confidence)
		if err != nil {
			return out, err
		}
		out.Steps, last = append(out.Steps, s), step
	}
	out.reconcile()
	return out, nil
}

// certain reports whether VaR is the greatest loss that the changed book can have.
func (c changeProfile) certain(sample *sampling.Sample, level float64) bool {
	own, err := sample.Output(c.Output)
	if err != nil {
		return false
	}
	vaR, err := own.VaR(level)
	return err == nil && vaR.Value >= c.Greatest*(1-1e-12)
}

// reconcile makes the steps add up. Each has a window of levels of its own, or runs, which
// leaves a gap as small as their errors; they share it by their variances.
func (c *Change) reconcile() {
	weight := func(e *ci.Estimate) float64 { return min(e.StdErr*e.StdErr+1e-24*e.Value*e.Value, 1e300) }
	for k := range c.Levels {
		for _, of := range []func(*Measures) *ci.Estimate{func(m *Measures) *ci.Estimate { return &m.VaR }, func(m *Measures) *ci.Estimate { return &m.ES }} {
			gap, variance := of(&c.Levels[k]).Value, 0.0
			for _, s := range c.Steps {
				gap, variance = gap-of(&s.Levels[k]).Value, variance+weight(of(&s.Levels[k]))
			}
			for j := 0; j < len(c.Steps) && variance > 0; j++ {
				l := &c.Steps[j].Levels[k]
				e := of(l)
				moved := e.Plus(gap * (weight(e) / variance))
				e.Value, e.Lo, e.Hi = moved.Value, min(e.Lo, moved.Lo), max(e.Hi, moved.Hi)
				l.EC = l.VaR.Plus(-c.Steps[j].ExpectedLoss)
			}
		}
	}
}

// addChanges adds those that are known at the levels of s.
func (r *Report) addChanges(f *profile, sample *sampling.Sample, s Settings) error {
	aimed := aimedAt(sample, s.Levels)
	known := slices.DeleteFunc(slices.Clone(f.Changes), func(c changeProfile) bool { return c.pending() || c.Paired != nil && !aimed })
	if missing := len(f.Changes) - len(known); missing > 0 {
		r.lacks(fmt.Sprintf("figures for %d of %s", missing, text.Count(len(f.Changes), "change")), whyNoSideRun(sample, aimed))
	}
	base, changes := unchanged(f.Greatest), make([]Change, len(known))
	err := stream.RunBlocks(context.Background(), s.workers(), len(changes), func(_ context.Context, _, k int) (err error) {
		changes[k], err = known[k].since(base, sample, s.Levels, r.Confidence)
		return err
	})
	for _, c := range changes {
		r.addChange(c)
	}
	return err
}

func (r *Report) addChange(c Change) {
	c.dropRounding(r)
	r.Changes = append(r.Changes, c)
	for _, part := range append([]Change{c}, c.Steps...) {
		for _, l := range part.Levels {
			r.addWarnings(slices.Concat(l.VaR.Warnings, l.ES.Warnings))
		}
	}
}

// dropRounding makes 0 of a figure that is only the rounding of the report's own.
func (c *Change) dropRounding(r *Report) {
	const rounding = 1e-11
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
	for k := range c.Steps {
		c.Steps[k].dropRounding(r)
	}
}
