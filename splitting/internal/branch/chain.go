// Package branch estimates the chance that a Markov chain reaches a score before it
// stops, from independent trees of weighted paths.
package branch

import (
	"errors"
	"fmt"
	"math"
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

// fork returns a copy of p that may be stepped. If p is no longer as it was stored, a
// step of an earlier copy has written to it.
func (t *Task[S]) fork(p point[S]) (point[S], error) {
	if t.Score(p.state) != p.score {
		return p, errors.New("a stored state's Score has changed: if Step writes to its state, set the chain's Copy to one that shares no memory")
	}
	if t.Copy != nil {
		p.state = t.Copy(p.state)
	}
	return p, nil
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
