package adaptive

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/surrogate"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Method is a way to learn the proposal.
type Method int

const (
	// Mixture, the default, learns a mixture with a component for each region
	// of the tail that it can find, or one for many where inputs can stand in for
	// each other. A ladder supplies what that misses. With few calls it learns on a
	// stand-in for the model.
	Mixture Method = iota
	// Shift learns one mean shift by the stochastic approximation of Egloff and
	// Leippold (2010), and freezes it. If the tail has several regions it finds
	// one, and may give a tight interval around a wrong number.
	Shift
	// Pooled is their scheme as published: the shift goes on moving, and the
	// draws are pooled. It has the risk of Shift, gains less, and takes no RelErr.
	Pooled
)

// Settings control a run. The zero value works.
type Settings struct {
	// N is the most model calls, tuning included, from 50. With 0, an easy problem takes about
	// 135,000, and a doubtful one goes on until it is settled and within about 10%, up to 20
	// million. With RelErr, a run that reaches N warns, and 0 means 20 million.
	N int
	// Level is the level at which to aim; Levels gives several. If neither
	// they nor Thresholds are set, the level is 0.999.
	Level  float64
	Levels []float64
	// Thresholds are losses whose tail probability is wanted.
	Thresholds []float64
	// RelErr, if set, ends the run once the intervals of ES at every level, and
	// of the probability beyond every threshold, are
	// within this fraction of the figure: 0.01 for ±1%.
	RelErr float64
	// RelErrOf puts VaR or EC in the place of ES there.
	RelErrOf sampling.Measure
	// Seed fixes the result, to the bit, whatever the number of workers.
	Seed uint64
	// Source swaps the generator, as in [sampling.Settings].
	Source func(seed uint64) rand.Source
	// Workers is the number of goroutines. 0 means one for each core.
	Workers int
	// Confidence is that of the intervals. 0 means 0.95.
	Confidence float64
	// Progress, if set, is called as the run advances, never concurrently.
	Progress func(sampling.Progress)
	// MeanShare and SkipMean govern the calls spent on the mean, which only
	// economic capital needs, as in [sampling.Settings].
	MeanShare float64
	SkipMean  bool

	// These spread a run over machines and over time, as in [sampling.Settings].
	// Each shard, and each resumed run, tunes again to the same proposal. Where
	// that is too slow, call [Tune] once and give its proposal to [sampling.Run].
	Shard      sampling.Shard
	Blocks     int
	Checkpoint func(*sampling.Sample) error
	Resume     *sampling.Sample

	// SkipLadder keeps the run to its mixture, for a program that must revisit the draws of a
	// stored sample without its model.
	SkipLadder bool

	// Method seldom needs setting. The fields below are for Shift and Pooled.
	Method Method
	// Start is the first shift. Nil means none.
	Start []float64
	// Leading, if set, shifts only that many of the first inputs: Egloff and
	// Leippold's (5.9), for inputs that are principal components. If it is 0,
	// the data decide how many are worth their noise.
	Leading int
}

// resolve checks s and fills in its defaults. Afterwards Levels holds the levels.
func (s Settings) resolve(dim int) (Settings, error) {
	c, err := setting.Common{N: s.N, RelErr: s.RelErr, Workers: s.Workers, Confidence: s.Confidence, Source: s.Source, Level: s.Level, Levels: s.Levels, Thresholds: s.Thresholds}.Resolve("adaptive")
	if err != nil {
		return s, err
	}
	s.N, s.Workers, s.Confidence, s.Levels = c.N, c.Workers, c.Confidence, c.Levels
	s.Level = 0
	if len(s.Levels)+len(s.Thresholds) == 0 {
		s.Levels = []float64{setting.DefaultLevel}
	}
	switch {
	case s.N < surrogate.LeastN:
		return s, fmt.Errorf("adaptive: N is %d, want at least %d", s.N, surrogate.LeastN)
	case s.N < tune.LeastN && s.Method != Mixture:
		return s, fmt.Errorf("adaptive: N is %d, want at least %d for the methods Shift and Pooled", s.N, tune.LeastN)
	case s.Method < Mixture || s.Method > Pooled:
		return s, fmt.Errorf("adaptive: Method is %d, want Mixture, Shift or Pooled", s.Method)
	case s.Method == Mixture && (s.Start != nil || s.Leading != 0):
		return s, errors.New("adaptive: Start or Leading is set, but only the methods Shift and Pooled use them")
	case s.Method == Pooled && (s.RelErr != 0 || s.RelErrOf != 0 || s.MeanShare != 0 || s.Shard != sampling.Shard{} || s.Blocks != 0 || s.Checkpoint != nil || s.Resume != nil):
		return s, errors.New("adaptive: RelErr, MeanShare or a setting for shards is set, but the method Pooled uses none of them")
	case s.Leading < 0 || s.Leading > dim:
		return s, fmt.Errorf("adaptive: Leading is %d, want from 0 to the model's %d inputs", s.Leading, dim)
	case s.Start != nil && len(s.Start) != dim:
		return s, fmt.Errorf("adaptive: Start has %d values, want the model's %d", len(s.Start), dim)
	}
	for i, x := range s.Start {
		if !(-1e100 < x && x < 1e100) {
			return s, fmt.Errorf("adaptive: Start[%d] is %v, want a finite number", i, x)
		}
	}
	return s, nil
}
