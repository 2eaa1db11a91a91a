package record

import (
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

// Further holds the figures that may need runs after the main one. Those fill it in as they finish.
type Further struct {
	Changes []Change
	Base    *Base              `json:",omitempty"` // nil unless factors are given
	Deals   map[string][]Price `json:",omitempty"` // of those that had runs of their own
}

// A Change holds the exact figures of a what-if or a comparison, and says where its loss is.
type Change struct {
	Name, Kind             string
	Output                 string   // of the sample, that has the changed loss
	Exposure, ExpectedLoss float64  // less the portfolio's
	Greatest               float64  // loss, after the change
	Steps                  []Change `json:",omitempty"` // each from the portfolio

	// Paired, unless it is nil, has the change at the run's levels in place of an output.
	// A step's is from the step before.
	Paired []Price `json:",omitempty"`
}

// A Price is what a change adds to the figures at one level.
type Price struct{ VaR, ES ci.Estimate }

// A Base holds the figures of a stressed portfolio with no factor given.
type Base struct {
	ExpectedLoss float64
	Levels       []report.Measures // the run's; nil until the base has been run
}

// Pending reports whether the change still waits for runs of its own.
func (c Change) Pending() bool {
	return c.Output == "" && c.Paired == nil || slices.ContainsFunc(c.Steps, Change.Pending)
}

// Pending reports whether there is a base, which still waits for its run.
func (b *Base) Pending() bool { return b != nil && b.Levels == nil }

// Pending reports whether any further run is still to be made.
func (f *Further) Pending() bool {
	return f.Base.Pending() || slices.ContainsFunc(f.Changes, Change.Pending)
}

// Adopt takes the results that f lacks from another record of the same run.
func (f *Further) Adopt(other Further) {
	if f.Base.Pending() && other.Base != nil {
		f.Base = other.Base
	}
	adoptChanges(f.Changes, other.Changes)
	if f.Deals == nil {
		f.Deals = other.Deals
	}
}

func adoptChanges(own, others []Change) {
	if len(own) != len(others) {
		return
	}
	for k, other := range others {
		c := &own[k]
		if c.Output == "" && c.Paired == nil && other.Paired != nil {
			c.Exposure, c.ExpectedLoss, c.Paired = other.Exposure, other.ExpectedLoss, other.Paired
		}
		adoptChanges(c.Steps, other.Steps)
	}
}
