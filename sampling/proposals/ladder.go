package proposals

import "slices"

// A Ladder reaches the part of one output's tail that a proposal's components seldom
// draw, however many regions that has. Populations of Markov chains pass from rung to
// rung, and their last states join the sample with their weights. Package adaptive
// finds it.
type Ladder struct {
	Output int     `json:"output,omitempty"` // the index of the model's output, whose followers count with it
	Share  float64 `json:"share"`            // of the run's calls
	Rungs  []Rung  `json:"rungs"`
	// Floor is the index of the first rung whose states join the sample. From there on the
	// Scale is 1. At losses beyond it, the weights of the components' draws are capped.
	Floor int `json:"floor"`
	// Variance is about that of a population's log probability, times its calls.
	Variance float64 `json:"variance"`
	// Growth is the factor by which the share of a region that the components miss may grow on
	// the way to the floor. Intervals allow for one that was too small for the chains to keep.
	Growth float64 `json:"growth,omitempty"`
	// Edges has, for each input that acts as a switch, the value at which it does; and else 0.
	Edges []float64 `json:"edges,omitempty"`
	// Singly has the model called for one draw at a time, each with noise of its own.
	Singly bool `json:"singly,omitempty"`
}

// A Rung is the set of inputs z at which the loss of Scale·z exceeds Loss.
type Rung struct {
	Scale float64 `json:"scale"`
	Loss  float64 `json:"loss"`
	// Effort is its share of the ladder's calls, relative to the others'.
	Effort float64 `json:"effort"`
	// Shake and Redraw size the chains' moves: the usual step in every input, and
	// the usual share of the inputs that are drawn afresh.
	Shake  float64 `json:"shake,omitempty"`
	Redraw float64 `json:"redraw,omitempty"`
	// Mass is about its probability.
	Mass float64 `json:"mass"`
}

func (l Ladder) clone() Ladder {
	l.Rungs, l.Edges = slices.Clone(l.Rungs), slices.Clone(l.Edges)
	return l
}
