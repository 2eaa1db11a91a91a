package html

import (
	"cmp"
	"errors"
	"fmt"
	"html/template"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

// A page is what the layout shows.
type page struct {
	*credit.Report
	Style template.CSS
	Name  string
	Top   credit.LevelReport // the highest level

	Body, Exceedance, Convergence template.HTML // empty if there is too little to draw
	Bridge                        []bridgeRow
	StressedCapital               ci.Estimate    // at the highest level
	Tables                        []report.Table // those that the page has no design of its own for
	Allocations                   []allocation
	Tail, LossTail                *tail
}

// designed lists the sections that the page shows with charts, bars or a column for each level.
var designed = []string{"body", "bridge", "tail", "contributions"}

func newPage(r *credit.Report) (p page, err error) {
	p = page{Report: r, Style: template.CSS(style), Bridge: bridgeRows(r.Levels)}
	p.Tables = slices.DeleteFunc(r.Tables(level), func(t report.Table) bool { return slices.Contains(designed, t.Section) })
	p.Top = slices.MaxFunc(r.Levels, func(a, b credit.LevelReport) int { return cmp.Compare(a.Level, b.Level) })
	for _, in := range r.Inputs {
		if in.Role == "portfolio" {
			p.Name = in.Name
		}
	}
	for _, l := range r.Levels {
		for _, b := range r.BreakdownsAt(l) {
			p.Allocations = append(p.Allocations, newAllocation(l, b))
		}
	}
	if r.Base != nil {
		top := slices.IndexFunc(r.Base.Levels, func(l report.BaseLevel) bool { return l.Level == p.Top.Level })
		if top < 0 {
			return p, fmt.Errorf("the report's Base lacks the level %v", p.Top.Level)
		}
		p.StressedCapital = r.Base.Levels[top].StressedCapital
	}
	var regions []report.Scenario
	if len(r.Detail.Scenarios) > 1 && len(r.Levels) == 1 && r.Loss == nil { // or else they may belong to other losses
		regions = r.Detail.Scenarios[:min(len(r.Detail.Scenarios), mostScenarios)]
	}
	var errs [5]error
	p.Tail, errs[0] = newTail(r.Detail.Typical, regions)
	p.LossTail, errs[1] = newTail(r.Loss, nil)
	p.Body, errs[2] = bodyChart(r.Detail.Body)
	p.Exceedance, errs[3] = exceedanceChart(r)
	p.Convergence, errs[4] = convergenceChart(r.Detail.Convergence)
	return p, errors.Join(errs[:]...)
}

// Long reports whether the headline figures need smaller type.
func (p page) Long() bool {
	return max(len(report.CellOf(p.Top.ES).Value), len(exact(p.ExpectedLoss))) > 11
}

// A bridgeRow is one step, at each level.
type bridgeRow struct {
	Name  string
	Steps []ci.Estimate
}

func bridgeRows(levels []credit.LevelReport) (rows []bridgeRow) {
	for k, step := range levels[0].Bridge {
		row := bridgeRow{Name: step.Name}
		for _, l := range levels {
			if k >= len(l.Bridge) {
				return nil
			}
			row.Steps = append(row.Steps, l.Bridge[k].EC)
		}
		if slices.ContainsFunc(row.Steps, func(e ci.Estimate) bool { return max(e.Hi, -e.Lo) > 1e-12*math.Abs(levels[0].EC.Value) }) {
			rows = append(rows, row)
		}
	}
	return rows
}

// An allocation is the largest contributions by one column, at one level.
type allocation struct {
	credit.LevelReport
	By      string
	Largest []credit.Contribution
	Rest    credit.Contribution // the others together, without intervals
	Others  int
	Doubted bool
}

func newAllocation(l credit.LevelReport, b credit.Breakdown) allocation {
	a := allocation{LevelReport: l, By: b.By, Largest: b.Contributions[:min(len(b.Contributions), mostParts)]}
	a.Doubted = slices.ContainsFunc(a.Largest, func(c credit.Contribution) bool { return len(c.ES.Warnings)+len(c.EC.Warnings) > 0 })
	for _, c := range b.Contributions[len(a.Largest):] {
		a.Others++
		a.Rest.Exposure += c.Exposure
		a.Rest.ES.Value += c.ES.Value
		a.Rest.VaR.Value += c.VaR.Value
		a.Rest.EC.Value += c.EC.Value
	}
	return a
}

// Bar returns the length of c's bar, in percent of the longest.
func (a allocation) Bar(c credit.Contribution) string {
	return barLength(c.ES.Value, a.Largest[0].ES.Value)
}

// A tail is the table of factors given a loss.
type tail struct {
	*report.Tail
	Regions []report.Scenario
	Rows    []factorRow
	Omitted int // factors
}

type factorRow struct {
	report.FactorMean
	Centres []float64 // in each region
}

// newTail returns nil if there is nothing to show.
func newTail(given *report.Tail, regions []report.Scenario) (*tail, error) {
	if given == nil || len(given.Factors) == 0 && given.Shock.Value == 0 {
		return nil, nil
	}
	t := &tail{Tail: given, Regions: regions}
	for k, f := range given.Factors {
		row := factorRow{FactorMean: f}
		for i, s := range regions {
			if len(s.Factors) != len(given.Factors) {
				return nil, fmt.Errorf("Detail.Scenarios[%d] has %d values for %d factors", i, len(s.Factors), len(given.Factors))
			}
			row.Centres = append(row.Centres, s.Factors[k])
		}
		t.Rows = append(t.Rows, row)
	}
	slices.SortStableFunc(t.Rows, func(a, b factorRow) int { return cmp.Compare(math.Abs(b.Mean.Value), math.Abs(a.Mean.Value)) })
	t.Omitted = max(len(t.Rows)-mostFactors, 0)
	t.Rows = t.Rows[:len(t.Rows)-t.Omitted]
	return t, nil
}

// Bar returns the length of the bar for a factor's value, in percent. The scale
// is at least three deviations, so that factors that hardly move look it.
func (t tail) Bar(x float64) string {
	return barLength(math.Abs(x), max(math.Abs(t.Rows[0].Mean.Value), 3))
}

func barLength(x, longest float64) string {
	if !(x > 0 && longest > 0) {
		return "0"
	}
	return fmt.Sprintf("%.1f", 100*min(x/longest, 1))
}
