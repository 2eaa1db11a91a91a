package ci

// A Warning is a reason to distrust a figure or its interval. Programs test
// Code, which is stable; Message tells a person what to do, and may change.
type Warning struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// String returns the code and the message.
func (w Warning) String() string { return w.Code + ": " + w.Message }

// The codes of warnings.
const (
	FewTailPoints    = "few_tail_points"     // too few draws lie beyond the figure
	DominantWeights  = "dominant_weights"    // a few draws carry the figure
	NothingBeyond    = "nothing_beyond"      // no draw exceeds VaR, so ES rests on there being no greater loss
	HeavyTail        = "heavy_tail"          // the figure seems to have no variance, so its interval is too narrow
	InfiniteMean     = "infinite_mean"       // the loss seems to have no mean, so the figure may not exist
	OffTarget        = "off_target"          // the run was aimed at another level
	Unsettled        = "unsettled"           // tuning did not converge, or the method may have missed part of the tail
	Stalled          = "stalled"             // Markov chains could hardly move
	RelErrNotReached = "rel_err_not_reached" // the run used up N before it met RelErr
	Partial          = "partial"             // the run was cancelled, or failed, part of the way
	UnseenNoise      = "unseen_noise"        // the model draws noise that could not be steered, and a rare event in it may have gone unseen
	BeyondData       = "beyond_data"         // the figure rests on the last observations of the data, or on rows that it lacks
	DependentRows    = "dependent_rows"      // the rows of a table depend on their neighbours
	DoubtfulInput    = "doubtful_input"      // an input was accepted but looks like a mistake, or does not suit the method
)
