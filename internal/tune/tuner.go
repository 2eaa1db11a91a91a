package tune

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/fit"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/noise"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A tuner alternates rounds of fitting with passes of the search.
type tuner struct {
	Task
	budget       budget
	before       int // the calls that the pilot had made already
	noise        noise.Found
	regions      []*region // the weightiest first
	given        *region   // the mixture under audit, or nil
	givenCentres [][]float64
	climbed      bool // a region has started from the origin
	pool         pool
	importance   func(loss float64) float64 // of the goal, as the pool now has it
	searcher     searcher
	steps        []proposals.Step
}

func (t *tuner) startClimb() {
	t.regions = append(t.regions, newRegion(fit.Normal(make([]float64, t.Pilot.Dim))))
	t.climbed = true
}

// startFrom makes a given mixture the first region.
func (t *tuner) startFrom(given proposals.Proposal) {
	t.givenCentres = given.Centres
	t.given = newRegion(fit.Normal(make([]float64, t.Pilot.Dim)))
	for _, c := range mixture.Weighted(given.Components, 1-given.Defensive) {
		t.given.fixed = append(t.given.fixed, resized(c, t.Pilot.Dim))
	}
	if given.Defensive > 0 || t.given.fixed == nil {
		t.given.fixed = append(t.given.fixed, proposals.Component{Weight: max(given.Defensive, defensiveShare)})
	}
	t.regions = []*region{t.given}
}

// auditing reports whether the given mixture is still all that there is.
func (t *tuner) auditing() bool { return len(t.regions) == 1 && t.regions[0] == t.given }

// ignoresSpuriousFinds reports whether the search may end after passes whose
// finds moved the regions but came to nothing. An audit must be cheap. And noise
// that is not steered blurs the tail's edge, so that nearly every pass makes a find.
func (t *tuner) ignoresSpuriousFinds() bool { return t.given != nil || t.OwnsNoise }

// run tunes until the regions are at rest and the search finds no more, or the
// calls are spent.
func (t *tuner) run(ctx context.Context) error {
	roundsAtRest, roundsSincePass, passWasAtRest := 0, 0, false
	searched := func() bool {
		return t.Pilot.Dim == 0 || passWasAtRest && t.regions[0].inTail && t.passesWithout(slightMass/2) >= emptyPasses
	}
	affordable := func() bool { return t.left() > t.budget.pass+3*t.roundSize() }
	for t.left() >= t.budget.round/2 {
		steady, err := t.round(ctx)
		if err != nil {
			return err
		}
		if !t.climbed && (t.given.stalled || t.given.age > 1 && t.given.rawESS < leastRegionESS) {
			t.startClimb() // the given mixture is no use here
		}
		roundsAtRest++
		roundsSincePass++
		if !steady || !t.atRest() {
			roundsAtRest, passWasAtRest = 0, passWasAtRest && t.ignoresSpuriousFinds()
		}
		// The search waits for rest, but not for ever.
		due := roundsAtRest > 0 || t.regions[0].stalled || roundsSincePass > poolRounds
		for due && (searched() && t.Spare > 0 && t.Pilot.Dim > 0 || !searched() && affordable()) {
			found, err := t.searcher.pass(ctx, t.spare(searched()))
			if err != nil {
				return err
			}
			roundsSincePass, passWasAtRest = 0, roundsAtRest > 0
			if len(found) > 0 {
				t.regions = append(t.regions, found...)
				roundsAtRest = 0
			}
			due = roundsAtRest > 0
		}
		if t.given != nil && !t.auditing() { // there is work to do, and it gets the whole budget
			t.budget = newBudget(t.size(), t.Pilot.Dim)
		}
		if roundsAtRest >= 2 && (searched() || !affordable()) {
			refining := t.calls() + t.roundSize() - t.searcher.passes*t.budget.pass
			if t.auditing() || t.weightsAreEven() && (t.Rough || t.precise() || refining > t.budget.soft) {
				break
			}
			t.budget.round = min(t.budget.round+t.budget.round/2, t.largestRound())
		}
	}
	return nil
}

