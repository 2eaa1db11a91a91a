package ladder

import (
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A State is a point of the inputs, with its loss on the rung where it stands.
type State struct {
	Z      []float64
	Noise  uint64 // seeds the noise that is not steered
	Loss   float64
	Weight float64 // the probability that it stands for
	Family int     // the number of the independent draw that it descends from
}

func newStates(n, dim int) []State {
	states := make([]State, n)
	for i, z := range numeric.Matrix(n, dim) {
		states[i].Z = z
	}
	return states
}

// set copies t into the memory of s.
func (s *State) set(t State) {
	z := s.Z
	copy(z, t.Z)
	*s = t
	s.Z = z
}

// Mass returns the weight of the states.
func Mass(states []State) (mass float64) {
	for _, s := range states {
		mass += s.Weight
	}
	return mass
}

// Resample returns n picks of the states, each in proportion to its weight, by Kitagawa's
// (1996) systematic rule. The picks share the whole weight equally.
func Resample(states []State, n int, rng *rand.Rand) (picks []State) {
	each := Mass(states) / float64(n)
	if !(each > 0) {
		return nil
	}
	ahead := rng.Float64()
	for _, s := range states {
		ahead += s.Weight / each
		s.Weight = each
		for ; ahead >= 1 && len(picks) < n; ahead-- {
			picks = append(picks, s)
		}
	}
	return picks
}
