// Package branch estimates the chance that a Markov chain reaches a score before it
// stops, from independent trees of weighted paths.
//
// Where the states recur and the way there has rare steps, the paths are steered by a graph of
// the chain. Otherwise they are split on levels of the score.
package branch

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
)

// A point is a state with its score.
type point[S any] struct {
	state S
	score float64
}

func (t *Task[S]) at(state S) (point[S], error) {
	score := t.Score(state)
	if math.IsNaN(score) {
		return point[S]{}, fmt.Errorf("the chain's Score is NaN at the state %.200s", fmt.Sprintf("%+v", state))
	}
	return point[S]{state, score}, nil
}

var errShared = errors.New("a step changed a stored state: if Step writes to its state, set the chain's Copy to one that shares no memory")

// tryStep steps a state that is not stored, and returns a panic as an error.
func (t *Task[S]) tryStep(state S, rng *rand.Rand) (p point[S], err error) {
	defer recovered(&err)
	return t.at(t.Step(state, rng))
}

// A fault that only probes or steering lead to does not end a run if its chance is under
// faultShare of the answer, or if it takes draws as rare as the rounding of a step's sums.
const faultShare, rounding = 1e-4, 1e-13

// fork returns a copy of p that may be stepped. If p is no longer as it was stored, a
// step of an earlier copy has written to it.
func (t *Task[S]) fork(p point[S]) (point[S], error) {
	if t.Score(p.state) != p.score {
		return p, errShared
	}
	p.state = t.copyOf(p.state)
	return p, nil
}

func (t *Task[S]) copyOf(state S) S {
	if t.Copy == nil {
		return state
	}
	return t.Copy(state)
}

// recovered turns a panic of the chain's functions into an error.
func recovered(err *error) {
	if r := recover(); r != nil {
		*err = fmt.Errorf("the chain panicked: %v", r)
	}
}

func ended(done <-chan struct{}) bool {
	select {
	case <-done:
		return true
	default:
		return false
	}
}
