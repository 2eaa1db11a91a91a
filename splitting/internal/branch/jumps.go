package branch

import (
	"context"
	"errors"
	"math"

	"github.com/tailrisk-go/tailrisk/splitting/internal/steer"
)

// A chain that has no graph may still have a step that is too rare to be drawn and jumps over many
// levels, as a catastrophe does. This file steers to those, from a survey of one state a level.

const (
	// mostSurveyed levels are surveyed. The others borrow from the one below.
	mostSurveyed = 8
	// A jump multiplies a path's chance of getting there. Gains are told apart by powers of this.
	gainBase = 8
	// mostVariance is what jumps may add to the relative variance of a step that is not steered.
	mostVariance = 50
	// jumpShare of the steps are steered. More would thin out the paths that climb by small steps.
	jumpShare = 0.08
)

// findJumps gives a proposal to the levels that need one. It returns the rough chance of getting
// there by such a jump, from one step at each level.
func (p *pilot[S]) findJumps(ctx context.Context, levels []level, complete bool, steered *steer.Rand) (chance float64, err error) {
	top := levels[len(levels)-1].weight
	bonus := 1.0
	if !complete {
		bonus = 1e12 // passing the threshold is then a gain beyond the levels'
	}
	probe := newProber(p.Task, steered, nil)
	defer func() { p.steps += probe.steps }()
	for i := 0; i < len(levels); i += (len(levels) + mostSurveyed - 1) / mostSurveyed {
		from, ok := p.entries[i]
		if !ok {
			continue
		}
		probe.name = func(o outcome[S]) uint64 { return gainOf(o, levels[i:], bonus) }
		law, _, err := probe.survey(ctx, from, steer.Settings{Resolution: 1e-3 * top / levels[i].weight, Shared: true}, p.Steps/16)
		switch {
		case errors.Is(err, errSpent), errors.Is(err, steer.ErrContinuous):
			return chance, nil
		case err != nil:
			return chance, err
		}
		var jumps *steer.Proposal
		mean, variance := 0.0, 0.0
		for _, part := range law.Parts {
			gain := gainAt(part.Outcome)
			mean += part.Chance * gain
			variance += part.Chance * gain * gain
		}
		if variance > mostVariance {
			proposal := law.Proposal(gainAt, 1-jumpShare, jumpShare/4)
			jumps = &proposal
			chance = max(chance, top*mean/bonus)
		}
		for k := i; k < len(levels); k++ {
			levels[k].jumps = jumps
		}
	}
	return chance, nil
}

// gainOf returns the power of gainBase by which a step from the first of some levels raised a
// path's chance. Passing the threshold multiplies the gain by a bonus.
func gainOf[S any](o outcome[S], levels []level, bonus float64) uint64 {
	if o.stopped || o.fault != nil {
		return 0
	}
	k := 0
	for k+1 < len(levels) && o.score >= levels[k+1].score {
		k++
	}
	gain := levels[0].weight / levels[k].weight
	if o.reached {
		gain *= bonus
	}
	return uint64(math.Log(gain) / math.Log(gainBase))
}

// gainAt returns the least gain of that power, or 0 for a step that is no jump.
func gainAt(power uint64) float64 {
	if power == 0 {
		return 0
	}
	return math.Pow(gainBase, float64(power))
}
