package credit

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/internal/setting"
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

// Settings control [Run]. The zero value works. Apart from Method, By, Detail
// and Save, the fields are those of [adaptive.Settings] and [sampling.Settings].
type Settings struct {
	Method Method

	// By, unless empty, asks for contributions by this column, as named for
	// [Portfolio.ModelBy].
	By string

	// Detail asks for the [Detail] that package credit/html draws.
	Detail bool

	// Save, unless empty, is a file in which to keep the sample, for [Load]. It is
	// written as the run goes. If it holds part of this same run, the run goes on
	// from there to the result of an unbroken one; any other file is an error.
	Save string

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
	var column *string
	if s.By != "" {
		column = &s.By
	}
	l, err := layOut(p.inner(), column)
	if err != nil {
		return nil, err
	}
	if s, err = s.withLevels([]float64{setting.DefaultLevel}); err != nil {
		return nil, err
	}
	f := newProfile(l, s)
	var sample *sampling.Sample
	var runErr error
	if s.Save == "" {
		sample, runErr = s.draw(ctx, sampling.New(l.spec()), nil, nil)
	} else {
		sample, runErr = s.drawAndSave(ctx, l, f)
	}
	if sample == nil {
		return nil, runErr
	}
	r, err := newReport(ctx, f, s, sample)
	if r == nil {
		return nil, errors.Join(runErr, err)
	}
	return r, cmp.Or(runErr, err)
}

// withLevels returns s with all its levels in Levels, or else these.
func (s Settings) withLevels(otherwise []float64) (Settings, error) {
	levels, err := setting.Levels("credit", s.Level, s.Levels)
	if s.Level, s.Levels = 0, levels; len(levels) == 0 {
		s.Levels = otherwise
	}
	return s, err
}

func (s Settings) draw(ctx context.Context, model sampling.Model, earlier *sampling.Sample, save func(*sampling.Sample) error) (*sampling.Sample, error) {
	if s.Method == Crude {
		return sampling.Run(ctx, model, sampling.Settings{
			N: s.N, Levels: s.Levels, RelErr: s.RelErr, RelErrOf: s.RelErrOf, Seed: s.Seed,
			Workers: s.Workers, Confidence: s.Confidence, Progress: s.Progress, Source: s.Source,
			Shard: s.Shard, Blocks: s.Blocks, Resume: earlier, Checkpoint: save,
		})
	}
	return adaptive.Run(ctx, model, adaptive.Settings{
		N: s.N, Levels: s.Levels, RelErr: s.RelErr, RelErrOf: s.RelErrOf, Seed: s.Seed,
		Workers: s.Workers, Confidence: s.Confidence, Progress: s.Progress, Source: s.Source,
		Shard: s.Shard, Blocks: s.Blocks, Resume: earlier, Checkpoint: save,
	})
}