// spare returns the draws to add to a pass, which the budget does not count. A region with a few
// percent of the tail can be far rarer than that among wide draws.
func (t *tuner) spare(searched bool) (draws int) {
	if searched {
		draws = min(t.Spare, 4*t.budget.pass)
	}
	t.Spare, t.before = t.Spare-draws, t.before+draws
	return draws
}

// passesWithout returns the number of passes since the last whose finds have this mass.
func (t *tuner) passesWithout(mass float64) int {
	masses := make([]float64, t.searcher.passes+1)
	for _, r := range t.regions {
		masses[r.pass] += r.ownMass
		if r.age == 0 {
			masses[r.pass] = 1 // not yet known
		}
	}
	n := 0
	for n < t.searcher.passes && masses[t.searcher.passes-n] < mass {
		n++
	}
	return n
}

func (t *tuner) largestRound() int { return 2 * t.budget.hard / leastRounds }

func (t *tuner) roundSize() int {
	return max(t.budget.round, min(drawsPerRegion*len(t.regions), t.largestRound()))
}

func (t *tuner) calls() int { return t.Pilot.Calls - t.before }

func (t *tuner) left() int { return t.budget.hard - t.calls() }

// modelInputs returns a copy of z without the inputs that steer the model's noise.
func (t *tuner) modelInputs(z []float64) []float64 {
	return slices.Clone(z[:len(z)-proposals.NoiseInputs(t.noise.Sites)])
}

// limit keeps wide draws from inputs far beyond any that matter.
func (t *tuner) limit() float64 { return max(SafeInput, t.Goal.depth()+limitMargin) }

// mixture returns the components of a round, and the region of each. Two thirds
// of the draws are shared equally, so that a minor region is learnt too.
func (t *tuner) mixture() (components []proposals.Component, owner []int) {
	for k, share := range t.shares(func(r *region) float64 { return r.mass * r.weightCV }) {
		core := 0.0
		if t.regions[k].moved < restingStep { // a core would slow a climb
			core = fit.CoreShare
		}
		for _, c := range t.regions[k].components(share+2/float64(len(t.regions)), core) {
			// Once a probability is roughly known, nothing beyond the limit can add to it.
			if !t.Goal.hasLevel() && !slices.ContainsFunc(t.Goal, func(a aim) bool { return a.mass == 0 }) && c.Limit == 0 {
				c.Limit = t.limit()
			}
			components = append(components, c)
			owner = append(owner, k)
		}
	}
	return components, owner
}

// round draws from every region, and fits them all again. It reports whether
// the goal stood still.
func (t *tuner) round(ctx context.Context) (steady bool, err error) {
	components, owner := t.mixture()
	d, err := t.Pilot.Draw(ctx, components, min(t.roundSize(), t.left()), t.Goal.targets())
	if err != nil {
		return false, err
	}
	for k, members := range t.pool.add(d, owner, t.logBoosts(components, owner)) {
		t.regions[k].members = members
	}
	if steady, err = t.Goal.Update(t.pool.loss, t.pool.weight); err != nil {
		return false, err
	}
	t.importance = t.Goal.Importance(t.pool.loss, t.pool.weight)
	f := make([]float64, len(t.pool.loss))
	for i, loss := range t.pool.loss {
		f[i] = t.importance(loss)
	}
	t.merge()

	var fitted []*region
	for k, r := range t.regions {
		// A split in the last round would leave its halves unfitted.
		maySplit := len(fitted)+len(t.regions)-k < t.budget.regions && t.left() >= t.roundSize()
		fitted = append(fitted, r.refit(&t.pool, f, t.searcher.relevant, t.Smooth, maySplit)...)
	}
	t.regions = fitted
	t.prune()

	main := t.regions[0]
	step := proposals.Step{Calls: t.Pilot.Calls, Threshold: main.level, Shift: t.modelInputs(main.Mean), Regions: len(t.regions)}
	if targets := t.Goal.targets(); main.inTail && len(targets) > 0 {
		step.Threshold = targets[0]
	}
	t.steps = append(t.steps, step)
	return steady, nil
}

