package splitting

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// A Stage records one stage of a run.
type Stage struct {
	Threshold   float64 // the stage is the event loss > Threshold; the first has -Inf
	Scale       float64 // by which the inputs are multiplied for that loss: 1, unless the run climbed by scale
	Probability float64 // of the stage
	Rho         float64 // of its shaker, or the mean over the inputs
	Rejection   float64 // the share of shaken moves that were refused; 0 if the run climbed by scale
	Calls       int
}

// A stage holds what its chains saw.
type stage struct {
	Stage
	steps   int
	losses  [][]float64 // by chain, then step
	pass    float64     // the share of them that lie in the next stage
	parents []int       // the chain of the stage before that each chain started from
	values  [][]float64 // inside the event: each chain's totals of the payoff and the weights
	extent  []float64   // in the last stage, the furthest that a chain ended along each input and against it
	moved   float64     // the share of calls that moved a chain
}

// chainsFor returns how many chains share a stage of n steps. Many keep
// regions alive and make the interval steady; long ones forget their starts.
func (e *engine) chainsFor(n int) int {
	if e.settings.Method == IPS {
		return n
	}
	return min(max(n/60, min(n/8, 32), 2), 256)
}

// shares returns each stage's share of the calls. The variance of a stage is
// (1 - p)/p over its calls, times the time that its chains take to forget.
func (e *engine) shares(plans []stagePlan) []float64 {
	shares := make([]float64, len(plans))
	for k, plan := range plans {
		p, memory := min(max(plan.pass, 0.01), 0.7), 5.0
		if k == 0 && len(plans) > 1 {
			memory = 1
		}
		shares[k] = math.Sqrt((1 - p) / p * memory)
	}
	return shares
}

// climb runs the stages in turn on about n calls. It ends early, with no error,
// if no chain reaches a stage; and on an error it returns the stages finished.
// The states are a sample of the last stage, if that is inside the event.
func (e *engine) climb(ctx context.Context, plans []stagePlan, a aim, n int) (stages []*stage, inside []state, err error) {
	shares, end := e.shares(plans), e.calls+n
	size := func(k, left int) int {
		var total float64
		for _, share := range shares[k:] {
			total += share
		}
		return max(int(float64(left)*shares[k]/total), 2)
	}
	chains, mass, leaping := e.origins(e.chainsFor(size(0, n))), 1.0, leaps{}
	for k, plan := range plans {
		calls := size(k, end-e.calls)
		chains = chains[:min(len(chains), end-e.calls)] // they are in random order
		if len(chains) < 2 {
			break
		}
		// The states beyond next are sampled: for the next stage, or as scenarios.
		next, wanted, kept := math.Inf(1), 0, newReservoir(0)
		var observer *observer
		if k+1 < len(plans) {
			next, wanted = plans[k+1].threshold, e.chainsFor(size(k+1, end-e.calls-calls))
			kept = newReservoir(max(wanted, e.leapSample()))
		} else if plan.threshold >= a.loss && e.settings.inside() {
			next = plan.threshold
			kept = newReservoir(e.settings.Scenarios)
			observer = e.newObserver(len(chains))
		}
		w := walk{chains: chains, shaker: plan.shaker, leaps: leaping, threshold: plan.threshold, acceptAll: k == 0}
		st, t, err := e.stage(ctx, w, plan.target, calls, next, kept, observer)
		if err != nil {
			return stages, nil, err
		}
		st.Probability = mass
		stages = append(stages, st)
		if k+1 == len(plans) || st.pass == 0 {
			st.extent = extentOf(chains)
			return stages, kept.sorted(), nil
		}
		mass *= st.pass
		leaping = e.fittedLeaps(kept.sorted(), mass, t)
		chains = resample(kept.states, wanted)
	}
	return stages, nil, nil
}

// stage walks w's chains for about so many calls, and offers kept every state
// beyond next. Unless target is 0, the first steps correct the pilot's shaker,
// which is then frozen.
func (e *engine) stage(ctx context.Context, w walk, target float64, calls int, next float64, kept *reservoir, o *observer) (*stage, tally, error) {
	st := &stage{losses: make([][]float64, len(w.chains))}
	for _, c := range w.chains {
		st.parents = append(st.parents, c.chain)
	}
	w.visit = func(chain, step int, s *state, moved bool, rng *rand.Rand) error {
		st.losses[chain] = append(st.losses[chain], s.loss)
		if s.loss > next {
			kept.offer(state{s.z, s.loss, chain, rng.Float64()})
		}
		if o != nil {
			return o.see(chain, s.z[:e.spec.Dim], moved || st.steps+step == 0, e.calls+chain*w.steps+step)
		}
		return nil
	}
	// Refused leaps cost no calls, so further passes spend what they leave.
	var t tally
	for pass := 0; pass == 0 || pass < 7 && calls-t.calls >= len(w.chains); pass++ {
		w.steps = max((calls-t.calls)/len(w.chains), 1)
		trial := pass == 0 && target > 0 && w.steps >= 20
		if trial {
			w.steps = min(w.steps/8, 20)
		}
		for j := range st.losses { // a long run grows them as it goes
			st.losses[j] = slices.Grow(st.losses[j], min(w.steps, 1<<13))
		}
		more, err := e.run(ctx, w)
		if err != nil {
			return nil, t, err
		}
		if trial && more.tried[shaken] > 100 {
			w.shaker = shakerOfStep(retuned(w.shaker.sigma[0], more, target, 0.8))
		}
		t.add(more)
		st.steps += w.steps
	}
	st.Stage = Stage{Threshold: w.threshold, Scale: 1, Rejection: 1 - t.rate(shaken), Calls: t.calls}
	for _, rho := range w.shaker.rho {
		st.Rho += rho / float64(len(w.shaker.rho))
	}
	st.moved = float64(t.accepted[shaken]+t.accepted[leapt]) / float64(max(t.calls, 1))
	st.pass = st.shareAbove(next)
	if o != nil {
		st.values = o.totals
	}
	return st, t, nil
}

// size returns the number of steps of all chains.
func (st *stage) size() float64 { return float64(st.steps * len(st.losses)) }

func (st *stage) shareAbove(x float64) float64 {
	above := 0
	for _, chain := range st.losses {
		above += countAbove(chain, x)
	}
	return float64(above) / st.size()
}
