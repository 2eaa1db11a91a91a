package credit

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"time"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/credit/internal/ask"
	"github.com/tailrisk-go/tailrisk/credit/internal/compile"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/internal/run"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/sampling"
)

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

	// Each of these adds to the report's Changes. Compare is another portfolio, whose
	// rows are matched by Obligor and ID. Deals holds new obligors, or further
	// facilities of known ones, each to be added alone. Both take this portfolio's
	// factors, copula and stress.
	WhatIfs        *WhatIfs
	Compare, Deals *Portfolio

	// Loss, if not nil, asks for the report's Loss: the chance of losing more than this,
	// and how that comes about. RelErr governs that chance too.
	Loss *float64

	// Bridge asks a run under RelErr for every [report.BridgeStep]. Such a run otherwise
	// saves time by joining those that need simulation.
	Bridge bool

	// Title, Date and Unit head the report. The date is as in 2026-12-31, and the
	// unit names that of the amounts, such as "EUR m".
	Title, Date, Unit string

	// Detail asks for the [report.Detail] that package credit/html draws.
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

// checked returns s with all its columns in Breakdowns, all its levels in Levels, and a number of Workers.
func (s Settings) checked() (Settings, error) {
	_, badMethod := s.Method.MarshalText()
	_, badDate := time.Parse(time.DateOnly, s.Date)
	switch {
	case badMethod != nil:
		return s, badMethod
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
	}
	if s.By != "" {
		s.Breakdowns = []string{s.By}
	}
	s.Workers = cmp.Or(s.Workers, runtime.GOMAXPROCS(0))
	var err error
	s.Levels, err = setting.Levels("credit", s.Level, s.Levels)
	return s, err
}

// Each stage takes its own share of the settings.

func (s Settings) forCompile() compile.Request {
	return compile.Request{Breakdowns: s.Breakdowns, WhatIfs: s.WhatIfs, Compare: s.Compare.data(), Deals: s.Deals.data(), Crude: s.Method == Crude}
}

func (s Settings) forRun() run.Settings {
	return run.Settings{
		Settings: adaptive.Settings{
			N: s.N, Levels: s.Levels, RelErr: s.RelErr, RelErrOf: s.RelErrOf, Seed: s.Seed, Workers: s.Workers,
			Confidence: s.Confidence, Progress: s.Progress, Source: s.Source, Shard: s.Shard, Blocks: s.Blocks,
		},
		Method: s.Method, Loss: s.Loss, Bridge: s.Bridge, Save: s.Save,
		Heading: record.Heading{Title: s.Title, Date: s.Date, Unit: s.Unit},
	}
}

func (s Settings) forAsk() ask.Settings {
	return ask.Settings{
		Heading: report.Heading{Title: s.Title, Date: s.Date, Unit: s.Unit},
		Levels:  s.Levels, Loss: s.Loss, AllocateByES: s.AllocateByES, Detail: s.Detail, Workers: s.Workers,
	}
}
