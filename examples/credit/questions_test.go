package main

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func fileWith(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestQuestionsAppearInEveryForm(t *testing.T) {
	const header = "id,sector,ead,pd,lgd,rho,count\n"
	book := fileWith(t, "book.csv", header+"a,x,1,0.01,1,0.2,500\nb,y,20,0.01,1,0.2,1\n")
	table, page, stored := filepath.Join(t.TempDir(), "out.csv"), filepath.Join(t.TempDir(), "out.html"), filepath.Join(t.TempDir(), "run")
	deals := []string{"-deals", fileWith(t, "deals.csv", header+"@deal,x,5,0.01,1,0.2,1\n")}
	args := slices.Concat(deals, []string{
		book, "-n", "2e4", "-by", "sector", "-by", "id", "-loss", "90", "-title", "Q4 review", "-unit", "EUR m", "-date", "2026-12-31", "-save", stored,
		"-what-if", fileWith(t, "what-if.csv", "scenario,where,column,action,value\nsell x,sector=x,,drop,\n"),
		"-compare", fileWith(t, "later.csv", header+"a,x,1,0.02,1,0.2,500\n"),
	})
	text := succeed(t, append(args, "-csv", table, "-html", page)...)
	html, _ := os.ReadFile(page)
	for _, want := range []string{"Q4 review", "EUR m", "2026-12-31", "sell x", "@deal", "repaid", "pool of 500", "by sector", "by id", "name concentration", "more than 90", "common factor", "Standard deviation"} {
		if !strings.Contains(text, want) || !strings.Contains(string(html), want) {
			t.Errorf("the text or the page lacks %q", want)
		}
	}
	data, _ := os.ReadFile(table)
	rows, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
	var tables []string
	for _, row := range rows {
		tables = append(tables, row[17])
	}
	if got := strings.Join(slices.Compact(tables), ","); err != nil || !strings.Contains(string(data), "'@deal") ||
		got != "table,total,bridge,total,quantile,what-if,comparison,step,deal,loss,factor,defaulter,by sector,by id" {
		t.Errorf("the CSV has the tables %s, %v", got, err)
	}
	if merged := succeed(t, append(deals, book, "-merge", stored)...); merged != text {
		t.Errorf("from the stored run\n%s\nwant\n%s", merged, text)
	}
	if r := reportFrom(t, "-merge", stored, "-detail"); len(r.Changes) != 2 || r.Changes[0].Exposure != -500 || len(r.Detail.Exceedance) == 0 {
		t.Errorf("got %+v", r)
	}
}

func TestGivenFlag(t *testing.T) {
	r := reportFrom(t, "-n", "2000", "-given", "property=1%,banks=-2")
	if math.Abs(r.Given["property"]+2.326348) > 1e-6 || r.Given["banks"] != -2 || !(r.ExpectedLoss > 500) {
		t.Errorf("given %v, the expected loss is %v", r.Given, r.ExpectedLoss)
	}
	for _, bad := range []string{"banks", "banks=-2,5", "banks=0%", "banks=1,banks=2"} {
		if status, _, _ := call(t.Context(), "-given", bad); status != exitUsage {
			t.Errorf("%q: status %d", bad, status)
		}
	}
}
