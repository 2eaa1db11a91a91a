package adaptive

import (
	"cmp"
	"context"

	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// climbs reports whether the run may use ladders. A stand-in has too few calls for one.
func (j *job) climbs() bool {
	return j.settings.Method == Mixture && !j.settings.SkipLadder && j.standIn == nil && tune.Climbs(j.pilot, j.spec)
}

// mayGoOn reports whether a run of this tuning that is not settled is followed by one with
// ladders. If tuning is in doubt, they have been sought in vain already.
func (j *job) mayGoOn(t *Tuning) bool {
	return j.open && j.climbs() && t.Proposal.Ladders == nil && j.settings.Shard.K == 0 && !tune.Unsettled(t.Proposal)
}

// cover adds ladders where the mixture needs them. In a run that may go on, their calls come
// on top of the usual size. Doubted says that a run of the mixture alone was not settled.
func (j *job) cover(ctx context.Context, t *Tuning, doubted bool) error {
	t.Calls = j.pilot.Calls
	if !j.climbs() {
		return nil
	}
	task, c := j.task(), tune.Coverage{Cap: j.settings.N, Doubted: doubted}
	task.N = j.settings.N
	if j.open {
		c.Cap = setting.DefaultCap
	}
	main := max(j.size-t.Calls, task.N/2)
	climbing, err := tune.Cover(ctx, task, j.spec, c, t.Proposal)
	t.Calls = j.pilot.Calls
	if j.open {
		j.size = min(t.Calls+main+climbing, c.Cap)
	}
	if t.Proposal.Ladders != nil {
		t.Proposal.Method = "mixture and ladder"
	}
	return err
}

// drawUntilSettled makes a run of the mixture alone and, unless that is settled, a longer one
// with ladders. The first is left out of the second, since it was chosen for being poor.
func (j *job) drawUntilSettled(ctx context.Context, model sampling.Model, t *Tuning) (*sampling.Sample, *Tuning, error) {
	checkpoint := j.settings.Checkpoint
	var later *sampling.Sample // a checkpoint of the second, to which the first only leads again
	if p := j.settings.Resume.Origin().Proposal; p != nil && p.Ladders != nil {
		later, j.settings.Resume, j.settings.Checkpoint = j.settings.Resume, nil, nil
	}
	first, err := j.draw(ctx, model, t)
	if err != nil || first.Settled() && later == nil {
		return cmp.Or(later, first), t, err
	}

	second := *t
	second.Proposal, j.pilot.Calls = t.Proposal.Clone(), first.N()
	if err := j.cover(ctx, &second, true); err != nil || second.Proposal.Ladders == nil && later == nil {
		return cmp.Or(later, first), t, err
	}
	j.settings.Resume, j.settings.Checkpoint = later, checkpoint
	longer, err := j.draw(ctx, model, &second)
	if err != nil && ctx.Err() != nil && longer.N() <= later.N() {
		return cmp.Or(later, first), t, err
	}
	return longer, &second, err
}

// starved reports whether the calls are better spent on a ladder: a stand-in has failed, and
// those that are left are too few to learn a direction among the inputs.
func (j *job) starved() bool {
	const callsPerInput = 20
	return !j.settings.SkipLadder && j.pilot.Calls > 0 && j.sketch == nil && j.settings.N-j.pilot.Calls < callsPerInput*j.spec.Dim
}

// expected returns the calls that the run expects to make, when tuning has made so many.
func (j *job) expected(calls int) int {
	if j.open {
		return max(j.size, calls+j.settings.N/2)
	}
	return j.size
}
