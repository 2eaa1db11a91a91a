package compile

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

// granular is a pool whose tail the factor makes, and lumpy three loans whose own noise does.
var (
	granular = &portfolio.Portfolio{Exposures: []portfolio.Exposure{{EAD: 1, Count: 10_000, PD: 0.02, LGD: 0.5, Rho: 0.2}}}
	lumpy    = &portfolio.Portfolio{Exposures: slices.Repeat([]portfolio.Exposure{{EAD: 10, PD: 0.02, LGD: 0.5, Rho: 0.2}}, 3)}
)

func planOf(t *testing.T, p *portfolio.Portfolio, r Request) *Plan {
	t.Helper()
	plan, err := New(p, r)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

// scalings returns a what-if for each factor, which multiplies every EAD by it.
func scalings(factors ...float64) *portfolio.WhatIfs {
	w := new(portfolio.WhatIfs)
	for k, x := range factors {
		w.Edits = append(w.Edits, portfolio.Edit{Scenario: fmt.Sprint(k), Column: "ead", Action: "times", Value: x})
	}
	return w
}

func TestOnlyLumpyChangesGetRunsOfTheirOwn(t *testing.T) {
	for name, c := range map[string]struct {
		p             *portfolio.Portfolio
		crude, ownRun bool
		exposure      float64
	}{
		"granular": {granular, false, false, 10_000},
		"lumpy":    {lumpy, false, true, 30},
		"crude":    {lumpy, true, false, 30},
	} {
		changes := planOf(t, c.p, Request{WhatIfs: scalings(2, 2, 1), Crude: c.crude}).Changes
		double, again, same := changes[0], changes[1], changes[2]
		if (double.After != nil) != c.ownRun || double.Pending() != c.ownRun || again.After != double.After || again.Output != double.Output {
			t.Errorf("%s: two equal changes are %+v and %+v", name, double, again)
		}
		if double.Exposure != c.exposure || !(math.Abs(double.ExpectedLoss-0.01*c.exposure) < 1e-9) || same.Exposure != 0 || same.ExpectedLoss != 0 {
			t.Errorf("%s: doubling gives %+v, and no change %+v", name, double, same)
		}
	}
}

func TestWhatIfsAreGroupedEvenly(t *testing.T) {
	plan := planOf(t, granular, Request{WhatIfs: scalings(floats.Span(make([]float64, 41), 2, 42)...), Compare: granular})
	if sizes := plan.GroupSizes(); !slices.Equal(sizes, []int{14, 14, 13}) || len(plan.Changes) != 42 || plan.Changes[41].Kind != report.Comparison {
		t.Fatalf("there are groups of %v, and %d changes", sizes, len(plan.Changes))
	}
	for k, c := range plan.Changes[:41] {
		if c.Name != fmt.Sprint(k) || c.Pending() != (k >= 14) {
			t.Errorf("change %d is %+v", k, c)
		}
	}
	if last, err := plan.Group(2); err != nil || last.Changes[0].Name != "28" || last.Changes[0].Exposure != 290_000 {
		t.Errorf("the last group is %+v, %v", last, err)
	}
}

func TestRecordHasTheExactFigures(t *testing.T) {
	p := &portfolio.Portfolio{Exposures: []portfolio.Exposure{
		{Sector: "a", EAD: 2, Count: 100, PD: 0.25, LGD: 0.5},
		{Sector: "a", Obligor: "x", EAD: 30, PD: 0.5, LGD: 0.5},
		{Sector: "a", Obligor: "x", EAD: 10, PD: 0.5, LGD: 1},
		{Sector: "b", EAD: 8, PD: 1, LGD: 0.5},
	}}
	plan := planOf(t, p, Request{Breakdowns: []string{"sector", "obligor"}})
	r := plan.Record([]float64{0.99})
	if r.Totals != (record.Totals{Obligors: 102, Loans: 103, Exposure: 248, Greatest: 129}) || r.Defaulted != (report.Defaulted{Loans: 1, Exposure: 8, ExpectedLoss: 4}) {
		t.Errorf("the totals are %+v, with %+v in default", r.Totals, r.Defaulted)
	}
	if got, want := fmt.Sprint(r.Allocation), "{obligor [{200 25 true 1 100} {40 12.5 true 2 2} {8 4 false 1 1}] [{sector [a b] [0 0 1]} {obligor [#1 x #4] [0 1 2]}]}"; got != want {
		t.Errorf("the parts are %s, want %s", got, want)
	}
	if w, err := plan.Watchlist(5); err != nil || len(w.Obligors) != 1 || w.Obligors[0].Exposure != 40 || len(w.ObligorOf) != 2 {
		t.Errorf("the watchlist is %+v, %v, want the obligor x alone", w, err)
	}
}
