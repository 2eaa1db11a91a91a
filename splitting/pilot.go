package splitting

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/tune"
)

// A stagePlan is the frozen plan of one stage.
type stagePlan struct {
	threshold float64 // the stage is L > threshold; the first is everything
	shaker    shaker
	target    float64 // the share of moves that the shaker was tuned to accept, or 0
	pass      float64 // about the share of the stage that lies in the next
}

// An aim says where the ladder ends: at a loss, or else at a probability.
type aim struct {
	loss, mass float64
	levels     []float64 // of which mass is the deepest
	goal       tune.Goal // the same, for the search
}

// A pilot climbs with a few short chains, to place the thresholds and tune their
// shakers. This is the adaptive method of section 2.3, kept apart from the run
// that gives the estimate, which so needs no memory of its chains' paths and
// can share out its calls knowing the number of stages.
type pilot struct {
	*engine
	aim           aim
	budget        int // the call at which it must stop
	chains        []state
	step          float64 // σ, carried from each stage to the next
	probed, noisy bool    // the model was asked for one point twice, and gave two losses
	warnings      []ci.Warning
}

const (
	pilotChains = 12
	// acceptance is the share of moves to accept. The paper finds the least
	// variance at 60% to 80% refused, and too long a step costs more than too
	// short a one.
	acceptance = 0.42
)

// plan returns the stages of the main run.
func (e *engine) plan(ctx context.Context, a aim) ([]stagePlan, []ci.Warning, error) {
	s := e.settings
	plans := []stagePlan{{threshold: math.Inf(-1), shaker: shakerOf(0), pass: s.Share}}
	given := slices.DeleteFunc(slices.Clone(s.Ladder), func(x float64) bool { return x >= a.loss })
	if s.Ladder != nil && len(s.Rho) > 0 { // nothing is left to learn
		for _, x := range given {
			plans = append(plans, stagePlan{threshold: x, shaker: shakerOf(s.Rho...), pass: s.Share})
		}
		if s.inside() {
			plans = append(plans, stagePlan{threshold: a.loss, shaker: shakerOf(s.Rho...), pass: s.Share})
		}
		return plans, nil, nil
	}

	if s.RelErr > 0 {
		s.N = min(s.N, setting.DefaultN) // N is then only a cap
	}
	p := &pilot{engine: e, aim: a, budget: e.calls + 2*(s.N-e.calls)/5, chains: e.origins(pilotChains), step: 0.6}
	for mass := 1.0; ; {
		plan := &plans[len(plans)-1]
		// The pilot only places thresholds, so its stages shrink as they grow many.
		size := float64(min(max(s.N/200, 120), 1200)) * max(0.1/s.Share, 1)
		n := int(size * max(1-float64(len(plans))/30, 0.6))
		losses, best, err := p.stage(ctx, plan, len(plans) == 1, mass, n)
		if err != nil {
			return nil, nil, err
		}
		if plan.threshold >= a.loss || mass <= a.mass {
			return plans, p.warnings, nil
		}
		next, ok := nextThreshold(losses, s.Share)
		if s.Ladder != nil {
			next = a.loss
			if len(plans) <= len(given) {
				next = given[len(plans)-1]
			}
			ok = losses[0] > next
		} else if ok && shareAbove(losses, a.loss) > s.Share/2 || next > a.loss {
			next = a.loss // a short last step is not worth a stage
		}
		plan.pass = shareAbove(losses, next)
		switch {
		case next == a.loss && (!s.inside() || plan.pass == 0):
			return plans, p.warnings, nil
		case s.Ladder != nil && (!ok || p.calls >= p.budget):
			// The user's ladder goes on where the pilot cannot.
			for _, x := range given[len(plans)-1:] {
				plans = append(plans, stagePlan{threshold: x, shaker: plans[len(plans)-1].shaker, pass: s.Share})
			}
			return plans, p.warnings, nil
		case !ok || p.calls >= p.budget || mass < 1e-290:
			return plans, p.warnings, nil // the main run will find its tail thin, and say so
		}
		mass *= plan.pass
		plans = append(plans, stagePlan{threshold: next, pass: s.Share})
		starts := slices.DeleteFunc(best, func(s state) bool { return s.loss <= next })
		e.rand().Shuffle(len(starts), func(i, j int) { starts[i], starts[j] = starts[j], starts[i] })
		p.chains = resample(starts, pilotChains)
	}
}

