package adaptive

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A Tuning is a learnt proposal, with the record of how it was found.
type Tuning struct {
	Proposal *sampling.Proposal // for [sampling.Run]
	Calls    int                // of the model, not of its sketch
	Steps    []Step             // one for each round
}

// A Step records one round of tuning.
type Step = proposals.Step

// Tune learns a proposal as [Run] would, spending at most two thirds of N, for which 0
// means 100,000, and draws no sample. The proposal can be stored as JSON, and given to [sampling.Run]
// for this model or a similar one, which first searches for any part of the
// tail that the proposal misses.
func Tune(ctx context.Context, model sampling.Model, settings Settings) (*Tuning, error) {
	j, err := newJob(model, settings)
	if err != nil {
		return nil, err
	}
	if settings.Method == Pooled {
		return nil, errors.New("adaptive: Method is Pooled, which freezes no proposal: want Mixture or Shift")
	}
	j.open = false // the run that follows is of the usual size
	t, err := j.tune(ctx)
	if err == nil && j.settings.N-t.Calls >= tune.LeastN { // fewer are too few for a trial
		t.Proposal.Witness, err = tune.Witness(ctx, j.spec, j.settings.N)
	}
	return t, err
}

func (j *job) tune(ctx context.Context) (t *Tuning, err error) {
	s := j.settings
	switch {
	case s.Method == Shift:
		if t, err = learnShift(ctx, j.sketched()); err == nil {
			t.Proposal.Method = "shift"
		}
	case j.wantsStandIn():
		t, err = learnStandIn(ctx, j)
	default:
		t, err = learnMixture(ctx, j)
	}
	if err != nil {
		return nil, err
	}
	sum := sha256.Sum256(fmt.Append(nil, j.spec.About, "\n", j.spec.Dim, s.Seed, s.N, s.RelErr, s.Levels, s.Thresholds, s.Method))
	t.Proposal.Fingerprint = hex.EncodeToString(sum[:16])
	return t, j.cover(ctx, t, false)
}

// Run tunes a proposal for the tail of the model's loss, or of each of its
// outputs, and draws a sample from it.
// On an error it returns what [sampling.Run] does.
func Run(ctx context.Context, model sampling.Model, settings Settings) (*sampling.Sample, error) {
	j, err := newJob(model, settings)
	if err != nil {
		return nil, err
	}
	s, _, err := j.run(ctx, model)
	return s, err
}

func (j *job) run(ctx context.Context, model sampling.Model) (*sampling.Sample, *Tuning, error) {
	s := j.settings
	if s.Method == Pooled {
		return runPooled(ctx, j)
	}
	t, err := j.tune(ctx)
	if err != nil {
		return nil, nil, err
	}
	if j.mayGoOn(t) {
		return j.drawUntilSettled(ctx, model, t)
	}
	sample, err := j.draw(ctx, model, t)
	return sample, t, err
}

// draw makes the main run.
func (j *job) draw(ctx context.Context, model sampling.Model, t *Tuning) (*sampling.Sample, error) {
	s, proposal := j.settings, *t.Proposal
	proposal.Witness = tune.JustTuned
	if j.standIn != nil {
		proposal.Screen = j.standIn.Pick
	}
	main := sampling.Settings{
		N: j.size, Levels: s.Levels, Thresholds: s.Thresholds, RelErr: s.RelErr, RelErrOf: s.RelErrOf, Seed: s.Seed, Source: s.Source, Workers: s.Workers,
		Confidence: s.Confidence, Progress: s.Progress, MeanShare: s.MeanShare, SkipMean: s.SkipMean, Proposal: &proposal, Spent: t.Calls,
		Shard: s.Shard, Blocks: s.Blocks, Checkpoint: s.Checkpoint, Resume: s.Resume,
	}
	if j.open && proposal.Ladders != nil && s.Shard.K == 0 {
		main.Cap = setting.DefaultCap
	}
	return sampling.Run(ctx, model, main)
}

// A Result is an estimate with what it came from.
type Result struct {
	Estimate ci.Estimate      // of the probability, or of the mean
	Sample   *sampling.Sample `json:"-"` // the draws of the main run
	Tuning   *Tuning          `json:"-"` // how their proposal was learnt
	Method   string           `json:"-"` // what was used, for people to read

	job *job // of a probability
}

// Probability estimates P(loss > threshold). The inequality is strict. For the
// failure g < 0 of a limit state, let the loss be -g and the threshold 0.
//
// If the run ends early, the result of the blocks that it finished, if any,
// comes beside the error. With none, its Sample is nil and its Estimate empty.
//
// A model that is slow or can fail is made by [sampling.New], and its failure
// is a [*sampling.DrawError]. The search for the tail tries inputs as far out
// as ±8, and further for the rarest events. A NaN there ends the run only if its
// chance could matter beside the tail's. If a breakdown means that the system has
// failed, return +Inf.
func Probability(ctx context.Context, model sampling.Model, threshold float64, settings Settings) (Result, error) {
	if settings.Level != 0 || len(settings.Levels)+len(settings.Thresholds) > 0 || settings.MeanShare != 0 {
		return Result{}, fmt.Errorf("adaptive: Level, Levels, Thresholds or MeanShare is set, but Probability aims only at %v: use Run", threshold)
	}
	settings.Thresholds, settings.SkipMean = []float64{threshold}, true
	j, err := newJob(model, settings)
	if err != nil {
		return Result{}, err
	}
	sample, tuning, err := j.run(ctx, model)
	if sample == nil {
		return Result{}, err
	}
	e, tailErr := sample.TailProb(threshold)
	return Result{e, sample, tuning, tuning.Proposal.Method, j}, errors.Join(err, tailErr)
}

func unsettled(calls int) ci.Warning {
	return ci.Warning{Code: ci.Unsettled, Message: fmt.Sprintf(
		"tuning had not settled on the tail after %d calls, so part of the tail may be missed: raise N, or leave Method unset", calls)}
}
