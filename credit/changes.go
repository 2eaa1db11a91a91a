package credit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/change"
	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/stream"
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
	// correlation, each taken on top of those before it.
	Steps []Change `json:"steps,omitempty"`
}

// A changeProfile holds the exact figures of a change, and the output that has its loss.
type changeProfile struct {
	Name, Kind, Output               string
	Exposure, ExpectedLoss, Greatest float64
	Steps                            []changeProfile `json:",omitempty"` // each from the base

	// Paired, unless it is nil, has the change at the run's levels in place of an output.
	// A step's is from the step before.
	Paired []revisit.Price `json:",omitempty"`
	apart  *side           // what that is to come from
}

// changesOf returns those of the what-ifs, and the steps of the comparison.
func (s Settings) changesOf(p *portfolio.Portfolio) (whatIfs, steps []change.Change, err error) {
	if s.WhatIfs != nil {
		if whatIfs, err = change.WhatIfs(p, s.WhatIfs.edits()); err != nil {
			return nil, nil, err
		}
	}
	if s.Compare != nil {
		steps, err = change.Steps(p, s.Compare.inner())
	}
	return whatIfs, steps, err
}

// addChanges lays out the changes as variants of the book or, if the noise of a few names
// makes the tail before or after one, for runs of their own.
func (l *laidOut) addChanges(whatIfs, steps []change.Change, compared string, method Method) error {
	all := slices.Concat(whatIfs, steps)
	if len(all) == 0 {
		return nil
	}
	sides, err := l.sidesOf(all, len(whatIfs), method)
	if err != nil {
		return err
	}
	var variants []change.Change
	for k, c := range all {
		if sides[k] == nil {
			variants = append(variants, c)
		}
	}
	laid, err := l.addVariants(variants)
	if err != nil {
		return err
	}
	profiles := make([]changeProfile, len(all))
	for k, c := range all {
		if s := sides[k]; s != nil {
			profiles[k] = changeProfile{Exposure: s.exposure - exposureOf(l.Exposures), ExpectedLoss: s.exact.ExpectedLoss - l.exact.ExpectedLoss, apart: s}
		} else {
			profiles[k], laid = laid[0], laid[1:]
		}
		profiles[k].Name, l.notes = c.Name, append(l.notes, c.Notes...)
	}
	for _, f := range profiles[:len(whatIfs)] {
		f.Kind = "what-if"
		l.changes = append(l.changes, f)
	}
	if steps != nil {
		whole := profiles[len(all)-1]
		whole.Name, whole.Kind, whole.Steps = compared, "comparison", profiles[len(whatIfs):]
		l.changes = append(l.changes, whole)
	}
	return nil
}

// addVariants makes the changes further outputs of the model.
func (l *laidOut) addVariants(all []change.Change) ([]changeProfile, error) {
	if all == nil {
		return nil, nil
	}
	rows, cellOf := change.Cells(l.Portfolio, all)
	exacts := make([]book.Exact, len(rows))
	for k := range rows {
		cell, exact, err := l.family.Book(l.With(rows[k]))
		if err != nil {
			return nil, err
		}
		l.variants.Cells, exacts[k] = append(l.variants.Cells, cell), exact
	}
	profiles := make([]changeProfile, len(all))
	for k, c := range all {
		f := changeProfile{Output: reduce.Base, Greatest: l.exact.GreatestLoss}
		if like := slices.IndexFunc(all[:k], c.Like); like >= 0 {
			f = profiles[like]
		} else if !c.Like(change.Change{}) {
			after, exact, err := l.family.Book(l.With(c.After))
			if err != nil {
				return nil, err
			}
			v := reduce.Variant{Name: fmt.Sprint(k + 1), After: after}
			for _, i := range c.Touched {
				v.Without = append(v.Without, int(cellOf[i]))
			}
			v.Without = slices.Compact(slices.Sorted(slices.Values(v.Without)))
			f.Output, f.Exposure, f.ExpectedLoss, f.Greatest = v.Name, exposureOf(c.After), exact.ExpectedLoss, f.Greatest+exact.GreatestLoss
			for _, cell := range v.Without {
				f.Exposure, f.ExpectedLoss, f.Greatest = f.Exposure-exposureOf(rows[cell]), f.ExpectedLoss-exacts[cell].ExpectedLoss, f.Greatest-exacts[cell].GreatestLoss
			}
			if math.Abs(f.Exposure) < 1e-13*math.Abs(exposureOf(c.After)) { // rounding
				f.Exposure = 0
			}
			v.ExpectedLoss = l.exact.ExpectedLoss + f.ExpectedLoss
			l.variants.List = append(l.variants.List, v)
		}
		profiles[k] = f
	}
	return profiles, nil
}

func exposureOf(rows []portfolio.Exposure) float64 {
	var total numeric.Sum
	for i := range rows {
		total = total.Plus(portfolio.RowExposure(&rows[i]))
	}
	return total.Value()
}

// since returns the change to c from an earlier one.
func (c changeProfile) since(from changeProfile, sample *sampling.Sample, levels []float64, confidence float64) (Change, error) {
	out := Change{Name: c.Name, Kind: c.Kind, Exposure: c.Exposure - from.Exposure, ExpectedLoss: c.ExpectedLoss - from.ExpectedLoss}
	if math.Abs(out.Exposure) < 1e-12*math.Abs(c.Exposure) { // rounding
		out.Exposure = 0
	}
	for _, level := range levels {
		l := Measures{Level: level, VaR: ci.Estimate{Confidence: confidence}, ES: ci.Estimate{Confidence: confidence}}
		if c.Paired != nil {
			k := slices.Index(sample.Origin().Levels, level)
			if k < 0 || k >= len(c.Paired) {
				return out, fmt.Errorf("credit: the change %.60q had runs of its own, so it is known only at the levels %v", c.Name, sample.Origin().Levels)
			}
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

// addChanges adds those that the run drew.
func (r *Report) addChanges(f *profile, sample *sampling.Sample, s Settings) error {
	base, changes := changeProfile{Output: reduce.Base, Greatest: f.Greatest}, make([]Change, len(f.Changes))
	err := stream.RunBlocks(context.Background(), s.workers(), len(changes), func(_ context.Context, _, k int) (err error) {
		changes[k], err = f.Changes[k].since(base, sample, s.Levels, r.Confidence)
		return err
	})
	for _, c := range changes {
		r.addChange(c)
	}
	return err
}

func (s Settings) workers() int { return cmp.Or(s.Workers, runtime.GOMAXPROCS(0)) }

func (r *Report) addChange(c Change) {
	r.Changes = append(r.Changes, c)
	for _, part := range append([]Change{c}, c.Steps...) {
		for _, l := range part.Levels {
			r.addWarnings(slices.Concat(l.VaR.Warnings, l.ES.Warnings))
		}
	}
}
