package ladder

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A Task says where a ladder must lead.
type Task struct {
	Output int
	Floor  float64 // the ladder supplies the losses beyond this
	// It goes on above the floor until it has passed the greatest threshold, and the least
	// mass of a level. Mass is 0 if there is no level.
	Threshold, Mass float64

	Scales []float64 // at which it may start, in ascending order
	Guess  float64   // at the floor's probability, by which the calls are shared out
	Calls  int       // the most to make
}

// A Route is what a scout found.
type Route struct {
	proposals.Ladder // with no Share; it has no rungs if no way was found
	// Slabs are some of the states between each rung and the next, from the floor up. There
	// are none if the calls ran out on the way, and the last rungs are a guess.
	Slabs [][]State
	Calls int
}

// Mass returns the probability beyond the floor, or 0 if there is no way there.
func (r Route) Mass() float64 {
	if len(r.Rungs) == 0 {
		return 0
	}
	return r.Rungs[r.Floor].Mass
}

const (
	survival   = 0.25 // of a rung's population, on the next
	acceptance = 0.35 // of the moves whose size is tuned
	memory     = 25   // the calls that a chain takes to forget whether it would survive, about
	mostRungs  = 600  // reach the least float64
	leastCalls = 8 * recorded
)

// A scout is a population that places each rung as it comes to it.
type scout struct {
	*population
	Task
	route Route
	kept  []float64 // the share of each that lies in the next
	sizes proposals.Rung
}

// Scout finds a ladder. It starts at some scale, raises the loss to the floor if that is
// not common there, lowers the scale to 1, and raises the loss through the task's aims.
func Scout(ctx context.Context, m Model, t Task, rng *rand.Rand) (Route, error) {
	s := &scout{population: newPopulation(m, proposals.Ladder{Output: t.Output}, rng), Task: t, sizes: proposals.Rung{Shake: 0.6, Redraw: 0.2}}
	for _, stage := range []func(context.Context) (bool, error){s.begin, s.rise, s.descend, s.pass} {
		if reached, err := stage(ctx); err != nil || !reached {
			return Route{Calls: int(s.calls.Load())}, err
		}
	}
	s.route.Output, s.route.Singly, s.route.Edges, s.route.Calls = t.Output, s.singly, s.edges, int(s.calls.Load())
	s.shareEffort()
	return s.route, nil
}

func (s *scout) left() int { return s.Calls - int(s.calls.Load()) }

// lastMass returns that of the latest rung, or 1 before the first.
func (s *scout) lastMass() float64 {
	if n := len(s.route.Rungs); n > 0 {
		return s.route.Rungs[n-1].Mass
	}
	return 1
}

// allowance returns the calls for a rung, when about so many are still to come on the way
// to the floor, or if that is 0 as many as the guess implies.
func (s *scout) allowance(rungs float64) int {
	if rungs == 0 {
		rungs = max(math.Log(s.Guess/s.lastMass())/math.Log(survival), 2)
	}
	if s.Mass > 0 {
		rungs += 2
	}
	return min(max(int(float64(s.left())/(rungs+0.5)), leastCalls), s.left())
}

// notice has the model called singly from now on, if it has shown that it must be.
func (s *scout) notice() { s.singly = s.singly || s.unbatched.Load() }

// record notes the rung that the population has come to, and the share of the last that lay in it.
func (s *scout) record(kept float64) {
	s.notice()
	s.add(s.rung, kept, Mass(s.states))
}

func (s *scout) add(r proposals.Rung, kept, mass float64) {
	if len(s.route.Rungs) > 0 {
		s.kept = append(s.kept, kept)
	}
	if r.Scale > 1 || r.Loss < s.Floor {
		s.route.Floor++
	}
	r.Mass, r.Shake, r.Redraw = max(mass, math.SmallestNonzeroFloat64), s.sizes.Shake, s.sizes.Redraw
	s.route.Rungs = append(s.route.Rungs, r)
}

// advance enters a rung, and fits the sizes of the moves to what was accepted there.
func (s *scout) advance(ctx context.Context, r proposals.Rung, both []State, calls int) error {
	kept := Mass(both) / Mass(s.states)
	r.Shake, r.Redraw = s.sizes.Shake, s.sizes.Redraw
	if err := s.enter(ctx, r, both, calls, (calls+s.left())/2); err != nil {
		return err
	}
	factor := func(m move) float64 {
		return math.Exp(3 * (float64(s.accepted[m]) - acceptance*float64(s.tried[m])) / float64(s.tried[m]+10))
	}
	s.sizes.Shake, s.sizes.Redraw = min(r.Shake*factor(shake), 1), min(r.Redraw*factor(redraw), 1)
	s.record(kept)
	return nil
}

// guess adds so many rungs unseen, each at some share of the way that is left.
func (s *scout) guess(rungs float64, at func(left float64) proposals.Rung) {
	for k := rungs - 1; k >= 0; k-- {
		s.add(at(k/rungs), survival, survival*s.lastMass())
	}
	s.states = nil
}

// shareEffort gives each rung calls in proportion to the deviation of the share that
// survives it, which is Neyman's allocation.
func (s *scout) shareEffort() {
	var total float64
	for k := range s.route.Rungs {
		kept := survival
		if k < len(s.kept) {
			kept = min(max(s.kept[k], 1e-3), 0.5)
		}
		variance := memory * (1 - kept) / kept
		if k == 0 { // its draws are independent, but only some lie in it
			variance = max(1/(s.route.Rungs[0].Mass*kept), memory)
		}
		s.route.Rungs[k].Effort = math.Sqrt(variance)
		total += math.Sqrt(variance)
	}
	s.route.Variance = total * total
}
