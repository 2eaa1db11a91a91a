package sampling

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/text"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// Outputs returns the model with dim inputs that gives several losses from each
// draw, such as gross and net of reinsurance. The first is the model's own; for
// the others see [Sample.Output] and [Sample.Change].
//
// The function fills in out, which starts at 0, with a loss for each name. It is
// called as [Model.Loss] is.
func Outputs(dim int, names []string, losses func(out, z []float64, rng *rand.Rand)) Model {
	return New(Spec{Dim: dim, Outputs: names, NewEvaluator: func() (Evaluator, error) {
		if len(names) == 0 || losses == nil {
			return nil, errors.New("Outputs has no names or no function, want both")
		}
		return eachDraw(func(b *Batch, i int) error {
			losses(b.Outputs[i], b.Z[i], b.Rand)
			return nil
		}), nil
	}})
}

func (spec Spec) checkOutputs() error {
	for k, name := range spec.Outputs {
		if slices.Contains(spec.Outputs[:k], name) {
			return fmt.Errorf("sampling: two Outputs are named %q, want each to have its own name", name)
		}
	}
	if spec.Followers < 0 || spec.Followers >= max(len(spec.Outputs), 1) {
		return fmt.Errorf("sampling: Followers is %d, want from 0 to fewer than the %d Outputs", spec.Followers, len(spec.Outputs))
	}
	if spec.Means != nil && (len(spec.Means) != len(spec.Outputs) || len(spec.Means) == 0 || !numeric.AllFinite(spec.Means)) {
		return fmt.Errorf("sampling: Means is %v, want nil or a finite number for each of the %d Outputs", spec.Means, len(spec.Outputs))
	}
	return nil
}

// allParts returns the length of a row of Batch.Parts.
func (spec Spec) allParts() int {
	return store.Plan{Parts: spec.Parts, Outputs: spec.Outputs, PartsOfFirst: spec.PartsOfFirst}.AllParts()
}

// loss returns output k of draw i.
func (b *Batch) loss(i, k int) float64 {
	if k == 0 {
		return b.Loss[i]
	}
	return b.Outputs[i][k]
}

// Output returns the sample of one of the model's outputs, from the same draws.
// It answers every question that this one does, but only the whole can be extended.
func (s *Sample) Output(name string) (*Sample, error) {
	if s == nil || s.record.Period == 0 {
		return nil, errEmpty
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
	c := contents{record: s.record.Output(k), law: s.law.clone(), drawer: s.drawer, whole: s, output: k}
	if c.law != nil {
		if c.law.Targets = c.record.Targets; k <= len(c.law.Further) {
			c.law.Warnings = c.law.Further[k-1].Warnings
		}
		c.law.Further = nil
		c.record.Plan = withProposal(c.record.Plan, c.law)
	}
	return c.index()
}
