// Package ask puts questions to the result of a run. Each fills in a section of the report,
// and has a file of its own.
package ask

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime/debug"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/internal/run"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

// questions lists them all. Each may use the answers of those before it, and does nothing
// unless the result or the settings call for it. An error leaves no report.
var questions = []func(*inquiry, context.Context) error{
	(*inquiry).levels,
	(*inquiry).bridge,
	(*inquiry).base,
	(*inquiry).body,
	(*inquiry).years,
	(*inquiry).changes,
	(*inquiry).detail,
	(*inquiry).contributions,
	(*inquiry).tail,
	(*inquiry).deals,
}

// Settings say what to ask. The heading and Loss default to the run's own.
type Settings struct {
	Heading      report.Heading
	Levels       []float64
	Loss         *float64
	AllocateByES bool
	Detail       bool
	Workers      int
}

// An inquiry is a report in the making.
type inquiry struct {
	*run.Result
	settings Settings
	report   *report.Report
	failed   error // the first that left some figures out
}

// Report answers every question. If only what needs the scenarios again fails, it returns
// the rest beside the error.
func Report(ctx context.Context, result *run.Result, s Settings) (*report.Report, error) {
	mean, err := result.Sample.Mean()
	if err != nil {
		return nil, err
	}
	q := &inquiry{Result: result, settings: s}
	q.start(mean)
	if q.Sample.Origin().Blocks < 2 {
		q.warn(ci.Warning{Code: ci.Partial, Message: "this share of the run has under two blocks, which give no interval: merge it with the other shards"})
		return q.report, nil
	}
	for _, question := range questions {
		if err := question(q, ctx); err != nil {
			return nil, err
		}
	}
	return q.report, q.failed
}

// start fills in what the record says. The lists start empty rather than nil, which JSON would write as null.
func (q *inquiry) start(mean ci.Estimate) {
	f, heading := q.Record, q.settings.Heading
	notes := record.Notes{Inputs: append([]report.Input{}, f.Inputs...), Assumptions: append([]string{}, f.Assumptions...), Warnings: f.Warnings}
	if q.Plan != nil { // deals are no part of the run, so no record lists them
		notes.AddTape("deals", q.Plan.Request.Deals)
	}
	build, _ := debug.ReadBuildInfo()
	q.report = &report.Report{
		Heading: report.Heading{Title: cmp.Or(heading.Title, f.Title), Date: cmp.Or(heading.Date, f.Date), Unit: cmp.Or(heading.Unit, f.Unit)},
		Totals: report.Totals{
			Obligors: f.Obligors, Loans: f.Loans, Exposure: f.Exposure, ExpectedLoss: mean.Value, Defaulted: f.Defaulted, UntiedLoss: f.UntiedLoss,
		},
		Valuation:  f.Valuation,
		Horizon:    report.Horizon{Years: f.Years, Persistence: f.Persistence},
		Stress:     report.Stress{Given: maps.Clone(f.Given)},
		Basel:      report.Basel{BaselCapital: f.BaselCapital, BaselMaturity: f.BaselMaturity},
		Levels:     []report.LevelReport{},
		Allocation: report.Allocation{By: f.By, AllocatedByES: q.settings.AllocateByES && f.By != ""},
		Warnings:   []ci.Warning{},
		Partial:    !q.Sample.Complete(),
		Audit: report.Audit{
			Scenarios: q.Sample.N(), DoF: f.DoF, Method: q.Method, Seed: q.Sample.Origin().Seed, Confidence: mean.Confidence,
			Version: libraryVersion(build), Inputs: notes.Inputs, Assumptions: notes.Assumptions,
		},
	}
	q.warn(notes.Warnings...)
}

// warn adds the warnings that the report does not have yet.
func (q *inquiry) warn(warnings ...ci.Warning) {
	for _, w := range warnings {
		if !slices.Contains(q.report.Warnings, w) {
			q.report.Warnings = append(q.report.Warnings, w)
		}
	}
}

// warnOf adds those of VaR and ES.
func (q *inquiry) warnOf(levels ...report.Measures) {
	for _, l := range levels {
		q.warn(l.VaR.Warnings...)
		q.warn(l.ES.Warnings...)
	}
}

func (q *inquiry) assume(sentence string) {
	q.report.Assumptions = append(q.report.Assumptions, sentence)
}

// lack marks the report as partial, for want of some figures.
func (q *inquiry) lack(what, why string) {
	q.report.Partial = true
	q.warn(ci.Warning{Code: ci.Partial, Message: fmt.Sprintf("there are no %s: %s", what, why)})
}

// lackOn is lack for figures that an error, unless it is nil, left out. [Report] returns the first.
func (q *inquiry) lackOn(err error, what string) {
	q.failed = cmp.Or(q.failed, err)
	if errors.Is(err, context.Canceled) {
		q.lack(what, "the run was interrupted")
	} else if err != nil {
		q.lack(what, err.Error())
	}
}

// lackFurtherRuns is lack for figures that have runs of their own.
func (q *inquiry) lackFurtherRuns(what string) {
	if q.atRunLevels() {
		q.lack(what, "their own runs were cut short, or are in another shard")
	} else {
		q.lack(what, fmt.Sprintf("they had runs of their own, so they are known only at the levels %v", q.Sample.Origin().Levels))
	}
}

// runLevel returns the place of a level among the run's own, at which the record has its figures, or -1.
func (q *inquiry) runLevel(level float64) int { return slices.Index(q.Sample.Origin().Levels, level) }

// atRunLevels reports whether all the levels that are asked for are the run's own.
func (q *inquiry) atRunLevels() bool {
	return !slices.ContainsFunc(q.settings.Levels, func(level float64) bool { return q.runLevel(level) < 0 })
}
