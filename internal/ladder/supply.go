package ladder

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// Cap returns the most weight that one of so many draws of the mixture may have at this
// loss. The ladder supplies the rest. Below its floor there is no cap.
//
// No draw may make more than a small part of the figure, or its interval would not hold.
// And past about the ladder's variance, a draw does worse than the ladder.
func Cap(l proposals.Ladder, loss float64, draws int) float64 {
	n := float64(draws)
	times := min(max(n/200, min(n/10, 100)), l.Variance/4) // a small run has a large error anyway
	for _, r := range slices.Backward(l.Rungs[l.Floor:]) {
		if loss > r.Loss {
			return max(r.Mass*times, 1e-300)
		}
	}
	return math.Inf(1)
}

// An Order says what one population is to supply.
type Order struct {
	Calls    int // the most to make
	Draws    int // of the mixture, for the cap
	Sections int // into which its families are dealt
	Places   int // the states of each section
}

// Supplied is what one population has given.
type Supplied struct {
	// Sections are each an estimate of the whole part. States of weight 0 only fill a place,
	// and have no inputs.
	Sections [][]State
	Calls    int
	Lost     bool // it died on its way to the floor
}

// Supply climbs once, and returns the part of the tail that capped draws of the mixture q
// leave out.
func Supply(ctx context.Context, m Model, q *mixture.Mixture, l proposals.Ladder, o Order, rng *rand.Rand) (Supplied, error) {
	sections, lost := make([][]State, o.Sections), true
	calls, err := Climb(ctx, m, l, o.Calls, rng, func(slab []State) {
		lost = false
		families := make([][]State, o.Sections)
		for _, s := range Rest(slab, q, l, o.Draws) {
			// A slab with a lower cap is rarer, and its states matter as much more.
			s.Weight *= float64(o.Sections) / Cap(l, s.Loss, o.Draws)
			families[s.Family%o.Sections] = append(families[s.Family%o.Sections], s)
		}
		for i, family := range families {
			for _, s := range thin(family, o.Places, rng) {
				s.Z = slices.Clone(s.Z)
				sections[i] = append(sections[i], s)
			}
		}
	})
	for i, states := range sections {
		sections[i] = make([]State, o.Places)
		for j, s := range thin(states, o.Places, rng) {
			s.Weight *= Cap(l, s.Loss, o.Draws)
			sections[i][j] = s
		}
	}
	return Supplied{sections, calls, lost}, err
}

// Rest returns the states with the weight that so many draws of q lose by the cap.
// It leaves out those that have none.
func Rest(states []State, q *mixture.Mixture, l proposals.Ladder, draws int) (rest []State) {
	terms := make([]float64, q.Len())
	for _, s := range states {
		q.Terms(terms, s.Z)
		s.Weight *= -math.Expm1(math.Log(Cap(l, s.Loss, draws)) + numeric.LogSumExp(terms))
		if s.Weight > 0 {
			rest = append(rest, s)
		}
	}
	return rest
}

// thin returns at most n states that stand for all, spread evenly over their losses.
func thin(states []State, n int, rng *rand.Rand) []State {
	if len(states) <= n {
		return states
	}
	slices.SortStableFunc(states, func(a, b State) int { return cmp.Compare(a.Loss, b.Loss) })
	return Resample(states, n, rng)
}

// AmpleCalls returns the size past which a population gains little over several smaller ones.
// The errors of its rungs multiply, so they must be small, if memory allows.
func AmpleCalls(l proposals.Ladder, dim int) float64 {
	return min(15*l.Variance, float64(6*len(l.Rungs)*capacity(dim)))
}
