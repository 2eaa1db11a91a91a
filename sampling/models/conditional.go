package models

// Conditional says what a model offers by integrating part of its own law. All of it
// holds only for that model's inputs and loss, so sampling.New leaves it out of a Spec
// that came from SpecOf. The zero value offers nothing.
type Conditional struct {
	// Knots, if set, returns ascending losses about a target. The evaluator then
	// fills in Batch.TailControl for them, which tightens VaR and tail probabilities.
	Knots func(target float64) []float64
	// Lines asks for Batch.Line.
	Lines bool
	// Parts says that the evaluator can fill in Batch.Surprises.
	Parts bool
	// SketchSuffices says that the Sketch is smooth, and has every region of the
	// model's tail. Tuning is then brief, and a few calls of the model check it. If
	// the sketch has the model's Outputs, that holds for them all.
	SketchSuffices bool
}

// A Line is the direction in which a proposal leans. Draw i lies on the line
// through its inputs in that direction, at t = Direction·z. If a model can
// integrate f(z)·φ(t) along it, then Ratio[i] times that integral, less f(z), is a
// control with mean 0.
type Line struct {
	Direction []float64 // of unit length
	Centre    float64   // the t about which the draws lie
	Ratio     []float64
}

// A Surprise says that a piece of the loss was not at its mean. Given the inputs,
// each such piece must be independent of all others.
//
// With them, a piece's share of any tail comes from its mean in every draw, and
// from what it lost only in draws where that moved the total across the tail's edge:
//
//	E[X·g(L)] = E[m·g(L) + (X - m)·(g(L) - g(L - Own))].
type Surprise struct {
	Draw, Part int     // the draw is counted within the batch
	Amount     float64 // X - m: what the piece lost in that part, less its mean
	Own        float64 // what it lost in all parts; a piece that lost nothing is not listed
}
