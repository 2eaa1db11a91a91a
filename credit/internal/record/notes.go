package record

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/report"
)

// Notes say what a run rests on.
type Notes struct {
	Inputs      []report.Input
	Assumptions []string
	Warnings    []ci.Warning
}

// Assume adds a sentence to the assumptions.
func (n *Notes) Assume(format string, args ...any) {
	n.Assumptions = append(n.Assumptions, fmt.Sprintf(format, args...))
}

// AddInput lists a file, unless the input was built in code. One that has changed
// since it was read is no longer what the hash vouches for.
func (n *Notes) AddInput(role string, file portfolio.File, changed bool) {
	if changed {
		file.SHA256 = ""
		n.Assume("The input %q was changed after it was read, so it has no hash.", cmp.Or(file.Name, role))
	}
	if file != (portfolio.File{}) {
		n.Inputs = append(n.Inputs, report.Input{Role: role, File: file})
	}
}

// AddTape lists a further portfolio, unless it is nil, with what reading it assumed.
func (n *Notes) AddTape(role string, p *portfolio.Portfolio) {
	if p == nil {
		return
	}
	n.AddInput(role, p.File, p.ChangedSinceRead())
	n.Warnings = slices.Concat(n.Warnings, p.Warnings)
	for _, a := range p.Assumptions {
		if !slices.Contains(n.Assumptions, a) {
			n.Assume("%s: %s", cmp.Or(p.File.Name, role), a)
		}
	}
}
