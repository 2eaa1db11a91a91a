package tune

// The constants of tuning. Lengths are in standard deviations of the inputs, a
// mass is a share of the goal's importance, and an age is in rounds. Judge a
// change on problems from problems.Generate that it was not made for.

// The budget, for a run of n calls.
const (
	// LeastN leaves tuning a few rounds, and the main run its sections.
	LeastN = 1000
	// Past largestN + largestNPerInput·dim more tuning gains nothing. A run that
	// ends at a precision is tuned as one of cappedN + cappedNPerInput·dim, and
	// an audit that finds nothing as one of auditN.
	largestN, largestNPerInput = 200_000, 100
	cappedN, cappedNPerInput   = 50_000, 50
	auditN                     = 20_000
	quickN                     = 12_800      // a smooth loss that is wanted only roughly has the rounds of so small a run
	mostValues                 = 200_000_000 // n·dim, so that the draws fit in memory

	roundsInN       = 80  // a climb to 1e-12 takes a dozen rounds, and refining as many again
	passesInN       = 64  // a pass with its descents takes up to three times this share
	leastRound      = 200 // its best tenth is then enough for a fit
	leastRounds     = 16  // in n, whatever else asks for larger ones
	drawsPerRegion  = 80  // in a round, for the same reason
	callsPerRegion  = 4 * drawsPerRegion
	mostRegions     = 128  // each costs time at every draw of the main run
	shortTryShare   = 0.06 // of n, where tuning will likely fail: it then costs 3% of precision
	crudeHits       = 5    // with fewer draws in the tail, crude sampling is no fallback
	surveyCalls     = 24   // four of each kind of probe
	surveysInN      = 20   // so a survey may take a tenth of tuning's calls, to learn which bits a model reads
	comparisonCalls = 64   // enough to see whether a sketch finds the tail where the model does
)

// The climb, and the fits.
const (
	// EliteShare is the share of a round that steers the next, as is usual for the
	// cross-entropy method.
	EliteShare = 0.1
	// A fit needs leastElite draws, and gains little beyond ampleElite + dim.
	leastElite, ampleElite = 10, 40
	poolRounds             = 4   // older rounds were drawn too far from the tail to help
	temperedShare          = 0.3 // weights are flattened until this share of the draws counts
	firstFitESS            = 15  // a fit to fewer draws is worse than the search's own guess
	steadyFactor           = 1.5 // VaR stands still if its tail is right within this
	excessShare            = 0.6 // of a level's importance; the rest is for its VaR
	excessCap              = 1e4 // in median excesses; a loss with no mean would draw the proposal out for ever

	mergeOverlap    = 0.7  // that of unit normals 1.7 apart, which one fit covers
	tiltPenalty     = 0.4  // in log density: tilts lose the stratification that a normal has
	searchTiltShare = 0.9  // the share of a region's draws for tilts from the search, whose normal is just one case
	failedFit       = 1    // in log density: a fit that is so much worse than the last is dropped
	leastShare      = 1e-3 // a region with less of a draw is not fitted to it
)

// When a region counts, and when it has come to rest.
const (
	negligibleMass = 1e-4  // far below any standard error
	slightMass     = 0.002 // below the standard error of a good run
	minorMass      = 0.01  // about the standard error of a hard one
	leastRegionESS = 8     // fewer effective draws say little of a region's mass
	leastTailESS   = 30    // the same for the whole tail, on which the interval rests
	restingStep    = 0.4   // a mean that is off by this adds a sixth to the variance
	leastTempering = 0.45  // below this, the fit is nearer the last law than the tail
	youngAge       = 3     // a region from the search needs this long to show its mass
	settlingAge    = 8     // one that still moves after this will not settle
	heavyWeight    = 25    // times the mean: the proposal does not draw there
	unevenShare    = 0.15  // of the variance, from one draw
	emptyPasses    = 3     // that find nothing, before the search ends
)

