package sampling

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/text"
	"github.com/tailrisk-go/tailrisk/sampling/internal/estimate"
)

// Output returns the sample of one of the model's outputs, from the same draws.
// It answers every question that this one does, but only the whole can be extended.
func (s *Sample) Output(name string) (*Sample, error) {
	if s == nil || s.record.Period == 0 {
		return nil, estimate.ErrEmpty
	}
	s = cmp.Or(s.whole, s)
	switch k := slices.Index(s.record.Outputs, name); {
	case s.record.Outputs == nil:
		return nil, fmt.Errorf("sampling: there is no output %q, since the model names none: make it with Outputs", name)
	case k < 0:
		return nil, fmt.Errorf("sampling: there is no output %q, want one of %s", name, text.QuoteSome(s.record.Outputs))
	case k == 0:
		return s, nil
	default:
		return s.further[k-1](), nil
	}
}

// excerpt returns the sample of output k, which is not the first.
func (s *Sample) excerpt(k int) *Sample {
	c := contents{record: s.record.Output(k), law: s.law.Clone(), drawer: s.drawer, whole: s, output: k}
	if c.law != nil {
		c.law.Targets = c.record.Targets
		if k <= len(c.law.Further) {
			c.law.Warnings = c.law.Further[k-1].Warnings
		}
		c.law.Further = nil
		c.record.Plan = withProposal(c.record.Plan, c.law)
	}
	return c.index()
}
