package sampling

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

type (
	// A Proposal is the law from which a run draws the model's inputs. [proposals.Proposal] has its fields.
	Proposal = proposals.Proposal
	// A Component is one normal law of a proposal. [proposals.Component] has its fields.
	Component = proposals.Component
	// A Tilt gives some inputs a law that is not normal. [proposals.Tilt] has its fields.
	Tilt = proposals.Tilt
)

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

// A source returns the draws of one block of n.
type source func(n int, rng *rand.Rand) mixture.Draw

// sources are where the draws of a run come from.
type sources struct {
	tail, mean source
	mixture    *mixture.Mixture // of the tail draws, unless the proposal has a Draw
	line       *mixture.Line    // of the tail draws, if they have one
}

func sourcesOf(p *Proposal, dim int) (s sources, err error) {
	if p == nil {
		p = &Proposal{Independent: true}
	}
	if err := checkProposal(p); err != nil {
		return s, err
	}
	direction, heaviest := p.Direction, 0.0
	for _, c := range p.Components {
		if p.Direction == nil && len(c.Mean) == dim && c.Weight > heaviest && numeric.AllFinite(c.Mean) {
			direction, heaviest = c.Mean, c.Weight
		}
	}
	from := func(components []Component) (*mixture.Mixture, source, error) {
		m, err := mixture.New(dim, components, direction)
		if err != nil {
			return nil, nil, fmt.Errorf("sampling: Proposal.%w", err)
		}
		if p.Independent {
			return m, func(_ int, rng *rand.Rand) mixture.Draw { return m.Independent(rng) }, nil
		}
		return m, m.Stratified, nil
	}
	if s.mixture, s.tail, err = from(mixture.Defended(p.Components, p.Defensive)); err != nil {
		return s, err
	}
	if p.Draw != nil {
		s.tail = func(_ int, rng *rand.Rand) mixture.Draw {
			return func(z []float64) float64 { return p.Draw(z, rng) }
		}
	}
	if p.Screen != nil {
		s.tail = screening(p, s.tail, dim)
	}
	standard, mean, err := from(mixture.Defended(nil, 0))
	if err == nil {
		s.mean, s.line = mean, cmp.Or(s.mixture.Line(), standard.Line())
	}
	return s, err
}

// A screen sees so many candidates. Larger blocks gain little by it.
const candidates, mostScreened = 512, 400

// screening returns the source of the draws that Screen picks from those of another.
func screening(p *Proposal, from source, dim int) source {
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

func checkProposal(p *Proposal) error {
	for _, a := range append([]proposals.Aim{{Targets: p.Targets}}, p.Further...) {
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
func tilted(p *Proposal) bool {
	return p != nil && (len(p.Components) > 0 || len(p.Ladders) > 0 || len(p.Targets) > 0 || p.Draw != nil || p.Screen != nil)
}
