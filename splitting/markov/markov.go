// Package markov defines the chain that splitting.Reach takes, and its result. Package
// splitting has both under its own names, so a program need not import this one.
package markov

import (
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/ci"
)

// A Chain is a Markov process that runs until it stops, such as a queue until it is
// empty. Its functions are called concurrently, on different states.
type Chain[S any] struct {
	Start S
	// Step returns the next state, and takes all its randomness from rng. To find its rare
	// outcomes, Reach also calls it with draws that are very unlikely.
	Step func(state S, rng *rand.Rand) S
	// Score says how near a state is to the event. The better it ranks states by
	// their chance of getting there, the tighter the interval.
	Score func(state S) float64
	// Stop reports whether a path ends here. Every path must end: for an event that
	// may come at any time, stop where it has become hopeless.
	Stop func(state S) bool
	// Copy returns a state that shares no memory with its argument, such as
	// slices.Clone for a slice. It is needed if Step writes to a slice, a map or a
	// pointer in its state, and Reach then fails without it. Nil means that states are
	// copied by assignment. Data that all states share, such as a table or a cache
	// behind a lock, need not be copied.
	Copy func(state S) S
}

// A Result is the chance that a chain passes a threshold before it stops.
type Result struct {
	Estimate ci.Estimate
	Steps    int       // calls of Step, the pilot's and the probes included
	Ladder   []float64 // the scores at which paths were split, if they were not steered
	States   int       // the states that the pilot probed, if paths were steered
}
