package splitting

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/fit"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// Leaps are moves to independent draws from a normal mixture, accepted by
// Metropolis and Hastings's rule. A shaker cannot cross from one region of a
// stage to another, and takes several steps to forget; a leap does both at
// once. They are no part of the paper, and are off if the user gives ρ.
type leaps struct {
	share float64 // of all moves
	// A chain leaps by the mixture of the parity of the chain that it came from.
	// That was fitted to the others, since a fit to its own start would bias it.
	mixtures [2]*mixture.Mixture
}

const (
	wideDim   = 6  // beyond this, a wide draw too seldom lands in the tail
	fittedDim = 10 // beyond this, a fit gains nothing over shaking
	fitStates = 400

	blindShare   = 0.6 // of the moves, for leaps that were not fitted to the stage
	regionsShare = 0.3 // of the leaps, for those to the regions of the tail

	fitSplits  = 2    // so a stage has up to four normals
	fitCore    = 0.8  // of a narrow normal's weight; its broad twin lets chains leave outlying states
	wideWeight = 0.25 // beside 1 for the fitted normals
)

// leapSample returns the number of states that leaps are fitted to.
func (e *engine) leapSample() int {
	if !e.settings.leaps() || e.model.Dim == 0 || e.model.Dim > fittedDim {
		return 0
	}
	return fitStates
}

// wide returns the normal that reaches all regions of a stage of this mass.
func (e *engine) wide(mass float64) proposals.Component {
	beta := max(normal.TailQuantile(mass), 0)
	// Beyond 8.2 the normal CDF rounds to 1, and many models break.
	return proposals.Component{Weight: 1, Scale: math.Sqrt(1 + beta*beta/float64(e.model.Dim)), Limit: max(8, beta+3)}
}

// blindLeaps returns leaps for a stage of which only the mass is known.
func (e *engine) blindLeaps(mass float64) leaps {
	var components []proposals.Component
	if e.leapSample() > 0 && e.model.Dim <= wideDim {
		components = []proposals.Component{e.wide(mass)}
	}
	components = e.withRegions(components, mass)
	if components == nil || mass == 1 {
		return leaps{}
	}
	m, _ := mixture.New(e.model.Dim, components, nil) // it is valid
	return leaps{blindShare, [2]*mixture.Mixture{m, m}}
}

// fittedLeaps returns leaps for the stage that states are a sample of. Their
// share follows how they fared in the stage before.
func (e *engine) fittedLeaps(states []state, mass float64, before tally) leaps {
	if e.leapSample() == 0 {
		return e.blindLeaps(mass)
	}
	l := leaps{share: 0.8}
	if before.tried[leapt] > 0 {
		l.share = min(max(3*before.rate(leapt), 0.1), 0.9)
	}
	for side := range l.mixtures {
		var points [][]float64
		for _, s := range states {
			if s.chain%2 != side {
				points = append(points, s.z)
			}
		}
		if len(points) < 10 {
			return e.blindLeaps(mass)
		}
		m, err := mixture.New(e.model.Dim, e.withRegions(e.components(points, mass), mass), nil)
		if err != nil {
			return e.blindLeaps(mass)
		}
		l.mixtures[side] = m
	}
	return l
}

// withRegions returns the components and, beside them, the search's regions. Each
// of those also stands nearer the origin, at the depth of a stage of this mass,
// so that a chain can leap out of the tail as well as into it.
func (e *engine) withRegions(components []proposals.Component, mass float64) []proposals.Component {
	regions, depth := slices.Clone(e.regions), max(normal.TailQuantile(mass), 0)
	for _, c := range e.regions {
		if length := floats.Norm(c.Mean, 2); c.Tilts == nil && length > depth+0.5 {
			regions = append(regions, proposals.Component{Weight: c.Weight, Mean: mixture.Scaled((depth+0.3)/length, c.Mean)})
		}
	}
	return slices.Concat(mixture.Weighted(components, 1-regionsShare), mixture.Weighted(regions, regionsShare))
}

// components returns a mixture for the stage that points are a sample of.
func (e *engine) components(points [][]float64, mass float64) []proposals.Component {
	components := fit.Learn(fit.Unweighted(points), fit.Options{Splits: fitSplits}).Components(fitCore)
	if e.model.Dim <= wideDim {
		wide := e.wide(mass)
		wide.Weight = wideWeight
		components = append(components, wide)
	}
	return components
}

// leaper returns a function that chooses the kind of the next move from s and,
// if that is a leap, fills y with it. The ratio of the densities is tested
// first, as it needs no call of the model.
func (l leaps) leaper(rng *rand.Rand) func(y []float64, s *state) move {
	if l.share == 0 {
		return func([]float64, *state) move { return shaken }
	}
	var draws [2]mixture.Draw
	var terms [2][]float64
	for side, m := range l.mixtures {
		draws[side], terms[side] = m.Independent(rng), make([]float64, m.Len())
	}
	return func(y []float64, s *state) move {
		if rng.Float64() >= l.share {
			return shaken
		}
		side := s.chain % 2
		l.mixtures[side].Terms(terms[side], s.z)
		if -rng.ExpFloat64() < draws[side](y)+numeric.LogSumExp(terms[side]) {
			return leapt
		}
		return refused
	}
}
