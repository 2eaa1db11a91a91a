package portfolio

import (
	"fmt"

	"github.com/tailrisk-go/tailrisk/internal/text"
)

// A rowKind holds what is particular to one kind of row. Any field may be nil.
type rowKind struct {
	// fault returns the first bad field of a row, if any, and what is wrong with it.
	fault func(p *Portfolio, e *Exposure) (field, problem string)
	// resolve restates such rows in the terms that the simulator knows. It leaves p as it is.
	resolve func(p *Portfolio) *Portfolio
	// assumptions says how a resolved portfolio's rows are treated, as sentences.
	assumptions func(p *Portfolio) []string
}

// rowKinds lists them all, each with a file of its own. The portfolio, its deals and a tape
// to compare all pass through this list.
var rowKinds = []rowKind{
	ratedRows,
	shortRows,
	maturingRows,
}

// kindFault returns the first fault that any kind finds in e.
func (p *Portfolio) kindFault(e *Exposure) (field, problem string) {
	for _, kind := range rowKinds {
		if kind.fault != nil && field == "" {
			field, problem = kind.fault(p, e)
		}
	}
	return field, problem
}

// Resolved returns a checked portfolio as it is simulated: each rating is named as the transitions
// name it, and each PD of 0 is that of the row's rating. It may be p itself, which is not changed.
func (p *Portfolio) Resolved() *Portfolio {
	for _, kind := range rowKinds {
		if kind.resolve != nil {
			p = kind.resolve(p)
		}
	}
	return p
}

// RowAssumptions says how the kinds of row in a resolved portfolio are treated, as sentences.
func (p *Portfolio) RowAssumptions() (sentences []string) {
	for _, kind := range rowKinds {
		if kind.assumptions != nil {
			sentences = append(sentences, kind.assumptions(p)...)
		}
	}
	return sentences
}

// say returns a sentence about some rows, whose number stands for its %s. It returns none if there are none.
func (p *Portfolio) say(format string, about func(*Exposure) bool) []string {
	n := 0
	for i := range p.Exposures {
		if about(&p.Exposures[i]) {
			n++
		}
	}
	if n == 0 {
		return nil
	}
	return []string{fmt.Sprintf(format, text.Count(n, "row"))}
}
