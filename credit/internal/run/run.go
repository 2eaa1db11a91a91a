// Package run simulates a plan. It makes the main run, and then those that the plan
// needs beside it, and it saves and loads what they give.
package run

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/credit/internal/compile"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/text"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// Settings control the runs of a plan.
type Settings struct {
	adaptive.Settings // with every level in Levels

	Method  report.Method
	Loss    *float64 // to aim at too
	Bridge  bool     // take every step of it, even under RelErr
	Save    string   // the file to keep the run in, if any
	Heading record.Heading
}

// A Result is all that the runs gave.
type Result struct {
	Sample *sampling.Sample // of the main run
	Record *record.Record
	Method report.Method
	Plan   *compile.Plan // nil for a stored run that is loaded without its portfolio

	Deals    []PricedDeal
	DealsErr error // why some of the plan's are not among those
}

// A runner makes the runs of one plan, and adds what they give to its result.
type runner struct {
	*Result
	settings Settings
	saver    *saver // nil unless the run is stored
}

// Simulate makes every run of a plan. If ctx ends or a run fails part of the way, it returns
// what there is beside the error. The result is nil if the main run gave nothing.
func Simulate(ctx context.Context, plan *compile.Plan, s Settings) (*Result, error) {
	if err := s.checkN(plan); err != nil {
		return nil, err
	}
	s.Progress = continued(s.Progress)
	r := &runner{Result: &Result{Plan: plan, Method: s.Method, Record: plan.Record(s.Levels)}, settings: s}
	r.Record.Heading, r.Record.Loss = s.Heading, s.Loss
	if err := r.runBridge(ctx); err != nil {
		return nil, err
	}
	err := r.runMain(ctx)
	if r.Sample == nil {
		return nil, err
	}
	if err == nil {
		err = r.runFurther(ctx)
	}
	r.DealsErr = r.priceDeals(ctx)
	return r.Result, cmp.Or(r.saver.flush(ctx), err) // a failure to save matters more than an interruption
}

// runMain sets the sample.
func (r *runner) runMain(ctx context.Context) (err error) {
	if r.settings.Save != "" {
		return r.drawAndSave(ctx)
	}
	r.Sample, err = r.settings.draw(ctx, r.Plan.Model.Spec())
	return err
}

// checkN refuses too few scenarios to aim at each of the model's losses.
func (s Settings) checkN(plan *compile.Plan) error {
	years := plan.Portfolio.Horizon()
	changes := max(len(plan.Model.Spec().Outputs)-years, 0)
	if sizes := plan.GroupSizes(); len(sizes) > 1 {
		changes = max(changes, sizes[0])
	}
	least := tune.LeastN * (changes + years)
	if s.Method == report.Crude || s.N <= 0 || s.N >= least || changes+years == 1 {
		return nil
	}
	var each []string
	if changes > 0 {
		each = append(each, text.Count(changes, "change")+" to the portfolio")
	}
	if years > 1 {
		each = append(each, text.Count(years, "year"))
	}
	return fmt.Errorf("credit: N (-n) is %d, too few for a run of %s: want at least %d", s.N, strings.Join(each, " and "), least)
}

// draw makes a run of full length, by the method of s.
func (s Settings) draw(ctx context.Context, spec sampling.Spec) (*sampling.Sample, error) {
	const forEachOutput = 5000 // scenarios, of which tuning takes up to half
	if s.N == 0 && s.RelErr == 0 {
		s.N = max(setting.DefaultN, forEachOutput*len(spec.Outputs))
	}
	if s.Loss != nil && *s.Loss < *spec.Max {
		s.Thresholds = []float64{*s.Loss}
	}
	if s.Method != report.Crude {
		s.SkipLadder = true // a stored run is revisited without its book
		return adaptive.Run(ctx, sampling.New(spec), s.Settings)
	}
	return sampling.Run(ctx, sampling.New(spec), sampling.Settings{
		N: s.N, Levels: s.Levels, Thresholds: s.Thresholds, RelErr: s.RelErr, RelErrOf: s.RelErrOf, Seed: s.Seed,
		Workers: s.Workers, Confidence: s.Confidence, Progress: s.Progress, Source: s.Source,
		Shard: s.Shard, Blocks: s.Blocks, Resume: s.Resume, Checkpoint: s.Checkpoint,
	})
}

// drawShort makes an adaptive run of n scenarios. Its seed is that of s with the bits of salt
// flipped, which makes it independent of the other runs.
func (s Settings) drawShort(ctx context.Context, spec sampling.Spec, n int, salt uint64) (*sampling.Sample, error) {
	return adaptive.Run(ctx, sampling.New(spec), adaptive.Settings{
		N: n, Levels: s.Levels, Seed: s.Seed ^ salt, Workers: s.Workers, Confidence: s.Confidence, Source: s.Source, Progress: s.Progress, SkipLadder: true,
	})
}

func (s Settings) confidence() float64 { return cmp.Or(s.Confidence, setting.DefaultConfidence) }

// continued returns a Progress that counts the scenarios of each further run on from the last.
func continued(show func(sampling.Progress)) func(sampling.Progress) {
	if show == nil {
		return nil
	}
	before, last := 0, 0
	return func(now sampling.Progress) {
		if now.Done < last {
			before += last
		}
		last = now.Done
		now.Done += before
		now.Total += before
		show(now)
	}
}
