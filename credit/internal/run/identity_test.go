package run

import (
	"testing"

	"github.com/tailrisk-go/tailrisk/credit/internal/compile"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

// Stored runs hold these lines, and one is not gone on with unless they are the same.
func TestIdentityIsAsStored(t *testing.T) {
	const want = `portfolio file's content: none
factors file's content: none
ratings file's content: none
Method (-method): crude
DoF (-dof): 5
By (-by): "id"
Years (-years): 0
Persistence (-persistence): 0
portfolio, as it was read or built, with any transitions and curves: that with the hash a8626dce920c4a36
Given (-given): []
LGDGivenDefault (-lgd-given-default): true
SharedLGD (-lgd-shared): true
WhatIfs (-what-if): those with the hash a40cd8bace747364
Compare (-compare): that with the hash a8626dce920c4a36`
	p := &portfolio.Portfolio{Exposures: []portfolio.Exposure{{ID: "a", EAD: 1, Count: 100, PD: 0.02, LGD: 0.5, Rho: 0.2}}, DoF: 5}
	edits := []portfolio.Edit{{Scenario: "dear \"銀\"", Where: "id=a", Column: "pd", Action: "times", Value: 1.5}, {Scenario: "b", Action: "drop"}}
	plan, err := compile.New(p, compile.Request{Breakdowns: []string{"ID"}, WhatIfs: &portfolio.WhatIfs{Edits: edits}, Compare: p})
	if err != nil {
		t.Fatal(err)
	}
	if got := identity(plan, report.Crude); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}