// stage walks about n steps in the stage of plan, and tunes its shaker. It returns
// the losses met, in descending order, and the states of the greatest. On a
// plateau it walks on until it sees a way up, or its budget ends.
func (p *pilot) stage(ctx context.Context, plan *stagePlan, first bool, mass float64, n int) (losses []float64, best []state, err error) {
	const rounds = 4
	target, err := p.target(ctx, plan.threshold, first)
	if err != nil {
		return nil, nil, err
	}
	steps := max(min(n, p.budget)/rounds/pilotChains, 2)
	end := p.budget
	if p.mayScale() { // that gets off a plateau sooner
		end = min(end, p.calls+4*n)
	}
	top := newReservoir(min(int(2*p.settings.Share*float64(n))+1, 250))
	for round := 0; round < rounds || p.stalled(losses, plan.threshold) && p.calls < end; round++ {
		if !first {
			plan.shaker = p.shaker()
		}
		met := make([]float64, steps*pilotChains)
		t, err := p.run(ctx, walk{chains: p.chains, steps: steps, shaker: plan.shaker, leaps: p.blindLeaps(mass), threshold: plan.threshold, acceptAll: first,
			visit: func(chain, step int, s *state, _ bool, _ *rand.Rand) error {
				met[step*pilotChains+chain] = s.loss
				top.offer(state{s.z, s.loss, chain, -s.loss})
				return nil
			}})
		if err != nil {
			return nil, nil, err
		}
		losses = append(losses, met...)
		if round >= rounds {
			steps = max(min(2*steps, (end-p.calls)/pilotChains), 1)
		}
		if !first {
			p.step = retuned(p.step, t, target, 1/(1+0.5*float64(round)))
		}
	}
	if !first {
		plan.shaker = p.shaker()
		if len(p.settings.Rho) == 0 {
			plan.target = target
		}
	}
	slices.Sort(losses)
	slices.Reverse(losses)
	return losses, top.sorted(), nil
}

// retuned returns the step σ moved toward accepting the target share of moves.
// In a narrow stage that share is about inverse to the step.
func retuned(step float64, t tally, target, gain float64) float64 {
	ratio := (float64(t.accepted[shaken]) + target) / float64(t.tried[shaken]+1) / target
	return min(max(step*math.Pow(min(max(ratio, 0.1), 2.5), gain), 1e-12), 1)
}

// stalled reports whether a stage that must lead on has shown no way up.
func (p *pilot) stalled(losses []float64, threshold float64) bool {
	return threshold < p.aim.loss && slices.Min(losses) == slices.Max(losses) && losses[0] <= p.aim.loss
}

func (p *pilot) shaker() shaker {
	if len(p.settings.Rho) > 0 {
		return shakerOf(p.settings.Rho...)
	}
	return shakerOfStep(p.step)
}

// target returns the share of moves to accept in a stage. A model with noise of
// its own refuses some moves however short, so it is asked how many.
func (p *pilot) target(ctx context.Context, threshold float64, first bool) (float64, error) {
	if first || p.probed && !p.noisy {
		return acceptance, nil
	}
	steps := 1
	if p.noisy {
		steps = 3
	}
	again := make([]state, len(p.chains))
	for i, s := range p.chains {
		again[i].z = slices.Clone(s.z)
	}
	losses := make([]float64, steps*len(again))
	_, err := p.run(ctx, walk{chains: again, steps: steps, shaker: shakerOfStep(0), acceptAll: true,
		visit: func(chain, step int, s *state, _ bool, _ *rand.Rand) error {
			losses[step*len(again)+chain] = s.loss
			return nil
		}})
	for i, s := range p.chains {
		p.noisy = p.noisy || math.Abs(losses[i]-s.loss) > 1e-9*math.Abs(s.loss)
	}
	p.probed = true
	kept := shareAbove(losses, threshold)
	if kept < 0.2 && p.warnings == nil {
		p.warnings = []ci.Warning{{Code: ci.Stalled, Message: fmt.Sprintf(
			"the model's own noise drives the tail: with the same inputs only %.0f%% of losses stay above %.6g, and this noise cannot be shaken: make it inputs of the model", 100*kept, threshold)}}
	}
	return min(acceptance, max(kept/2, 0.02)), err
}

// nextThreshold returns a threshold with about share of the losses, which are in
// descending order, above it. Where ties allow no such one it takes the nearest
// with any loss above, and if all are tied it reports that there is none.
func nextThreshold(losses []float64, share float64) (threshold float64, ok bool) {
	for _, x := range losses[int(share*float64(len(losses))):] {
		if x < losses[0] {
			return x, true
		}
	}
	return losses[0], false
}

func shareAbove(losses []float64, x float64) float64 {
	return float64(countAbove(losses, x)) / float64(len(losses))
}

func countAbove(losses []float64, x float64) (count int) {
	for _, l := range losses {
		if l > x {
			count++
		}
	}
	return count
}
