package tune

import (
	"context"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/sampling/models"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A Coverage says how far a mixture is to be tried against ladders.
type Coverage struct {
	Cap     int  // the most calls of the whole run
	Doubted bool // there is doubt of the mixture beyond its own warnings
}

// Cover gives a proposal a ladder for each tail that its components may miss in
// part, and a component for what the ladder's scouts have seen of that part. A ladder with
// enough calls settles the doubts of tuning. The task is that of the whole run, at its usual size.
//
// It returns the calls that the ladders should add to the main run.
func Cover(ctx context.Context, task Task, model models.Spec, c Coverage, p *proposals.Proposal) (calls int, err error) {
	if !Climbs(task.Pilot, model) {
		return 0, nil
	}
	v := &cover{Task: task, Coverage: c, model: model, p: p, usual: min(task.N, largestN)}
	if task.Capped {
		v.usual = min(task.N, setting.DefaultN)
	}
	earlier := p.Ladders
	p.Ladders = nil
	for k := range model.Tails() {
		had := slices.ContainsFunc(earlier, func(l proposals.Ladder) bool { return l.Output == k })
		more, err := v.output(ctx, k, had)
		if err != nil {
			return 0, err
		}
		calls += more
	}
	for i := range p.Ladders {
		p.Ladders[i].Share /= float64(len(p.Ladders))
	}
	return calls, nil
}

// Climbs reports whether ladders suit a model that the pilot has tuned for. They do not if it
// reaches the tail by bending its own noise, which chains cannot do, or leaves that noise out of
// a sketch. And a model whose sketch suffices has no region to miss.
func Climbs(p *pilot.Pilot, model models.Spec) bool {
	return !p.Bent && (model.Sketch == nil || !model.OwnsNoise && !model.Conditional.SketchSuffices)
}

// Unsettled reports whether there is doubt that a proposal reaches all of any output's tail.
func Unsettled(p *proposals.Proposal) bool {
	return slices.ContainsFunc(p.Warnings, unsettled) ||
		slices.ContainsFunc(p.Further, func(a proposals.Aim) bool { return slices.ContainsFunc(a.Warnings, unsettled) })
}

func unsettled(w ci.Warning) bool { return w.Code == ci.Unsettled }

// A cover is a proposal that is being given its ladders.
type cover struct {
	Task
	Coverage
	model models.Spec
	p     *proposals.Proposal
	usual int // the size of run by which its calls are measured
	tails int // still to be covered, about
}

// left returns the calls that the tail in hand may take.
func (c *cover) left() int { return (c.Cap - c.Pilot.Calls) / c.tails }

// plain reports whether the mixture is of one region, with no tilts.
func (c *cover) plain() bool {
	return len(c.p.Centres) <= 1 && !slices.ContainsFunc(c.p.Components, func(c proposals.Component) bool { return c.Tilts != nil })
}

// checkCalls returns those for a first scout, which may find that no ladder is needed.
func (c *cover) checkCalls() int {
	calls := checkShare * float64(c.usual) / float64(c.model.Tails())
	switch {
	case !c.plain():
		calls *= 2
	case c.Capped: // the whole run may need fewer
		return 0
	}
	calls = min(calls, mostChecked*float64(c.left()))
	if calls < leastCheck {
		return 0
	}
	return int(calls)
}

// output covers output k, which may have had a ladder before, and returns the calls that its
// ladders want.
func (c *cover) output(ctx context.Context, k int, had bool) (calls int, err error) {
	targets, warnings := &c.p.Targets, &c.p.Warnings
	if k > 0 {
		targets, warnings = &c.p.Further[k-1].Targets, &c.p.Further[k-1].Warnings
	}
	if had && !slices.ContainsFunc(*warnings, unsettled) {
		*warnings = append(*warnings, ci.Warning{Code: ci.Unsettled, Message: "the proposal needs a ladder, which has too few calls to settle the tail: raise N"})
	}
	doubted := c.Doubted || slices.ContainsFunc(*warnings, unsettled) || c.p.Components == nil && c.model.Dim > 0
	goal := c.Goal.aimedAt(*targets)
	aimed, groups, settled := goal.targets(), goal.groups(), true
	for i, group := range groups {
		c.tails = (c.model.Tails()-k)*len(groups) - i
		t, err := c.tail(ctx, k, group, doubted)
		if err != nil {
			return 0, err
		}
		calls, settled = calls+t.calls, settled && t.settled
	}
	if moved := goal.targets(); !slices.Equal(moved, aimed) {
		*targets = moved
	}
	if settled {
		*warnings = slices.DeleteFunc(slices.Clone(*warnings), unsettled)
	}
	return calls, nil
}

// covered is what has been done for one tail.
type covered struct {
	calls   int  // that its ladder wants
	settled bool // it needs no warning, whatever doubt there was
}

// tail covers some aims of output k, and corrects their losses if tuning was wrong about VaR.
func (c *cover) tail(ctx context.Context, k int, goal Goal, doubted bool) (t covered, err error) {
	check, task, before := c.checkCalls(), goal.ladderTask(k), c.Pilot.Calls
	if math.IsInf(task.Floor, 0) || k == 0 && c.model.Max != nil && task.Floor >= *c.model.Max {
		return covered{settled: true}, nil // nothing lies beyond it
	}
	if check == 0 && !doubted || scoutShare*float64(c.left()) < leastScout {
		return t, nil
	}
	s, err := c.newScouts(ctx, goal, task)
	if err != nil {
		return t, err
	}
	if check > 0 {
		if s.best, err = s.scout(ctx, check, startScales); err != nil {
			return t, err
		}
	}
	rest, size, share, growth := s.rest(s.best), lightSize, lightShare, 0.0
	switch {
	case !doubted && rest < negligibleRest:
		return t, nil
	case doubted || rest > lightRest:
		if err := s.explore(ctx); err != nil || s.best.Rungs == nil {
			return t, err
		}
		rest, size, share, growth = s.rest(s.best), fullSize, fullShare, hiddenGrowth
		if float64(c.left()) < size*float64(c.usual) { // the mixture needs the calls, as far as it serves
			share = min(leastLadder+2*rest, share)
		}
	}
	if rest > lightRest {
		goal.aimOn(s.best)
	}
	if err := s.refit(); err != nil {
		return t, err
	}
	l := s.best.Ladder
	l.Share, l.Growth = share, growth
	if len(s.sites) != len(c.p.Noise) {
		c.p.Direction = nil
	}
	c.p.Components, c.p.Noise, c.p.Ladders = s.components, s.sites, append(c.p.Ladders, l)
	climbing := c.Pilot.Calls - before + int(share*float64(c.left()))
	return covered{int(size * float64(c.usual)), s.best.Slabs != nil && climbing >= min(settlingCalls*len(l.Rungs), mostSettling)}, nil
}