// The search for regions that no slope leads to.
const (
	// SafeInput bounds the inputs at which the model is tried, unless the tail is
	// deeper: beyond 8.2 the normal CDF rounds to 1, and many models break.
	SafeInput        = 8
	limitMargin      = 3    // beyond the tail's depth, nothing has any probability to speak of
	unknownDepth     = 5    // where a search starts when the climb has found no tail
	leastDepth       = 2.5  // milder draws are no wider than the rounds'
	blockShare       = 0.3  // of wide draws are wide in one run of inputs: models keep related ones together
	mostKnown        = 3    // candidates that lead to known regions, before a pass gives up
	sketchError      = 0.1  // of the way up to the tail: a sketch that is so close differs only by noise
	edgeMargin       = 0.5  // wide draws keep this far short of a known region
	favouredLogRatio = 2    // the log ratio past which a tilt is taken to draw at a point
	alignedCosine    = 0.85 // the cosine past which two points are taken to be of one region
	largeInput       = 1.3  // an input that is as likely as not to be smaller is no cause of a failure
	slack            = 1.15 // stretches a point from the edge into the tail, so that a near copy fails too
	fewInputs        = 16   // a failure on more is no corner of a few thresholds
	sparsifyCalls    = 200  // enough to find some ten inputs among a thousand
	firstProbes      = 24   // enough to tell a flat edge, where half fail, from a corner
	cornerShare      = 1.0 / 6
)

// The frozen proposal.
const (
	// Under stratification the error of a region falls faster than the root of
	// its draws, which favours the minor ones.
	massPower = 0.75
	evenShare = 0.05 // is spread equally, since a minor region's mass is known worst
	// A normal on the edge lies this far short of its region's mean, and is this wide,
	// each over the depth. Noise carries the loss across the edge from below.
	edgeBack, edgeWidth = 1.8, 1.1
	edgeShare           = 0.5
	defensiveShare      = 0.02 // bounds every weight by 50
	wideShare           = 0.05 // goes to one wide normal, which meets what was missed
	wideDim             = 10   // in more inputs it too seldom reaches the tail
	unshiftedShare      = 0.3  // is left unshifted beside noise that cannot be steered
	unshiftedHits       = 20   // of those must reach the tail, or an event with a tenth of it may go unseen
	manyDraws           = 16   // steering more draws of noise slows a cheap model several times over
)

// Ladders. A size is a multiple of the run's usual one, and a rest is the share of the tail
// that the mixture leaves out.
const (
	// SpareCalls go to larger passes of the search, in a run that may go on.
	SpareCalls = 18_000

	checkShare     = 0.15 // the size of a scout that checks a plain mixture; others get twice that
	mostChecked    = 0.07 // of the calls that are left, for that scout
	leastCheck     = 7500 // calls; fewer see too little
	scoutShare     = 0.3  // and for all of them
	leastScout     = 300  // calls, which place a few rungs
	smallScout     = 3000 // has too few to try the scales
	scoutVariances = 15   // a scout with so many times its ladder's variance in calls errs by a quarter
	farGreater     = 5    // a ratio of masses that is no accident of a scout
	largeScale     = 4    // at which a loss that is flat in places may have a slope
	lastTries      = 3    // the size of the scouts that go out when the first have failed
	unknownMass    = 1e-6 // the guess at a probability, for a first scout
	fittedStates   = 400  // more cost time, and are mostly alike

	// A ladder with fewer calls for each rung, and in all, often loses a region that tuning missed.
	settlingCalls, mostSettling = 8000, 300_000

	// hiddenGrowth is the Growth of a ladder beside a mixture that is in doubt. A region that
	// needs several things at once gains less from scaling than the others do.
	hiddenGrowth = 40

	mostLadders = 4  // for one output
	ladderSpan  = 30 // the ratio of the tails of levels that share one

	negligibleRest        = 0.002      // needs no ladder
	lightRest             = 0.1        // with no doubt, needs a light one, which at most doubles the run
	smallRest             = 0.3        // the states of a small scout can be fitted
	lightSize, lightShare = 0.45, 0.45 // of such a ladder, and its share of the main run
	leastLadder           = 0.1        // the share of a smaller run, for a ladder that is left nothing
	fullSize, fullShare   = 5.0, 0.8   // of any other: a smaller one loses minor regions
)
