package credit

import (
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/change"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/credit/internal/revisit"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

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

// pending reports whether the change still waits for runs of its own.
func (c changeProfile) pending() bool {
	return c.Output == "" && c.Paired == nil || slices.ContainsFunc(c.Steps, changeProfile.pending)
}

// mostInGroup is the most what-ifs that share a run. Each is an output, and needs
// scenarios aimed at it, so the cost of one run grows with their square.
const mostInGroup = 20

// groupWhatIfs checks them all, sorts them into groups, and returns the changes of the first.
func (l *laidOut) groupWhatIfs(w *WhatIfs) (first []change.Change, err error) {
	if w == nil {
		return nil, nil
	}
	scenarios, err := change.Scenarios(w.Edits)
	if err != nil {
		return nil, err
	}
	runs := (len(scenarios) + mostInGroup - 1) / mostInGroup
	l.groups = slices.Collect(slices.Chunk(scenarios, (len(scenarios)+runs-1)/runs))
	var noted []change.Change
	for g, group := range l.groups {
		changes, err := change.WhatIfs(l.Portfolio, group...)
		if err != nil {
			return nil, err
		}
		for _, c := range changes {
			noted = append(noted, change.Change{Name: c.Name, Notes: c.Notes})
		}
		if g == 0 {
			first = changes
		}
	}
	l.notes = change.Assumptions(noted)
	return first, nil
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
		profiles[k].Name = c.Name
	}
	for _, f := range profiles[:len(whatIfs)] {
		f.Kind = "what-if"
		l.changes = append(l.changes, f)
	}
	for g := 1; g < len(l.groups); g++ {
		for _, edits := range l.groups[g] {
			l.changes = append(l.changes, changeProfile{Name: edits[0].Scenario, Kind: "what-if"})
		}
	}
	if steps != nil {
		l.notes = append(l.notes, steps[0].Notes...)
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
		total = total.Plus(rows[i].TotalEAD())
	}
	return total.Value()
}
