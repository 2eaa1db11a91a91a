package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/io/filesystem"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/register"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/x/beamx"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/sampling"
)

func init() {
	register.DoFn2x2[context.Context, int, shard, error](&drawFn{})
	register.DoFn3x1[context.Context, int, func(*shard) bool, error](&mergeFn{})
	register.Iter1[shard]()
}

// A job is the settings of a run.
type job struct {
	N, Shards int
	Level     float64
	Seed      uint64
}

// A shard is one share of the run, as a stored sample.
type shard struct {
	I      int
	Sample []byte
}

// run tunes here, draws and merges on the runner, and reads back the result.
func run(ctx context.Context, j job, out string) (*sampling.Sample, error) {
	if j.Shards < 1 {
		return nil, fmt.Errorf("beam: -shards is %d, want at least 1", j.Shards)
	}
	fs, err := filesystem.New(ctx, out)
	if err != nil {
		return nil, err
	}
	defer fs.Close()
	draw, err := tune(ctx, j)
	if err != nil {
		return nil, err
	}

	p, s := beam.NewPipelineWithRoot()
	merge(s, beam.ParDo(s, draw, shardNumbers(s, j.Shards)), out)
	if err := beamx.Run(ctx, p); err != nil {
		return nil, err
	}
	return result(ctx, fs, out, draw.Proposal)
}

// result reads the merged sample. Under a flag such as -async the job has not
// written it yet, and an older run's file must not pass for it.
func result(ctx context.Context, fs filesystem.Interface, out string, proposal []byte) (*sampling.Sample, error) {
	data, err := filesystem.Read(ctx, fs, out)
	if err != nil {
		return nil, err
	}
	sample := new(sampling.Sample)
	if err := sample.UnmarshalBinary(data); err != nil {
		return nil, fmt.Errorf("beam: %s: %w", out, err)
	}
	var ours sampling.Proposal
	if err := json.Unmarshal(proposal, &ours); err != nil {
		return nil, err
	}
	if its := sample.Origin().Proposal; its == nil || its.Fingerprint != ours.Fingerprint {
		return nil, fmt.Errorf("beam: %s is from another run: has the job finished, and can its workers write there?", out)
	}
	return sample, nil
}

// tune learns the proposal, and returns the step that draws from it.
func tune(ctx context.Context, j job) (*drawFn, error) {
	model, err := newModel()
	if err != nil {
		return nil, err
	}
	tuning, err := adaptive.Tune(ctx, model, adaptive.Settings{N: j.N, Level: j.Level, Seed: j.Seed})
	if err != nil {
		return nil, err
	}
	proposal, err := json.Marshal(tuning.Proposal)
	return &drawFn{Job: j, Proposal: proposal, Spent: tuning.Calls}, err
}

// shardNumbers returns 1 to k. Without the reshuffle, a runner may fuse their
// making with the drawing, and so leave every shard to one worker.
func shardNumbers(s beam.Scope, k int) beam.PCollection {
	numbers := make([]int, k)
	for i := range numbers {
		numbers[i] = i + 1
	}
	return beam.Reshuffle(s, beam.CreateList(s, numbers))
}

// drawFn draws shards. Beam sends its exported fields to the workers as JSON.
type drawFn struct {
	Job      job
	Proposal []byte
	Spent    int

	model    sampling.Model
	proposal sampling.Proposal
}

func (f *drawFn) Setup() (err error) {
	f.model, err = newModel()
	return errors.Join(err, json.Unmarshal(f.Proposal, &f.proposal))
}

func (f *drawFn) ProcessElement(ctx context.Context, i int) (shard, error) {
	sample, err := sampling.Run(ctx, f.model, sampling.Settings{
		N: f.Job.N, Level: f.Job.Level, Seed: f.Job.Seed, Proposal: &f.proposal, Spent: f.Spent,
		Shard: sampling.Shard{I: i, K: f.Job.Shards}, Blocks: f.Job.Shards,
		Workers: 1, // the runner shares out the cores
	})
	if err != nil {
		return shard{}, err // a partial sample must not pass for the shard
	}
	data, err := sample.MarshalBinary()
	return shard{i, data}, err
}

// merge brings the shards to one worker, which joins them and writes the file.
func merge(s beam.Scope, shards beam.PCollection, out string) {
	beam.ParDo0(s, &mergeFn{Out: out}, beam.GroupByKey(s, beam.AddFixedKey(s, shards)))
}

type mergeFn struct{ Out string }

func (f *mergeFn) ProcessElement(ctx context.Context, _ int, next func(*shard) bool) error {
	var samples []*sampling.Sample
	seen := map[int]bool{}
	for sh := (shard{}); next(&sh); {
		// A runner that delivers at least once may repeat a shard after a retry.
		// The seed fixes its draws, so the first copy is as good as any.
		if seen[sh.I] {
			continue
		}
		sample := new(sampling.Sample)
		if err := sample.UnmarshalBinary(sh.Sample); err != nil {
			return fmt.Errorf("shard %d: %w", sh.I, err)
		}
		samples, seen[sh.I] = append(samples, sample), true
	}
	merged, err := sampling.Merge(samples...)
	if err != nil {
		return err
	}
	data, err := merged.MarshalBinary()
	if err != nil {
		return err
	}
	fs, err := filesystem.New(ctx, f.Out)
	if err != nil {
		return err
	}
	defer fs.Close()
	return filesystem.Write(ctx, fs, f.Out, data)
}
