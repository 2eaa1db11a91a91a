package models

// Conditional says what a model knows of its loss given the inputs z. The run turns that
// into control variates, which tighten VaR, ES and tail probabilities. They need a
// proposal with Targets, as package adaptive learns. The zero value says nothing.
//
// Most models set only Moments. The other fields are for an evaluator that computes
// controls of its own, in Batch.Control and [ConditionalBatch].
type Conditional struct {
	// Moments says that, given z, the loss is noise with this mean and variance.
	// The noise may have any law, and the variance may be 0. It is called concurrently,
	// about seven times for each draw and level, and must neither keep nor change z.
	//
	// The run corrects a small error in them from its draws, and uses no control if they are plainly wrong.
	// With OwnsNoise they also serve as the model's Sketch, if it has none. Without it, tuning
	// calls no sketch, since only the model can show whether to steer its noise instead.
	Moments func(z []float64) (mean, variance float64)

	// TailControl says that the evaluator fills in Batch.TailControl.
	TailControl bool
	// TailScale returns about the rise in loss over which the tail thins by a factor e, at
	// a target. It places Batch.Knots. If it is nil, the Sketch is called to find that.
	TailScale func(target float64) float64
	// Lines asks for Batch.Line.
	Lines bool
	// PartMeans says that the evaluator can fill in Batch.Deviations.
	PartMeans bool
	// SketchSuffices says that the Sketch is smooth, and has every region of the
	// model's tail. Tuning is then brief, and a few calls of the model check it. If
	// the sketch has the model's Outputs, that holds for them all.
	SketchSuffices bool
}

// A ConditionalBatch is the part of a [Batch] that goes with [Conditional]. Each field is
// nil unless the model has asked for it and the run can use it.
type ConditionalBatch struct {
	// Knots are ascending losses about each target.
	Knots [][]float64
	// TailControl is an output, preset to 0, with a value for each draw and each of
	// the knots in turn, that moves with 1{loss > knot} and has mean exactly 0.
	TailControl [][]float64
	// Residuals is an output, preset to 0, with two values for each draw. They have mean 0
	// given z if the controls are right, and should be uncorrelated, with a variance of about 1. The run
	// takes what they explain out of the controls, and uses none if its draws deny that mean.
	Residuals [][]float64
	// Line is the direction in which the draws lean.
	Line *Line
	// Deviations is an output, preset to empty. If it is not nil, Parts take the means
	// of those pieces in place of their losses, and need not add up.
	Deviations *[]Deviation
}

// A Line is the direction in which a proposal leans. Draw i lies on the line
// through its inputs in that direction, at t = Direction·z. If a model can
// integrate f(z)·φ(t) along it, then f(z) less Ratio[i] times that integral is a
// control with mean 0.
type Line struct {
	Direction []float64 // of unit length
	Centre    float64   // the t about which the draws lie
	Ratio     []float64
}

// A Deviation says that a piece X of the loss L was not at its mean m. Given the inputs,
// each such piece must be independent of all others.
//
// With them, a piece's share of any tail comes from its mean in every draw, and
// from what it lost only in draws where that moved the total across the tail's edge:
//
//	E[X·g(L)] = E[m·g(L) + (X - m)·(g(L) - g(L - Own))].
type Deviation struct {
	Draw, Part int     // the draw is counted within the batch
	Amount     float64 // X - m: what the piece lost in that part, less its mean
	Own        float64 // what it lost in all parts; a piece that lost nothing is not listed
}
