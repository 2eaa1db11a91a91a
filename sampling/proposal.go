package sampling

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/gauss"
)

// A Proposal is the law from which a run draws the model's inputs in place of
// the standard normal. Each draw carries the likelihood ratio that undoes the
// change. The zero value is the standard normal, stratified.
//
// Within a section the draws are spread evenly: stratified over the
// components and along each one's first axis, or else its mean, and at
// scrambled Sobol points in the next 31 coordinates.
type Proposal struct {
	// Components make a mixture of normal laws.
	Components []Component
	// Direction is stratified along where a component has no axis and no
	// mean. If it is nil, the mean of the heaviest component serves.
	Direction []float64
	// Independent turns off all stratification.
	Independent bool

	// Levels are those for which the proposal was made, and a run's default.
	Levels []float64
	// Targets are the losses at which it aims. See [Batch].
	Targets []float64
	// Warnings are doubts from its making. Every estimate repeats them.
	Warnings []ci.Warning
}

// A Component is one normal law of a [Proposal].
type Component struct {
	Weight     float64     // its share of the draws, relative to the others'
	Mean       []float64   // nil means 0
	Scale      float64     // the standard deviation across the axes; 0 means 1
	Axes       [][]float64 // orthonormal directions, if any, with a deviation of their own
	AxisScales []float64   // the standard deviation along each axis
}

// Shift returns the proposal N(theta, I), whose log likelihood ratio at z is
// θ·θ/2 - θ·z.
func Shift(theta []float64) *Proposal {
	return &Proposal{Components: []Component{{Weight: 1, Mean: slices.Clone(theta)}}}
}

// A source returns the draws of one block of n.
type source func(n int, rng *rand.Rand) gauss.Draw

// sources returns where the tail draws and the unshifted draws come from.
func (p *Proposal) sources(dim int) (tail, mean source, err error) {
	if p == nil {
		p = &Proposal{Independent: true}
	}
	if !slices.IsSorted(p.Targets) || slices.ContainsFunc(p.Targets, func(x float64) bool { return !finite(x) }) {
		return nil, nil, fmt.Errorf("sampling: Proposal.Targets is %v, want finite losses in ascending order", p.Targets)
	}
	standard := []gauss.Component{{Weight: 1}}
	var components []gauss.Component
	direction, heaviest := p.Direction, 0.0
	for _, c := range p.Components {
		components = append(components, gauss.Component(c))
		if p.Direction == nil && len(c.Mean) == dim && c.Weight > heaviest && !slices.ContainsFunc(c.Mean, func(x float64) bool { return !finite(x) }) {
			direction, heaviest = c.Mean, c.Weight
		}
	}
	if components == nil {
		components = standard
	}
	from := func(components []gauss.Component) (source, error) {
		m, err := gauss.New(dim, components, direction)
		switch {
		case err != nil:
			return nil, fmt.Errorf("sampling: Proposal.%w", err)
		case p.Independent:
			return func(_ int, rng *rand.Rand) gauss.Draw { return m.Independent(rng) }, nil
		}
		return m.Stratified, nil
	}
	if tail, err = from(components); err != nil {
		return nil, nil, err
	}
	mean, err = from(standard)
	return tail, mean, err
}

// tilted reports whether draws from p may have weights other than 1.
func (p *Proposal) tilted() bool {
	return p != nil && (len(p.Components) > 0 || len(p.Targets) > 0)
}
