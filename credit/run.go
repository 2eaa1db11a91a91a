package credit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"time"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/text"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Method is a way to draw scenarios.
type Method int

const (
	Adaptive Method = iota // importance sampling, learnt by [adaptive.Run]
	Crude                  // plain Monte Carlo, by [sampling.Run]
)

// String returns "adaptive" or "crude".
func (m Method) String() string {
	switch m {
	case Adaptive:
		return "adaptive"
	case Crude:
		return "crude"
	}
	return fmt.Sprintf("Method(%d)", int(m))
}

func (m Method) check() error {
	if m != Adaptive && m != Crude {
		return fmt.Errorf("credit: Method is %d, want Adaptive or Crude", int(m))
	}
	return nil
}

// MarshalText returns the method's name.
func (m Method) MarshalText() ([]byte, error) {
	if err := m.check(); err != nil {
		return nil, err
	}
	return []byte(m.String()), nil
}

// UnmarshalText reads a method's name.
func (m *Method) UnmarshalText(text []byte) error {
	for _, known := range []Method{Adaptive, Crude} {
		if string(text) == known.String() {
			*m = known
			return nil
		}
	}
	return fmt.Errorf("credit: Method is %q, want adaptive or crude", text)
}

// Settings control [Run]. The zero value works. The fields from N on are
// those of [adaptive.Settings] and [sampling.Settings].
type Settings struct {
	Method Method

	// By, unless empty, asks for contributions by this column, as named for
	// [Portfolio.ModelBy].
	// Breakdowns gives several columns in its place.
	By         string
	Breakdowns []string
	// AllocateByES shares economic capital out in proportion to each part's share of ES
	// less its expected loss. Otherwise a part has its share of VaR less that loss.
	AllocateByES bool

	// Each of these adds to [Report.Changes]. Compare is another portfolio, whose
	// rows are matched by Obligor and ID. Deals holds new obligors, or further
	// facilities of known ones, each to be added alone. Both take this portfolio's
	// factors, copula and stress.
	WhatIfs        *WhatIfs
	Compare, Deals *Portfolio

	// Loss, if not nil, asks for [Report.Loss]: the chance of losing more than this,
	// and how that comes about. RelErr governs that chance too.
	Loss *float64

	// Bridge asks a run under RelErr for every [BridgeStep]. Such a run otherwise
	// saves time by joining those that need simulation.
	Bridge bool

	// Title, Date and Unit head the report. The date is as in 2026-12-31, and the
	// unit names that of the amounts, such as "EUR m".
	Title, Date, Unit string

	// Detail asks for the [Detail] that package credit/html draws.
	Detail bool

	// Save, unless empty, is a file in which to keep the sample, for [Load]. It is
	// written as the run goes. If it holds part of this same run, the run goes on
	// from there to the result of an unbroken one; any other file is an error.
	Save string

	// Stored, unless empty, are the files of a run of this same portfolio. Run then
	// draws nothing, and reports as [Load] does, with Deals and the defaulters of Loss.
	Stored []string

	// Shard, if set, draws only that share of the run. Blocks is the least number
	// of blocks to cut the run into, and so the most shards: 32 if it is 0.
	Shard  sampling.Shard
	Blocks int

	// N is the number of scenarios, tuning included; 0 means 100,000. With
	// RelErr it is a cap, and 0 means 20 million.
	N int

	// Level is the level of VaR, ES and economic capital; 0 means 0.999.
	// Levels gives several in its place.
	Level  float64
	Levels []float64

	// RelErr, if not 0, ends the run once half the width of the interval for
	// ES is at most this fraction of ES.
	RelErr float64
	// RelErrOf puts VaR or EC in the place of ES there.
	RelErrOf sampling.Measure

	Seed       uint64  // 0 is an ordinary seed
	Workers    int     // 0 means all cores; the result does not depend on it
	Confidence float64 // of the intervals; 0 means 0.95

	// Progress, if not nil, is told how far the run has come.
	Progress func(sampling.Progress)

	// Source, if not nil, replaces the generator of random numbers.
	Source func(seed uint64) rand.Source
}

