package html

import (
	"cmp"
	"io"
	"regexp"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

func render(t *testing.T, p *credit.Portfolio, s credit.Settings) (*credit.Report, string) {
	t.Helper()
	s.Detail, s.N = true, cmp.Or(s.N, 5000)
	r, err := credit.Run(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	var first, second strings.Builder
	for _, b := range []*strings.Builder{&first, &second} {
		if err := Write(b, r); err != nil {
			t.Fatal(err)
		}
	}
	if first.String() != second.String() {
		t.Error("one report gave two pages")
	}
	if bad := regexp.MustCompile(`NaN|ZgotmplZ|<\?xml|<script|<img|<link|url\(|@import|href=`).FindString(first.String()); bad != "" {
		t.Errorf("the page has %q", bad)
	}
	return r, first.String()
}

func TestUsersTextStaysText(t *testing.T) {
	mark := func(place string) string { return `</script></title><img alt="x">` + place }
	p := &credit.Portfolio{
		Factors:     &credit.Factors{Names: []string{mark("factor")}, Provenance: portfolio.Provenance{File: credit.File{Name: mark("matrix"), SHA256: "c0ffee"}}},
		LabelNames:  []string{mark("column")},
		Assumptions: []string{mark("assumption")},
		Warnings:    []ci.Warning{{Code: mark("code"), Message: mark("warning")}},
		File:        credit.File{Name: mark("file"), SHA256: "abc123"},
	}
	for i := range 200 {
		p.Exposures = append(p.Exposures, credit.Exposure{EAD: 1, PD: 0.02, LGD: 1, Rho: 0.2, Sector: mark("factor"), Labels: []string{mark("label\u202e") + strings.Repeat("x", i%20)}})
	}
	loss, deal := 30.0, p.Exposures[0]
	deal.Obligor, p.Exposures[0].Obligor, p.Exposures[0].EAD = mark("deal"), mark("defaulter"), 2
	r, page := render(t, p, credit.Settings{
		N: 50_000, By: mark("column"), Title: mark("title"), Unit: mark("unit"), Loss: &loss,
		WhatIfs: &credit.WhatIfs{Edits: []credit.Edit{{Scenario: mark("scenario"), Column: "pd", Action: "times", Value: 2}}},
		Deals:   &credit.Portfolio{Exposures: []credit.Exposure{deal}, LabelNames: p.LabelNames},
	})
	for _, place := range []string{"title", "unit", "scenario", "deal", "defaulter", "factor", "matrix", "column", "assumption", "code", "warning", "file", `label\u202e`} {
		if !strings.Contains(page, "&lt;img alt=&#34;x&#34;&gt;"+place) {
			t.Errorf("the %s is not on the page as text", place)
		}
	}
	for _, want := range []string{"c0ffee", "abc123", "5 more", "VaR 99.9%", "mean given a loss", report.CellOf(r.Levels[0].ES).Interval, exact(r.BaselCapital)} {
		if !strings.Contains(page, want) {
			t.Errorf("the page lacks %q", want)
		}
	}
	if n := strings.Count(page, "<svg"); n != 3 {
		t.Errorf("%d charts, want 3", n)
	}
}

func TestAwkwardBooks(t *testing.T) {
	for name, c := range map[string]struct {
		loan credit.Exposure
		want string
	}{
		"no exposure": {credit.Exposure{PD: 0.1, LGD: 1}, "There is no curve"},
		"in default":  {credit.Exposure{EAD: 1e9, PD: 1, LGD: 1}, "already in default: 1, with an exposure of 1,000,000,000"},
		"one loan":    {credit.Exposure{EAD: 1e-6, PD: 0.1, LGD: 1}, "<svg"},
		"too safe":    {credit.Exposure{EAD: 1, PD: 1e-9, LGD: 1, Rho: 0.2}, "Expected shortfall"},
	} {
		for _, method := range []credit.Method{credit.Adaptive, credit.Crude} {
			_, page := render(t, &credit.Portfolio{Exposures: []credit.Exposure{c.loan}, DoF: 4}, credit.Settings{Method: method, By: "id"})
			if !strings.Contains(page, c.want) {
				t.Errorf("%s, %v: the page lacks %q", name, method, c.want)
			}
		}
	}
}

func TestIncompleteReportsAreRefused(t *testing.T) {
	levels := []credit.LevelReport{{Measures: credit.Measures{Level: 0.99}}}
	for want, r := range map[string]*credit.Report{
		"is nil":          nil,
		"Settings.Detail": {Levels: levels},
		"not above 0":     {Levels: levels, Detail: &report.Detail{Exceedance: make([]report.Point, 2)}},
		"0 values":        {Levels: levels, Detail: &report.Detail{Typical: &report.Tail{Factors: make([]report.FactorMean, 1)}, Scenarios: make([]report.Scenario, 2)}},
	} {
		if err := Write(io.Discard, r); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want %q", err, want)
		}
	}
}

func TestTypeset(t *testing.T) {
	for number, want := range map[string]string{"-123456.7891": "−123,456.7891", "999": "999", "+Inf": "∞", "1.5e-07": "1.5e-07"} {
		if got := typeset(number); got != want {
			t.Errorf("typeset(%q) = %q, want %q", number, got, want)
		}
	}
}
