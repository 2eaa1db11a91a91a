package proposals

// A Step records one round of the tuning of a [Proposal].
type Step struct {
	Calls     int       // model calls so far
	Threshold float64   // the loss beyond which draws steered the step
	Regions   int       // how many regions of the tail are known
	Shift     []float64 // the mean for the weightiest of them, after the step

	// Only the methods Shift and Pooled of package adaptive set these.
	Average   []float64 // Polyak's average of the shifts, or nil while on the bridge
	Restarted bool      // the step was refused, and the shift went back to 0
}
