package tune

import (
	"context"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/fit"
	"github.com/tailrisk-go/tailrisk/internal/ladder"
	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// startScales are those at which a ladder may start. Beyond the last, few inputs are within ±SafeInput.
var startScales = []float64{1, 1.4, 2, 2.8, 4, 6}

// scouts look for the ladder of one tail.
type scouts struct {
	*cover
	goal       Goal // the aims of that tail
	task       ladder.Task
	last       int // the call at which they must stop
	sites      []proposals.Site
	components []proposals.Component // with an input for each draw of the sites
	mixture    *mixture.Mixture
	best       ladder.Route
}

// newScouts has the pilot steer all of the model's noise, as chains need.
func (c *cover) newScouts(ctx context.Context, goal Goal, task ladder.Task) (*scouts, error) {
	c.Pilot.Use(c.model)
	t, err := newTuner(ctx, c.Task, c.p.Noise)
	if err != nil {
		return nil, err
	}
	s := &scouts{cover: c, goal: goal, task: task, last: c.Pilot.Calls + int(scoutShare*float64(c.left())), sites: t.noise.Sites}
	for _, component := range c.p.Components {
		s.components = append(s.components, resized(component, c.Pilot.Dim))
	}
	return s, s.mix()
}

func (s *scouts) mix() (err error) {
	s.mixture, err = mixture.New(s.Pilot.Dim, mixture.Defended(s.components, s.p.Defensive), nil)
	return err
}

// scout sends out one, which may start at any of the scales.
func (s *scouts) scout(ctx context.Context, calls int, scales []float64) (ladder.Route, error) {
	p := s.Pilot
	m := ladder.Model{Spec: p.Spec, Workers: p.Workers, First: p.Calls, Evaluator: p.Evaluators()}
	if p.Progress != nil {
		m.Progress = func(calls int) error { return p.Progress(p.Calls + calls) }
	}
	s.task.Calls, s.task.Scales = min(calls, s.last-p.Calls), scales
	if s.task.Calls < leastScout {
		return ladder.Route{}, nil
	}
	route, err := ladder.Scout(ctx, m, s.task, p.Rand())
	p.Calls += route.Calls
	if route.Rungs != nil {
		s.task.Guess = route.Rungs[len(route.Rungs)-1].Mass
	}
	return route, err
}

// explore seeks the best ladder with larger scouts.
//
// Scaling comes first, since it also finds regions that no slope leads to. Where it does not
// lead to the tail, the loss's level may: at the inputs' own scale, or at a large one.
func (s *scouts) explore(ctx context.Context) error {
	// A small part that was met by luck may not be met again.
	if s.rest(s.best) < smallRest {
		if err := s.refit(); err != nil {
			return err
		}
	}
	calls := max(s.usual, int(scoutVariances*s.best.Variance))
	calls = min(calls, max(s.left()/8, 3*leastScout))
	if floor := s.goal.floorOn(s.best); floor > s.task.Floor {
		s.task.Floor, s.best = floor, ladder.Route{}
	}
	both := s.last-s.Pilot.Calls >= smallScout
	scales := startScales
	if !both {
		scales = startScales[:1]
	}
	route, err := s.scout(ctx, calls, scales)
	if route.Rungs != nil {
		s.best = route
	}
	if err == nil && both {
		err = s.tryLevels(ctx, calls)
	}
	for _, scales := range [][]float64{{largeScale}, startScales, startScales[:1]} {
		if err == nil && s.best.Rungs == nil {
			s.best, err = s.scout(ctx, lastTries*calls, scales)
		}
	}
	return err
}

// tryLevels sends out a scout that climbs by the loss's level alone. Scaling favours regions that
// can be reached in many ways, and may lose one with a single way beside them. A normal law
// fits such a region well, so tuning goes on from what both scouts have seen.
func (s *scouts) tryLevels(ctx context.Context, calls int) error {
	route, err := s.scout(ctx, max(calls/4, min(calls, s.left()/32)), startScales[:1])
	if err == nil && s.last-s.Pilot.Calls >= s.usual {
		err = s.retune(ctx, route, s.best)
	}
	// The errors of scouts are large, so only a far greater mass shows that scaling missed some.
	if s.best.Rungs == nil || route.Mass()*s.rest(route) > s.best.Mass()*max(farGreater*s.rest(s.best), smallRest) {
		s.best = route
	}
	return err
}

// missed returns a route's states in the part of the tail that the mixture leaves out. Their
// weights are shares of their rung's, and each slab counts the same.
func (s *scouts) missed(r ladder.Route) (states []ladder.State) {
	for k, slab := range r.Slabs {
		for _, state := range ladder.Rest(slab, s.mixture, r.Ladder, min(s.usual, s.left()/4)) {
			state.Weight /= r.Rungs[r.Floor+k].Mass * float64(len(r.Slabs))
			states = append(states, state)
		}
	}
	return states
}

// rest returns the share of the tail that the mixture leaves out, as far as a route shows it.
func (s *scouts) rest(r ladder.Route) float64 {
	if r.Rungs != nil && r.Slabs == nil {
		return 1
	}
	return ladder.Mass(s.missed(r))
}

// lawOf fits a law to the part of a route that the mixture leaves out, and returns that part's
// share of the tail. The law is nil if the states there are too few.
func (s *scouts) lawOf(r ladder.Route, splits int) (law fit.Mixture, rest float64) {
	missed := s.missed(r)
	picks := ladder.Resample(missed, min(len(missed)/4, fittedStates), s.Pilot.Rand()) // a chain's states are much alike
	if len(picks) < leastElite || s.Pilot.Dim == 0 {
		return nil, 0
	}
	var z [][]float64
	for _, state := range picks {
		z = append(z, state.Z)
	}
	return fit.Learn(fit.Unweighted(z), fit.Options{Tilts: true, Splits: splits}), ladder.Mass(missed)
}

// refit adds one broad law for the part that the mixture leaves out. Several narrow ones
// would fit the scout's few families, and not the tail.
func (s *scouts) refit() error {
	law, rest := s.lawOf(s.best, 0)
	if law == nil {
		return nil
	}
	share := min(5*rest, 0.5) // a broad law needs more draws than its mass
	s.components = slices.Concat(mixture.Weighted(mixture.Defended(s.components, 0), 1-share), mixture.Weighted(law.Components(0), share))
	return s.mix()
}

// retune starts regions in the parts of the routes that the mixture leaves out, and fits them to
// draws of their own.
func (s *scouts) retune(ctx context.Context, routes ...ladder.Route) error {
	t := &tuner{Task: Task{Pilot: s.Pilot, Goal: slices.Clone(s.goal), N: s.usual, OwnsNoise: s.OwnsNoise}, before: s.Pilot.Calls}
	t.plan()
	t.startFrom(proposals.Proposal{Components: s.components})
	for _, route := range routes {
		laws, _ := s.lawOf(route, 1)
		for _, law := range laws {
			r := newRegion(law)
			r.fromSearch = true
			t.regions = append(t.regions, r)
		}
	}
	if t.auditing() {
		return nil
	}
	defer s.Pilot.Use(s.Pilot.Spec)
	s.Pilot.Use(pilot.Output(s.Pilot.Spec, s.task.Output))
	if err := t.run(ctx); err != nil {
		return err
	}
	s.components = t.components()
	return s.mix()
}
