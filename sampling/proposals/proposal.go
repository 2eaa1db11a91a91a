// Package proposals says what a proposal is, and how it is stored. Package sampling
// has the same names, which programs write, and package adaptive learns one.
package proposals

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
)

// A Proposal is the law from which a run draws the model's inputs in place of
// the standard normal. Each draw carries the likelihood ratio that undoes the
// change. The zero value is the standard normal, stratified.
//
// A proposal without Draw can be stored as JSON.
//
// Within a section the draws are spread evenly: stratified over the
// components and along each one's first axis, or else its mean, and at
// scrambled Sobol points in the next 31 coordinates.
type Proposal struct {
	// Components make a mixture of normal laws.
	Components []Component
	// Defensive is the share of the draws, below 1, that is left to the standard
	// normal beside the components. It bounds every weight by 1/Defensive, as in
	// Hesterberg (1995), so that a poor proposal costs little.
	Defensive float64
	// Direction is stratified along where a component has no axis and no
	// mean. If it is nil, the mean of the heaviest component serves.
	Direction []float64
	// Independent turns off all stratification.
	Independent bool
	// Draw, in place of Components, is a law of your own. It fills z, and
	// returns the logarithm of the standard normal density at z over its own.
	// It is called concurrently.
	Draw func(z []float64, rng *rand.Rand) (logRatio float64)
	// Screen, if set, picks the n draws of a small block out of many more. It returns
	// their indices, and changes their log ratios so that their average stays unbiased.
	// Intervals then allow for what so few could have missed. It is called
	// concurrently, and is not stored.
	Screen func(z [][]float64, logRatio []float64, n int, rng *rand.Rand) (picks []int)
	// Noise lists where the model's rng is steered. The proposal's inputs are
	// the model's, and then those of each site in turn.
	Noise []Site
	// Ladders supply what the components seldom draw.
	Ladders []Ladder

	// Levels are those for which the proposal was made, and a run's default.
	Levels []float64
	// Targets are the losses at which it aims. See models.Batch.
	Targets []float64
	// Warnings are doubts from its making. Every estimate repeats them.
	Warnings []ci.Warning
	// Centres are the typical inputs of each region of the tail that tuning found,
	// the weightiest first. They have no effect on the draws.
	Centres [][]float64
	// Further holds the Targets and Warnings of each output after the first.
	Further []Aim
	// Fingerprint identifies the model and the settings that it was tuned for.
	Fingerprint string
	// Witness is a hash of what that model did at a few fixed points. A run that is told that
	// tuning is Spent tries the proposal all the same, unless its own model does likewise.
	Witness string
	// Method says how it was learnt, for people to read.
	Method string

	screened bool // it had a Screen before it was stored
}

// A Component is one normal law of a [Proposal].
type Component struct {
	Weight     float64     // its share of the draws, relative to the others'
	Mean       []float64   // nil means 0
	Scale      float64     // the standard deviation across the axes; 0 means 1
	Axes       [][]float64 // orthonormal directions, if any, with a deviation of their own
	AxisScales []float64   // the standard deviation along each axis
	// Limit, if set, keeps the model from extreme inputs: a draw of this component
	// with any input beyond ±Limit is spent at the origin, with weight 0. There
	// is no bias so long as some other component has no limit.
	Limit float64
	// Tilts give some inputs a law that is not normal. Mean and Axes must be 0
	// at those inputs, and Scale must be 1.
	Tilts []Tilt
}

// A Tilt draws each of its Inputs, independently, from the standard normal with
// its mass moved between intervals. That suits a tail which any few of many
// inputs can reach. The ascending Cuts make one more interval than there are of
// them, and Shares are the intervals' relative probabilities.
type Tilt struct {
	Inputs []int     `json:"inputs"`
	Cuts   []float64 `json:"cuts"`
	Shares []float64 `json:"shares"`
}

// String says what kind of law p is, and what it steers.
func (p *Proposal) String() string {
	switch {
	case p != nil && p.Draw != nil:
		return "the user's own law"
	case p == nil || len(p.Components)+len(p.Ladders) == 0:
		return "the standard normal"
	}
	tilted := 0
	for _, c := range p.Components {
		tilted += min(len(c.Tilts), 1)
	}
	s := fmt.Sprintf("components: %d normal, %d with tilted inputs; steered draws of noise: %d", len(p.Components)-tilted, tilted, NoiseInputs(p.Noise))
	for _, l := range p.Ladders {
		s += fmt.Sprintf("; a ladder of %d rungs from the scale %.2g", len(l.Rungs), l.Rungs[0].Scale)
	}
	return s
}

// Clone returns a copy of p that shares no slice with it, or nil if p is nil.
func (p *Proposal) Clone() *Proposal {
	if p == nil {
		return nil
	}
	c := *p
	c.Components, c.Direction, c.Levels, c.Targets, c.Warnings = nil, slices.Clone(p.Direction), slices.Clone(p.Levels), slices.Clone(p.Targets), slices.Clone(p.Warnings)
	c.Noise, c.Further = slices.Clone(p.Noise), nil
	c.Centres, c.Ladders = nil, slices.Clone(p.Ladders)
	for i, l := range p.Ladders {
		c.Ladders[i] = l.clone()
	}
	for _, centre := range p.Centres {
		c.Centres = append(c.Centres, slices.Clone(centre))
	}
	for _, a := range p.Further {
		c.Further = append(c.Further, Aim{Targets: slices.Clone(a.Targets), Warnings: slices.Clone(a.Warnings)})
	}
	for _, component := range p.Components {
		c.Components = append(c.Components, component.Clone())
	}
	return &c
}

// Clone returns a copy of c that shares no memory with it.
func (c Component) Clone() Component {
	c.Mean, c.AxisScales, c.Axes = slices.Clone(c.Mean), slices.Clone(c.AxisScales), slices.Clone(c.Axes)
	for j, a := range c.Axes {
		c.Axes[j] = slices.Clone(a)
	}
	c.Tilts = slices.Clone(c.Tilts)
	for k, t := range c.Tilts {
		c.Tilts[k] = Tilt{slices.Clone(t.Inputs), slices.Clone(t.Cuts), slices.Clone(t.Shares)}
	}
	return c
}

// Screened reports whether the draws of p are picked by a Screen, or were before it was stored.
func (p *Proposal) Screened() bool { return p != nil && (p.Screen != nil || p.screened) }

// A Site is a place where a model draws from its rng. Its first Draws values in each
// call come from further inputs, which a proposal can steer. Name is the method, and the
// files and lines that lead to it.
type Site struct {
	Name  string `json:"name"`
	Draws int    `json:"draws"`
	// Bits is how many low bits of a word the model reads, where the method does not tell; or 0.
	Bits int `json:"bits,omitempty"`
}

// NoiseInputs returns the number of inputs that stand for the noise of the sites.
func NoiseInputs(sites []Site) (n int) {
	for _, s := range sites {
		n += s.Draws
	}
	return n
}

// An Aim is what tuning found of the tail of one output.
type Aim struct {
	Targets  []float64    `json:"targets,omitempty"`
	Warnings []ci.Warning `json:"warnings,omitempty"`
}
