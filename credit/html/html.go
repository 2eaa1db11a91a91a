// Package html writes a credit report as one web page, for a committee to read
// and an auditor to check. The page has no scripts and loads nothing, so it works
// offline and prints as it looks. Names from the portfolio appear only as text.
package html

import (
	"bytes"
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"html/template"
	"io"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/atomicfile"
)

var (
	//go:embed page.html
	layout string
	//go:embed page.css
	style string
)

// The most that a page lists. The JSON and CSV forms of a report have all.
const (
	mostParts     = 15
	mostScenarios = 4
	mostFactors   = 20
)

// Write writes the page for r, which must come from a run with
// [credit.Settings.Detail]. Equal reports give equal pages.
func Write(w io.Writer, r *credit.Report) error {
	switch {
	case r == nil || len(r.Levels) == 0:
		return errors.New("html: the Report is nil or has no Levels, want one from credit.Run")
	case r.Detail == nil:
		return errors.New("html: Report.Detail is nil, want a run with credit.Settings.Detail")
	}
	p, err := newPage(r)
	if err != nil {
		return fmt.Errorf("html: %w", err)
	}
	t, err := template.New("page").Funcs(template.FuncMap{
		"count": count, "exact": exact, "estimate": estimate, "level": level, "share": share, "label": label,
	}).Parse(layout)
	if err != nil {
		return fmt.Errorf("html: %w", err)
	}
	var b bytes.Buffer
	if err := t.Execute(&b, p); err != nil {
		return fmt.Errorf("html: %w", err)
	}
	_, err = b.WriteTo(w)
	return err
}

// Save writes the page for r to a file, which appears whole or not at all.
func Save(path string, r *credit.Report) error {
	var b bytes.Buffer
	if err := Write(&b, r); err != nil {
		return err
	}
	if err := atomicfile.Write(path, b.Bytes()); err != nil {
		return fmt.Errorf("html: %w", err)
	}
	return nil
}

// A page is what the layout shows.
type page struct {
	*credit.Report
	Style template.CSS
	Name  string
	Top   credit.LevelReport // the highest level

	Exceedance, Convergence template.HTML // empty if there is too little to draw
	Allocations             []allocation
	Tail                    tail
}

// An allocation is the largest contributions at one level.
type allocation struct {
	credit.LevelReport
	Largest []credit.Contribution
	Rest    credit.Contribution // the others together, without intervals
	Others  int
	Doubted bool
}

// A tail is the table of scenarios, with a row for each factor.
type tail struct {
	Shown   []credit.Scenario
	Rows    []factorRow
	Omitted int // factors
}

type factorRow struct {
	Name     string
	Values   []float64
	farthest float64
}

func newPage(r *credit.Report) (p page, err error) {
	p = page{Report: r, Style: template.CSS(style)}
	p.Top = slices.MaxFunc(r.Levels, func(a, b credit.LevelReport) int { return cmp.Compare(a.Level, b.Level) })
	for _, in := range r.Inputs {
		if in.Role == "portfolio" {
			p.Name = in.Name
		}
	}
	for _, l := range r.Levels {
		if len(l.Contributions) > 0 {
			p.Allocations = append(p.Allocations, newAllocation(l))
		}
	}
	if p.Tail, err = newTail(r.Detail); err != nil {
		return p, err
	}
	if p.Exceedance, err = exceedanceChart(r); err != nil {
		return p, err
	}
	p.Convergence, err = convergenceChart(r.Detail.Convergence)
	return p, err
}

func newAllocation(l credit.LevelReport) allocation {
	a := allocation{LevelReport: l, Largest: l.Contributions[:min(len(l.Contributions), mostParts)]}
	a.Doubted = slices.ContainsFunc(a.Largest, func(c credit.Contribution) bool { return len(c.ES.Warnings)+len(c.EC.Warnings) > 0 })
	for _, c := range l.Contributions[len(a.Largest):] {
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

func newTail(d *credit.Detail) (tail, error) {
	t := tail{Shown: d.Scenarios[:min(len(d.Scenarios), mostScenarios)]}
	for k, name := range d.Factors {
		row := factorRow{Name: name}
		for i, s := range t.Shown {
			if len(s.Factors) != len(d.Factors) {
				return t, fmt.Errorf("Detail.Scenarios[%d] has %d values for %d factors", i, len(s.Factors), len(d.Factors))
			}
			row.Values, row.farthest = append(row.Values, s.Factors[k]), max(row.farthest, math.Abs(s.Factors[k]))
		}
		t.Rows = append(t.Rows, row)
	}
	slices.SortStableFunc(t.Rows, func(a, b factorRow) int { return cmp.Compare(b.farthest, a.farthest) })
	t.Omitted = max(len(t.Rows)-mostFactors, 0)
	t.Rows = t.Rows[:len(t.Rows)-t.Omitted]
	return t, nil
}

// Bar returns the length of the bar for a factor's value, in percent. The scale
// is at least three deviations, so that factors that hardly move look it.
func (t tail) Bar(x float64) string { return barLength(math.Abs(x), max(t.Rows[0].farthest, 3)) }

func barLength(x, longest float64) string {
	if !(x > 0 && longest > 0) {
		return "0"
	}
	return fmt.Sprintf("%.1f", 100*min(x/longest, 1))
}
