package run

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/credit/internal/compile"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

// identity tells the runs of different portfolios apart, with a line for each way in which they
// can differ. Files are known by their content, not by their names. The lines are a file format.
func identity(plan *compile.Plan, method report.Method) string {
	p, request := plan.Portfolio, plan.Request
	var factors portfolio.File
	if p.Factors != nil {
		factors = p.Factors.File
	}
	lines := slices.Concat([]string{
		"portfolio file's content: " + content(p.File),
		"factors file's content: " + content(factors),
		"ratings file's content: " + content(p.Ratings),
		fmt.Sprintf("Method (-method): %v", method),
		copulaLine(p),
		fmt.Sprintf("By (-by): %q", strings.ToLower(strings.Join(request.Breakdowns, ", "))),
	}, p.Origin.Settings, modelLines(p))
	if request.WhatIfs != nil {
		lines = append(lines, fmt.Sprintf("WhatIfs (-what-if): those with the hash %.8x", hashOfEdits(request.WhatIfs.Edits)))
	}
	if request.Compare != nil {
		lines = append(lines, fmt.Sprintf("Compare (-compare): that with the hash %x", request.Compare.Hash()))
	}
	return strings.Join(lines, "\n")
}

func content(f portfolio.File) string {
	if f.SHA256 == "" {
		return "none"
	}
	return "that with the SHA-256 " + f.SHA256
}

func copulaLine(p *portfolio.Portfolio) string { return fmt.Sprintf("DoF (-dof): %v", p.DoF) }

// The names of the lines on LGDs, as stored runs have them.
const (
	givenDefaultLine = "LGDGivenDefault (-lgd-given-default)"
	sharedLine       = "SharedLGD (-lgd-shared)"
)

// modelLines are those that say what the loss of a portfolio is.
func modelLines(p *portfolio.Portfolio) []string {
	fixed, _ := p.Fixed() // it has been checked
	var given []string
	for _, f := range fixed {
		given = append(given, fmt.Sprintf("%q=%v", p.FactorNames()[f.Factor], f.Value))
	}
	return []string{
		fmt.Sprintf("Years (-years): %v", p.Years),
		fmt.Sprintf("Persistence (-persistence): %v", p.Persistence),
		fmt.Sprintf("portfolio, as it was read or built, with any transitions and curves: that with the hash %x", p.Hash()),
		fmt.Sprintf("Given (-given): %v", given),
		fmt.Sprint(givenDefaultLine, ": ", !p.UnconditionalLGD),
		fmt.Sprint(sharedLine, ": ", !p.SeparateLGDs),
	}
}

// hashOfEdits is how stored runs know their what-ifs, so the text that it hashes is a file format.
func hashOfEdits(edits []portfolio.Edit) [sha256.Size]byte {
	const format = "credit.Edit{Scenario:%q, Where:%q, Column:%q, Action:%q, Value:%#v, Text:%q}"
	var each []string
	for _, e := range edits {
		each = append(each, fmt.Sprintf(format, e.Scenario, e.Where, e.Column, e.Action, e.Value, e.Text))
	}
	return sha256.Sum256([]byte("[]credit.Edit{" + strings.Join(each, ", ") + "}"))
}
