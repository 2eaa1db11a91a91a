package surrogate

// The constants of learning. Shares are of the run's calls.
const (
	// LeastN leaves a first design, a round or two, and a few checks.
	LeastN = 50
	// Below BelowN, a stand-in is tried first. From there on the mixture is about as
	// precise, finds more hidden regions, and costs far less time of our own.
	BelowN = 10_000
	// With ampleN, tuning on the model itself can settle a doubt.
	ampleN = 5000

	fewInputs      = 12   // with more, the process sees only some directions
	mostDirections = 10   // of those
	ownDirection   = 0.03 // an input with this share of a squared gradient is a direction itself
	gradientStep   = 0.05 // well above a solver's tolerance, and well below any curvature
	gradientShare  = 0.45 // the most for all gradients together

	learningShare = 0.42
	mostPoints    = 200 // a prediction costs their square
	searchShare   = 0.14
	mostSearched  = 1200
	leastChecks   = 16

	// Learning ends when the expected share of the tail that is misjudged is below
	// settledChecks over the number of checks, which is what they can resolve.
	settledChecks = 1.5
	leastSettled  = 0.002
	doubtfulShare = 0.25 // misjudged at the end, beyond which the stand-in is of little use
	outlierSDs    = 5    // deviations, by which a loss must exceed its prediction
	shortlist     = 120  // of the uncertain draws, among which a batch is chosen

	roundN, finalN = 5000, 20_000 // the sizes of run that the stand-in is tuned for
	roundDraws     = 1000
)

// leastSound is the fewest calls that a process is fitted to without those at which the model broke down.
const leastSound = 4