// Run simulates the portfolio's loss and reports its risk.
//
// If ctx ends or the run fails part of the way, Run returns a report on the
// scenarios that it finished, marked as partial, beside the error. The report
// is nil if they were too few. A shard of under two blocks has no interval, so its
// report has no Levels.
func Run(ctx context.Context, p *Portfolio, s Settings) (*Report, error) {
	if err := s.Method.check(); err != nil {
		return nil, err
	}
	s, err := s.checked()
	if err != nil {
		return nil, err
	}
	if len(s.Stored) > 0 && p != nil {
		return s.load(ctx, p, s.Stored)
	}
	l, err := layOut(p, s, s.WhatIfs != nil || s.Compare != nil)
	if err != nil {
		return nil, err
	}
	if s, err = s.withLevels([]float64{setting.DefaultLevel}); err != nil {
		return nil, err
	}
	if err := s.checkN(l); err != nil {
		return nil, err
	}
	f, err := newProfile(ctx, l, s)
	if err != nil {
		return nil, err
	}
	s.Progress = continued(s.Progress)
	var sample *sampling.Sample
	var runErr error
	if s.Save == "" {
		sample, runErr = s.draw(ctx, l.model.Spec(), nil, nil)
	} else {
		sample, runErr = s.drawAndSave(ctx, l, f)
	}
	if sample == nil {
		return nil, runErr
	}
	if runErr == nil {
		runErr = l.runSides(ctx, s, f)
	}
	r, err := newReport(ctx, f, l, s, sample)
	runErr = cmp.Or(l.saver.flush(ctx), runErr) // a failure to save matters more than an interruption
	if r == nil {
		return nil, errors.Join(runErr, err)
	}
	return r, cmp.Or(runErr, err)
}

// checkN refuses too few scenarios to aim at each of the model's losses.
func (s Settings) checkN(l *laidOut) error {
	changes, years := len(l.variants.List), l.Horizon()
	if len(l.groups) > 1 {
		changes = max(changes, len(l.groups[0]))
	}
	least := tune.LeastN * (changes + years)
	if s.Method == Crude || s.N <= 0 || s.N >= least || changes+years == 1 {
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

func (s Settings) workers() int { return cmp.Or(s.Workers, runtime.GOMAXPROCS(0)) }

func (s Settings) confidence() float64 { return cmp.Or(s.Confidence, setting.DefaultConfidence) }

// checked returns s with all its columns in Breakdowns.
func (s Settings) checked() (Settings, error) {
	_, badDate := time.Parse(time.DateOnly, s.Date)
	switch {
	case s.By != "" && len(s.Breakdowns) > 0:
		return s, errors.New("credit: both By and Breakdowns are set, want one of them")
	case s.Date != "" && badDate != nil:
		return s, fmt.Errorf("credit: Date (-date) is %q, want a day such as 2026-12-31", s.Date)
	case s.Loss != nil && !numeric.Finite(*s.Loss):
		return s, fmt.Errorf("credit: Loss is %v, want a finite amount", *s.Loss)
	case s.Workers < 0:
		return s, fmt.Errorf("credit: Workers is %d, want 0 for all cores, or more", s.Workers)
	case len(s.Stored) > 0 && (s.WhatIfs != nil || s.Compare != nil || s.Save != ""):
		return s, errors.New("credit: WhatIfs, Compare and Save need a run of their own, so they do not go with Stored")
	case s.By != "":
		s.By, s.Breakdowns = "", []string{s.By}
	}
	return s, nil
}

// withLevels returns s with all its levels in Levels, or else these.
func (s Settings) withLevels(otherwise []float64) (Settings, error) {
	levels, err := setting.Levels("credit", s.Level, s.Levels)
	if s.Level, s.Levels = 0, levels; len(levels) == 0 {
		s.Levels = otherwise
	}
	return s, err
}

func (s Settings) draw(ctx context.Context, spec sampling.Spec, earlier *sampling.Sample, save func(*sampling.Sample) error) (*sampling.Sample, error) {
	const forEachOutput = 5000 // scenarios, of which tuning takes up to half
	if s.N == 0 && s.RelErr == 0 {
		s.N = max(setting.DefaultN, forEachOutput*len(spec.Outputs))
	}
	var thresholds []float64
	if s.Loss != nil && *s.Loss < *spec.Max {
		thresholds = []float64{*s.Loss}
	}
	model := sampling.New(spec)
	if s.Method == Crude {
		return sampling.Run(ctx, model, sampling.Settings{
			N: s.N, Levels: s.Levels, Thresholds: thresholds, RelErr: s.RelErr, RelErrOf: s.RelErrOf, Seed: s.Seed,
			Workers: s.Workers, Confidence: s.Confidence, Progress: s.Progress, Source: s.Source,
			Shard: s.Shard, Blocks: s.Blocks, Resume: earlier, Checkpoint: save,
		})
	}
	return adaptive.Run(ctx, model, adaptive.Settings{
		N: s.N, Levels: s.Levels, Thresholds: thresholds, RelErr: s.RelErr, RelErrOf: s.RelErrOf, Seed: s.Seed,
		Workers: s.Workers, Confidence: s.Confidence, Progress: s.Progress, Source: s.Source,
		Shard: s.Shard, Blocks: s.Blocks, Resume: earlier, Checkpoint: save,
	})
}
