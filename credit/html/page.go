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
	StressRows                    []stressRow
	StressedCapital               ci.Estimate // at the highest level
	ChangeTables                  []changeTable
	Allocations                   []allocation
	Tail, LossTail                *tail
}

func newPage(r *credit.Report) (p page, err error) {
	p = page{Report: r, Style: template.CSS(style), Bridge: bridgeRows(r.Levels), ChangeTables: changeTables(r)}
	p.Top = slices.MaxFunc(r.Levels, func(a, b credit.LevelReport) int { return cmp.Compare(a.Level, b.Level) })
	for _, in := range r.Inputs {
		if in.Role == "portfolio" {
			p.Name = in.Name
		}
	}
	for _, l := range r.Levels {
		for _, b := range l.Breakdowns {
			p.Allocations = append(p.Allocations, newAllocation(l, b))
		}
		if l.Breakdowns == nil && len(l.Contributions) > 0 {
			p.Allocations = append(p.Allocations, newAllocation(l, credit.Breakdown{By: r.By, Contributions: l.Contributions}))
		}
	}
	if err := p.addStress(); err != nil {
		return p, err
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
func (p page) Long() bool { return max(len(estimate(p.Top.ES).Value), len(exact(p.ExpectedLoss))) > 11 }

// A stressRow is one figure, without the stress and with it.
type stressRow struct {
	Name         string
	Level        float64
	Base, Stress ci.Estimate
}

func (p *page) addStress() error {
	if p.Base == nil {
		return nil
	}
	if len(p.Base.Levels) != len(p.Levels) {
		return fmt.Errorf("the report's Base has %d levels, want %d", len(p.Base.Levels), len(p.Levels))
	}
	for k, l := range p.Levels {
		base := p.Base.Levels[k]
		p.StressRows = append(p.StressRows, stressRow{"Value at risk", l.Level, base.VaR, l.VaR}, stressRow{"Expected shortfall", l.Level, base.ES, l.ES},
			stressRow{"Capital: VaR less the base's expected loss", l.Level, base.EC, base.StressedCapital}, stressRow{"VaR less its own expected loss", l.Level, base.EC, l.EC})
		if l.Level == p.Top.Level {
			p.StressedCapital = base.StressedCapital
		}
	}
	return nil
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

// A changeTable is the changes of one kind, at one level.
type changeTable struct {
	Title   string
	Level   float64
	Rows    []changeRow
	Omitted int
}

type changeRow struct {
	credit.Change
	At credit.Measures
}

func changeTables(r *credit.Report) (tables []changeTable) {
	for _, kind := range [][2]string{{"what-if", "What-ifs"}, {"comparison", "Comparison"}, {"deal", "Deals, each alone"}} {
		for k, l := range r.Levels {
			t := changeTable{Title: kind[1], Level: l.Level}
			for _, whole := range r.Changes {
				for _, c := range append([]credit.Change{whole}, whole.Steps...) {
					if whole.Kind == kind[0] && k < len(c.Levels) {
						t.Rows = append(t.Rows, changeRow{c, c.Levels[k]})
					}
				}
			}
			if kind[0] == "deal" && len(t.Rows) > mostDeals {
				slices.SortStableFunc(t.Rows, func(a, b changeRow) int { return cmp.Compare(b.At.EC.Value, a.At.EC.Value) })
				t.Rows, t.Omitted = t.Rows[:mostDeals], len(t.Rows)-mostDeals
			}
			if t.Rows != nil {
				tables = append(tables, t)
			}
		}
	}
	return tables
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
