package sampling

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/tune"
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
	Noise []pilot.Site

	// Levels are those for which the proposal was made, and a run's default.
	Levels []float64
	// Targets are the losses at which it aims. See [Batch].
	Targets []float64
	// Warnings are doubts from its making. Every estimate repeats them.
	Warnings []ci.Warning
	// Centres are the typical inputs of each region of the tail that tuning found,
	// the weightiest first. They have no effect on the draws.
	Centres [][]float64
	// Further holds the Targets and Warnings of each output after the first.
	Further []tune.Aim
	// Fingerprint identifies the model and the settings that it was tuned for.
	Fingerprint string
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
type Tilt = struct {
	Inputs []int     `json:"inputs"`
	Cuts   []float64 `json:"cuts"`
	Shares []float64 `json:"shares"`
}

// Shift returns the proposal N(theta, I), whose log likelihood ratio at z is
// θ·θ/2 - θ·z.
func Shift(theta []float64) *Proposal {
	return &Proposal{Components: []Component{{Weight: 1, Mean: slices.Clone(theta)}}}
}

// Scale returns the proposal N(0, sigma²·I). It reaches every direction at
// once, but its weights spread too widely beyond a dozen inputs.
func Scale(sigma float64) *Proposal {
	return &Proposal{Components: []Component{{Weight: 1, Scale: sigma}}}
}

// String says what kind of law p is, and what it steers.
func (p *Proposal) String() string {
	switch {
	case p != nil && p.Draw != nil:
		return "the user's own law"
	case p == nil || len(p.Components) == 0:
		return "the standard normal"
	}
	tilted := 0
	for _, c := range p.Components {
		tilted += min(len(c.Tilts), 1)
	}
	return fmt.Sprintf("components: %d normal, %d with tilted inputs; steered draws of noise: %d", len(p.Components)-tilted, tilted, pilot.Inputs(p.Noise))
}

func (p *Proposal) clone() *Proposal {
	if p == nil {
		return nil
	}
	c := *p
	c.Components, c.Direction, c.Levels, c.Targets, c.Warnings = nil, slices.Clone(p.Direction), slices.Clone(p.Levels), slices.Clone(p.Targets), slices.Clone(p.Warnings)
	c.Noise, c.Further = slices.Clone(p.Noise), nil
	c.Centres = nil
	for _, centre := range p.Centres {
		c.Centres = append(c.Centres, slices.Clone(centre))
	}
	for _, a := range p.Further {
		c.Further = append(c.Further, tune.Aim{Targets: slices.Clone(a.Targets), Warnings: slices.Clone(a.Warnings)})
	}
	for _, component := range p.Components {
		c.Components = append(c.Components, Component(mixture.Component(component).Clone()))
	}
	return &c
}

// A source returns the draws of one block of n.
type source func(n int, rng *rand.Rand) mixture.Draw

// sources returns where the tail draws and the unshifted draws come from, and
// the line of the first, if they have one.
func (p *Proposal) sources(dim int) (tail, mean source, line *mixture.Line, err error) {
	if p == nil {
		p = &Proposal{Independent: true}
	}
	if err := p.check(); err != nil {
		return nil, nil, nil, err
	}
	standard := []mixture.Component{{Weight: 1}}
	var components []mixture.Component
	direction, heaviest, total := p.Direction, 0.0, 0.0
	for _, c := range p.Components {
		components, total = append(components, mixture.Component(c)), total+c.Weight
		if p.Direction == nil && len(c.Mean) == dim && c.Weight > heaviest && numeric.AllFinite(c.Mean) {
			direction, heaviest = c.Mean, c.Weight
		}
	}
	if components == nil {
		components = standard
	} else if p.Defensive > 0 {
		components = append(components, mixture.Component{Weight: total * p.Defensive / (1 - p.Defensive)})
	}
	from := func(components []mixture.Component) (source, error) {
		m, err := mixture.New(dim, components, direction)
		if err != nil {
			return nil, fmt.Errorf("sampling: Proposal.%w", err)
		}
		if line = cmp.Or(line, m.Line()); p.Independent {
			return func(_ int, rng *rand.Rand) mixture.Draw { return m.Independent(rng) }, nil
		}
		return m.Stratified, nil
	}
	if tail, err = from(components); err != nil {
		return nil, nil, nil, err
	}
	if p.Draw != nil {
		tail = func(_ int, rng *rand.Rand) mixture.Draw {
			return func(z []float64) float64 { return p.Draw(z, rng) }
		}
	}
	if p.Screen != nil {
		tail = p.screening(tail, dim)
	}
	mean, err = from(standard)
	return tail, mean, line, err
}

// A screen sees so many candidates. Larger blocks gain little by it.
const candidates, mostScreened = 512, 400

// screening returns the source of the draws that Screen picks from those of another.
func (p *Proposal) screening(from source, dim int) source {
	return func(n int, rng *rand.Rand) mixture.Draw {
		if n > mostScreened {
			return from(n, rng)
		}
		var z [][]float64
		var logRatio []float64
		var picks []int
		return func(next []float64) float64 {
			if z == nil { // here, a panic is reported as the proposal's
				size := max(candidates, 2*n)
				z, logRatio = numeric.Matrix(size, dim), make([]float64, size)
				draw := from(size, rng)
				for i := range z {
					logRatio[i] = draw(z[i])
				}
				picks = p.Screen(z, logRatio, n, rng)
			}
			i := picks[0]
			picks = picks[1:]
			copy(next, z[i])
			return logRatio[i]
		}
	}
}

// isScreened reports whether the draws of p are, or were, picked by a Screen.
func (p *Proposal) isScreened() bool { return p != nil && (p.Screen != nil || p.screened) }

func (p *Proposal) check() error {
	for _, a := range append([]tune.Aim{{Targets: p.Targets}}, p.Further...) {
		if !slices.IsSorted(a.Targets) || !numeric.AllFinite(a.Targets) {
			return fmt.Errorf("sampling: Proposal.Targets is %v, want finite losses in ascending order", a.Targets)
		}
	}
	switch {
	case !numeric.AllFinite(p.Levels):
		return fmt.Errorf("sampling: Proposal.Levels is %v, want fractions", p.Levels)
	case !(0 <= p.Defensive && p.Defensive < 1):
		return fmt.Errorf("sampling: Proposal.Defensive is %v, want a fraction below 1", p.Defensive)
	case p.Defensive == 0 && len(p.Components) > 0 && !slices.ContainsFunc(p.Components, func(c Component) bool { return c.Limit == 0 }):
		return errors.New("sampling: every one of Proposal.Components has a Limit, want one without, or a Defensive share")
	case p.Draw != nil && (len(p.Components) > 0 || p.Defensive > 0):
		return errors.New("sampling: Proposal.Draw is set, want no Components or Defensive beside it")
	}
	return nil
}

// tilted reports whether draws from p may have weights other than 1.
func (p *Proposal) tilted() bool {
	return p != nil && (len(p.Components) > 0 || len(p.Targets) > 0 || p.Draw != nil || p.Screen != nil)
}
