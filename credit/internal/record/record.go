// Package record defines what a run knows beside its sample. A saved run stores it as
// JSON, so that a report needs no portfolio.
//
// The names of the fields are a file format. Embedding keeps the JSON flat.
package record

import (
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

// A Record is all that a report takes from the portfolio, and from runs other than the main one.
type Record struct {
	Totals
	Heading
	Given     map[string]float64 // the factors that are held fixed
	Loss      *float64           // whose chance the run was asked for
	Defaulted report.Defaulted
	Valuation *report.Valuation
	Law
	Notes
	Basel
	Further
	Allocation
	Factors *FactorMap
}

// Totals are the exact sums over a portfolio.
type Totals struct {
	Obligors, Loans int
	Exposure        float64
	Greatest        float64 // loss; 0 in a label of version 1
	UntiedLoss      float64 // 0 unless tied LGDs raise the expected loss above it
}

// A Heading is the one that the run was given for its report.
type Heading struct{ Title, Date, Unit string }

// A Law holds the horizon and the copula.
type Law struct {
	Years       int
	Persistence float64
	DoF         float64
}

// Basel holds the capital of the IRB formula, and the bridge from it to the model's.
type Basel struct {
	BaselCapital  float64
	BaselMaturity string    `json:",omitempty"`
	LargePool     []float64 // VaR, at each level of the run
	AddOnMeaning  string    // a key of the format, which nothing reads
	Bridge        []Stage
}

// A Stage is the capital after a step of the bridge.
type Stage struct {
	Name string
	EC   []ci.Estimate // at each level of the run; nil if it is that of the stage before
	Last bool          // it is the report's own
}

// An Allocation describes the parts that the loss is cut into.
type Allocation struct {
	By         string
	Parts      []Part      // in the order of the model's
	Breakdowns []Breakdown // nil unless there are several; By is the last
}

// A Part holds the exact figures of one part of the loss.
type Part struct {
	Exposure, ExpectedLoss float64
	AtRisk                 bool // some loan of it may yet default, and lose something
	Rows, Loans            int
}

// Add joins another part to p.
func (p *Part) Add(q Part) {
	p.Exposure += q.Exposure
	p.ExpectedLoss += q.ExpectedLoss
	p.AtRisk = p.AtRisk || q.AtRisk
	p.Rows += q.Rows
	p.Loans += q.Loans
}

// A Breakdown sorts the parts of a run into those of one column.
type Breakdown struct {
	By      string
	Names   []string
	GroupOf []int // the index in Names of each part
}

// A FactorMap turns a model's inputs z into the factors in use, Mean + Root·z, averaged
// over the years.
type FactorMap struct {
	Names  []string
	Root   [][]float64
	Mean   []float64 // nil for 0
	Shocks []int     // the inputs of the common shock; nil if that is the last
}

// Fits reports whether the map can be that of these inputs.
func (m *FactorMap) Fits(z []float64) bool {
	tooLong := func(row []float64) bool { return len(row) > len(z) }
	outside := func(input int) bool { return input < 0 || input >= len(z) }
	return !slices.ContainsFunc(m.Root, tooLong) && !slices.ContainsFunc(m.Shocks, outside)
}

// Fits reports whether a stored record is whole, and can be that of a run at so many levels.
func (r *Record) Fits(levels int) bool {
	if r == nil || r.Factors == nil {
		return false
	}
	factors := len(r.Factors.Root)
	misfit := func(s Stage) bool { return !nilOrOfLength(s.EC, levels) }
	return len(r.Factors.Names) == factors && nilOrOfLength(r.Factors.Mean, factors) &&
		len(r.LargePool) == levels && !slices.ContainsFunc(r.Bridge, misfit) &&
		(r.Base == nil || nilOrOfLength(r.Base.Levels, levels)) && changesFit(r.Changes, levels)
}

func changesFit(changes []Change, levels int) bool {
	return !slices.ContainsFunc(changes, func(c Change) bool {
		return !nilOrOfLength(c.Paired, levels) || !changesFit(c.Steps, levels)
	})
}

func nilOrOfLength[T any](list []T, n int) bool { return list == nil || len(list) == n }
