package branch

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/splitting/internal/fingerprint"
	"github.com/tailrisk-go/tailrisk/splitting/internal/steer"
)

// A prober surveys the steps of a chain.
type prober[S any] struct {
	*Task[S]
	rand   *steer.Rand
	reader fingerprint.Reader[S]
	hidden []uint64 // the leaves of a state that its key leaves out
	steps  int
	// name, if set, groups the outcomes of a survey in place of their keys.
	name func(outcome[S]) uint64
}

func newProber[S any](t *Task[S], r *steer.Rand, hidden []uint64) prober[S] {
	return prober[S]{Task: t, rand: r, reader: fingerprint.Reader[S]{Shared: t.shared}, hidden: hidden}
}

// An outcome is where a step led.
type outcome[S any] struct {
	point[S]
	key              uint64
	reached, stopped bool
	fault            error // of a probe at which the chain panicked or had no score
	typical          bool  // see steer.Step
}

var errSpent = errors.New("the steps ran out")

// keyOf names the states that are taken to be the same as one at which a path goes on.
func (p *prober[S]) keyOf(at point[S]) uint64 {
	return fingerprint.Join(p.reader.Hash(at.state, p.hidden), math.Float64bits(at.score))
}

// outcomeOf steps a state that is not stored.
func (p *prober[S]) outcomeOf(state S, rng *rand.Rand) (o outcome[S]) {
	defer recovered(&o.fault)
	p.steps++
	o.point, o.fault = p.tryStep(state, rng)
	if o.fault != nil {
		return o
	}
	o.reached = o.score > p.Threshold
	o.stopped = !o.reached && p.Stop(o.state)
	o.key = p.keyOf(o.point)
	if o.stopped {
		o.key = ^o.key
	}
	return o
}

// stepFrom returns the step from a point, which shows each outcome to see. It fails with errSpent
// if the prober's steps reach a limit.
func (p *prober[S]) stepFrom(ctx context.Context, from point[S], limit int, see func(outcome[S])) steer.Step {
	done, before := ctx.Done(), p.reader.Hash(from.state, nil)
	return func(rng *rand.Rand, typical bool) (uint64, error) {
		switch {
		case ended(done):
			return 0, ctx.Err()
		case p.steps >= limit:
			return 0, errSpent
		}
		now, err := p.fork(from)
		if err != nil {
			return 0, err
		}
		o := p.outcomeOf(now.state, rng)
		if p.reader.Hash(from.state, nil) != before {
			return 0, errShared
		}
		o.typical = typical
		if p.name != nil {
			o.key = p.name(o)
		}
		see(o)
		return o.key, nil
	}
}

// survey returns the law of the step from a point, and its outcomes in the order met.
func (p *prober[S]) survey(ctx context.Context, from point[S], settings steer.Settings, limit int) (law steer.Law, outcomes []outcome[S], err error) {
	index := map[uint64]int{}
	step := p.stepFrom(ctx, from, limit, func(o outcome[S]) {
		switch i, ok := index[o.key]; {
		case !ok:
			index[o.key], outcomes = len(outcomes), append(outcomes, o)
		case o.typical && !outcomes[i].typical:
			outcomes[i] = o
		}
	})
	law, err = p.rand.Survey(step, settings)
	return law, outcomes, err
}