// logBoosts returns the log of each region's mass over its share of the round. With
// these a draw is shared out by mass, or a minor region would be dragged into a
// major one beside it. No mass counts as less than slight, so that a new region can grow.
func (t *tuner) logBoosts(components []proposals.Component, owner []int) []float64 {
	logBoosts := make([]float64, len(t.regions))
	if !t.regions[0].inTail {
		return logBoosts
	}
	for c, k := range owner {
		logBoosts[k] += components[c].Weight
	}
	for k, share := range t.shares(massOf) {
		logBoosts[k] = math.Log(max(share, slightMass) / logBoosts[k])
	}
	return logBoosts
}

// merge joins regions whose laws have come to be alike.
func (t *tuner) merge() {
	var kept []*region
	for _, r := range t.regions {
		k := slices.IndexFunc(kept, func(k *region) bool { return r.fixed == nil && t.pool.overlap(k.members, r.members) > mergeOverlap })
		if k < 0 {
			kept = append(kept, r)
		} else {
			kept[k].members = union(kept[k].members, r.members)
		}
	}
	t.regions = kept
}

// prune orders the regions, the weightiest first, and drops those that lead
// nowhere, or to nothing that the others lack.
func (t *tuner) prune() {
	slices.SortStableFunc(t.regions, func(a, b *region) int {
		return cmp.Or(cmp.Compare(indicator(a.stalled), indicator(b.stalled)), cmp.Compare(indicator(b.inTail), indicator(a.inTail)), cmp.Compare(b.mass, a.mass))
	})
	main, kept := t.regions[0], t.regions[:1]
	for _, r := range t.regions[1:] {
		switch {
		case r.stalled || main.inTail && r.negligibleBeside(main):
			if r.inTail {
				t.searcher.dropped.addRegion(r)
			}
			t.searcher.unresolved = t.searcher.unresolved || r.inTail && r.isolated && r.tau < leastTempering
		case main.inTail && r.inTail && r.age > 1 && !r.isolated && r.mass < minorMass:
		default:
			kept = append(kept, r)
		}
	}
	t.regions = kept
}

// atRest reports whether every region is in the tail, and those that matter
// have stopped moving.
func (t *tuner) atRest() bool {
	for k, share := range t.shares(massOf) {
		r := t.regions[k]
		switch {
		case r.undersampled(), r.fromSearch && r.age < youngAge, k == 0 && !r.inTail, r.moved > restingStep && share > minorMass:
			return false
		case r.age < settlingAge && (r.tau < leastTempering || !r.inTail) && r != t.given:
			return false
		}
	}
	return true
}

// precise reports whether the noise of the fits costs the main run less than
// further rounds would.
func (t *tuner) precise() bool {
	var noise float64
	for k, share := range t.shares(massOf) {
		noise += share * float64(t.Pilot.Dim+2) / max(t.regions[k].ess, 1)
	}
	return noise < poolRounds*float64(t.roundSize())/float64(2*t.budget.hard)
}

// terms returns the sum of the pool's weighted importances, the sum of their
// squares, and the index of the greatest.
func (t *tuner) terms() (sum, squares float64, greatest int) {
	for i := range t.pool.loss {
		x := t.term(i)
		sum += x
		squares += x * x
		if x > t.term(greatest) {
			greatest = i
		}
	}
	return sum, squares, greatest
}

func (t *tuner) term(i int) float64 { return t.importance(t.pool.loss[i]) * t.pool.weight[i] }

// weightsAreEven reports whether no draw of the pool makes much of the variance.
func (t *tuner) weightsAreEven() bool {
	_, squares, greatest := t.terms()
	return t.term(greatest)*t.term(greatest) < unevenShare*squares
}

func massOf(r *region) float64 { return r.mass }

// shares returns a figure of each region, scaled to add up to 1.
func (t *tuner) shares(of func(*region) float64) []float64 {
	shares := make([]float64, len(t.regions))
	total := 0.0
	for k, r := range t.regions {
		shares[k] = of(r) + 1e-12
		total += shares[k]
	}
	floats.Scale(1/total, shares)
	return shares
}
