// Package tune learns a mixture to draw a model's tail from.
//
// It keeps a list of the tail's regions, each with a law that package fit learns.
// A failure is a point whose loss lies in the tail.
//
//   - In rounds, each region climbs from the origin toward the tail by the
//     cross-entropy method. Regions split and merge on the way (tuner.go, region.go).
//   - When they are at rest, a pass of the search draws widely outside the tail
//     that is known (search.go, known.go).
//   - A descent reduces each failure that the search meets to the inputs that cause
//     it, moves it to its design point, and starts a region there (descent.go).
//   - At the end the regions are frozen into a proposal (freeze.go).
//   - Scouts then see what that misses, and give it ladders (cover.go, scouts.go).
//
// Noise that the model draws from its rng is treated as further inputs.
package tune

import (
	"context"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/noise"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A Task says what to tune for.
type Task struct {
	Pilot  *pilot.Pilot // calls the model
	Goal   Goal         // tuning fills in its unknown halves
	N      int          // the size of the run, of which tuning may take half
	Capped bool         // N is only a cap
	Spare  int          // further calls, for larger passes once the search would end
	Rough  bool         // the regions must be found, but need not be fitted well

	// Smooth says that the loss is a smooth function of a few sums of the inputs,
	// for which tilts are not worth trying.
	Smooth bool
	// Edge says that controls will leave little error but at the edge of the tail,
	// which is then drawn more.
	Edge bool

	// Sketch, in an audit, is the model that the mixture was tuned on, if it is at
	// hand. A failure that it shows too has been searched for already.
	Sketch *pilot.Pilot

	Directions [][]float64 // along which the search looks first
	OwnsNoise  bool        // the model's rng is not to be steered
}

// A Result is a learnt proposal, with what tuning saw on the way.
type Result struct {
	proposals.Proposal
	Steps  []proposals.Step // one for each round
	Seen   Bound            // on the deepest tail of the goal
	Hidden bool             // the search found a region that the climb did not

	unchanged bool // an audit found nothing to add
}

// A Bound says that tuning's own draws put the probability of a loss beyond Loss
// at Least or more.
type Bound struct{ Loss, Least float64 }

// Learn tunes a mixture from nothing.
func Learn(ctx context.Context, task Task) (Result, error) {
	t, err := newTuner(ctx, task, nil)
	if err != nil {
		return Result{}, err
	}
	// With more inputs than calls to learn them from, only a tail of some simple
	// form can be found. So the try is short, and gives way to crude sampling.
	likelyFails := t.Pilot.Dim > t.budget.soft && !t.Goal.beyondCrude(t.N)
	if likelyFails {
		t.budget = newBudget(2*int(shortTryShare*float64(t.size())), t.Pilot.Dim)
	}
	t.startClimb()
	if err := t.run(ctx); err != nil {
		return Result{}, err
	}
	if likelyFails && t.doubt() != "" {
		return Result{Steps: t.steps}, nil
	}
	return t.freeze(), nil
}

// Audit tries a mixture against a model that it was not tuned on. If the search
// finds no part of the tail that it misses, it comes back with its components
// unchanged. Otherwise tuning goes on from there.
func Audit(ctx context.Context, task Task, given Result) (Result, error) {
	t, err := newTuner(ctx, task, given.Noise)
	if err != nil {
		return Result{}, err
	}
	t.startFrom(given.Proposal)
	t.budget = newBudget(min(t.size(), auditN), t.Pilot.Dim)
	if err := t.run(ctx); err != nil {
		return Result{}, err
	}
	r := t.freeze()
	if t.auditing() {
		r.Components, r.Defensive, r.Noise, r.unchanged = given.Components, given.Defensive, t.noise.Sites[:len(given.Noise)], true
		r.Centres = given.Centres
		if given.Targets != nil {
			r.Targets = given.Targets
		}
		// The given warnings stay. That a short audit did not converge is no cause for another.
		r.Warnings = slices.DeleteFunc(r.Warnings, func(w ci.Warning) bool {
			return w.Code == ci.Unsettled && !t.searcher.unresolved || slices.ContainsFunc(given.Warnings, func(g ci.Warning) bool { return g.Code == w.Code })
		})
		r.Warnings = slices.Concat(given.Warnings, r.Warnings)
		if t.noise.Opaque {
			r.Defensive = max(r.Defensive, unshiftedShare)
		}
	}
	return r, nil
}

// Resembles reports whether a few draws of a mixture reach its first target about
// as often in a model as in the sketch that it was tuned on.
func Resembles(ctx context.Context, model, sketch *pilot.Pilot, r Result) (bool, error) {
	if len(r.Components) == 0 || len(r.Targets) == 0 {
		return false, nil
	}
	d, err := sketch.Draw(ctx, r.Components, comparisonCalls, nil)
	if err != nil {
		return false, err
	}
	loss, err := model.Evaluate(ctx, d.Z)
	differ := 0
	for i := range loss {
		if (loss[i] > r.Targets[0]) != (d.Loss[i] > r.Targets[0]) {
			differ++
		}
	}
	return 3*differ < comparisonCalls, err
}

// newTuner finds the model's noise, and steers it from then on. The inputs of
// the known sites come first.
func newTuner(ctx context.Context, task Task, known []proposals.Site) (t *tuner, err error) {
	t = &tuner{Task: task, before: task.Pilot.Calls}
	if !task.OwnsNoise {
		survey := noise.Survey{Limit: SafeInput, Probes: surveyCalls, Spare: t.size() / surveysInN, Seed: task.Pilot.Rand().Uint64()}
		if t.noise, err = task.Pilot.Survey(ctx, survey); err != nil {
			return nil, err
		}
	}
	t.noise.Sites = noise.Match(known, t.noise.Sites)
	task.Pilot.Use(pilot.Steered(task.Pilot.Spec, t.noise.Sites))
	t.plan()
	return t, nil
}

// plan sets the budget and the search for the pilot's inputs.
func (t *tuner) plan() {
	dim := t.Pilot.Dim
	t.budget = newBudget(t.size(), dim)
	if t.Smooth && t.Rough {
		quick := newBudget(min(t.size(), quickN), dim)
		t.budget.round, t.budget.pass = quick.round, quick.pass
	}
	t.searcher = searcher{tuner: t, relevant: make([]bool, dim), dropped: knownTail{used: make([]bool, dim)}}
}

// size returns the size of run that the budget is made for.
func (t *tuner) size() int {
	dim := t.Pilot.Dim
	if t.Capped {
		return min(t.N, cappedN+cappedNPerInput*dim)
	}
	return min(t.N, largestN+largestNPerInput*dim)
}

// A budget shares out the calls of tuning.
type budget struct {
	round   int // the usual size of a round
	pass    int // the wide draws of one pass of the search
	soft    int // past this, regions at rest are not refined further
	hard    int // past this, tuning stops wherever it is
	regions int // the most that can be kept
}

func newBudget(n, dim int) budget {
	n = min(n, max(mostValues/max(dim, 1), LeastN))
	return budget{
		round:   min(max(n/roundsInN, leastRound, 2*dim), n/leastRounds),
		pass:    max(n/passesInN, min(leastRound, n/leastRounds)),
		soft:    n / 4,
		hard:    n / 2,
		regions: min(n/callsPerRegion, mostRegions),
	}
}
