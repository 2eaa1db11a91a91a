package credit

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/tailrisk-go/tailrisk/credit/internal/ask"
	"github.com/tailrisk-go/tailrisk/credit/internal/compile"
	"github.com/tailrisk-go/tailrisk/credit/internal/run"
	"github.com/tailrisk-go/tailrisk/internal/setting"
)

// Run simulates the portfolio's loss and reports its risk.
//
// If ctx ends or the run fails part of the way, Run returns a report on the
// scenarios that it finished, marked as partial, beside the error. The report
// is nil if they were too few. A shard of under two blocks has no interval, so its
// report has no Levels.
func Run(ctx context.Context, p *Portfolio, s Settings) (*Report, error) {
	s, err := s.checked()
	if err != nil {
		return nil, err
	}
	if len(s.Stored) > 0 && p != nil {
		return load(ctx, p, s)
	}
	if len(s.Levels) == 0 {
		s.Levels = []float64{setting.DefaultLevel}
	}
	plan, err := compile.New(p.data(), s.forCompile())
	if err != nil {
		return nil, err
	}
	result, runErr := run.Simulate(ctx, plan, s.forRun())
	if result == nil {
		return nil, runErr
	}
	r, err := ask.Report(ctx, result, s.forAsk())
	if r == nil {
		return nil, errors.Join(runErr, err)
	}
	return r, cmp.Or(runErr, err)
}

// Load reports on the sample that a run stored under [Settings.Save], or on
// several shards of one run, given in any order. With all the shards the report
// is that of the run made in one piece. With some missing it is marked as
// partial, and a warning says which.
//
// Of the settings it takes Level, Levels, Loss, Detail, AllocateByES and the
// heading; with no level it reports at the run's own. A large sample keeps
// contributions only at those. For Deals, see [Settings.Stored].
func Load(s Settings, paths ...string) (*Report, error) {
	if s.Deals != nil || s.WhatIfs != nil || s.Compare != nil {
		return nil, errors.New("credit: Load has no portfolio to change: for Deals, give Run the files in Settings.Stored")
	}
	s, err := s.checked()
	if err != nil {
		return nil, err
	}
	s.Stored = paths
	return load(context.Background(), nil, s)
}

// load reports on the run in s.Stored, with its portfolio unless p is nil.
func load(ctx context.Context, p *Portfolio, s Settings) (*Report, error) {
	stored, err := run.Load(s.Stored)
	if err != nil {
		return nil, err
	}
	if len(s.Levels) == 0 {
		s.Levels = stored.Sample.Origin().Levels
	}
	if p != nil {
		plan, err := compile.New(stored.Inputs(*p.data(), s.Deals.data()))
		if err == nil {
			err = stored.Attach(ctx, plan, s.forRun())
		}
		if err != nil {
			return nil, fmt.Errorf("credit: the run in %s: %w", s.Stored[0], err)
		}
	}
	r, err := ask.Report(ctx, stored.Result, s.forAsk())
	if r != nil && p == nil {
		return r, nil // it warns of what the sample did not keep
	}
	return r, err
}
