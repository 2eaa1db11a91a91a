package sampling

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// Settings control [Run]. The zero value works.
type Settings struct {
	// N is the number of model calls. 0 means 100,000. With RelErr it is a
	// cap, which warns if it is reached, and 0 means 20 million.
	N int
	// Cap, if set, lets a run go on after N calls, up to so many in all, until its figures
	// are within 10% and rest on enough draws. It does not go with RelErr or Shard.
	Cap int
	// Level is the level of interest, such as 0.99; Levels gives several. If
	// neither they nor Thresholds are set, the level is the proposal's, or else
	// 0.999. A sample answers at other levels too.
	Level  float64
	Levels []float64
	// Thresholds are losses whose tail probability is of interest.
	Thresholds []float64
	// RelErr, if set, ends the run once the intervals of ES at every level, and
	// of the probability beyond every threshold, are within this fraction of
	// the figure, for every output: 0.01 for ±1%.
	RelErr float64
	// RelErrOf puts VaR or EC in the place of ES there.
	RelErrOf Measure
	// Seed fixes the result, to the bit, whatever the number of workers.
	Seed uint64
	// Source swaps the generator, which is PCG by default. It is called,
	// concurrently, with a different well-mixed seed for each block of draws.
	Source func(seed uint64) rand.Source
	// Workers is the number of goroutines. 0 means one for each core.
	Workers int
	// Confidence is that of the intervals. 0 means 0.95.
	Confidence float64
	// Progress, if set, is called as blocks finish, never concurrently.
	Progress func(Progress)

	// Proposal is the law of the inputs. Nil means crude sampling.
	Proposal *Proposal
	// MeanShare is the share of the calls that a run with a proposal leaves
	// unshifted, to estimate the mean for economic capital. 0 means 0.1. None
	// are spent if the model knows its mean, or if SkipMean is set.
	MeanShare float64
	SkipMean  bool
	// Spent is the number of calls out of N that tuning has already made. If it is not 0, up to 480
	// calls, which are not counted, check that the model is the one that tuning had. If so,
	// the proposal is not tried.
	Spent int

	// Shard, if set, draws only that share of the run, for [Merge] to join to the
	// others. It does not go with RelErr.
	Shard Shard
	// Blocks is the least number of blocks to cut N into. A shard is whole blocks,
	// so set it to use more than 32 machines; smaller blocks are stratified less.
	Blocks int
	// Checkpoint, if set, is given the sample so far, from its first block on, at
	// most twice a second and never concurrently. An error from it ends the run.
	Checkpoint func(*Sample) error
	// Resume is a checkpoint, or a partial sample, of this same run. Its blocks
	// are not drawn again, and the result is that of an unbroken run.
	Resume *Sample
}

// Progress says how far a run has come.
type Progress struct {
	Done   int           // model calls so far
	Total  int           // N, or under RelErr the calls that the run now expects to need
	RelErr float64       // the precision at the last check of RelErr, or 0
	Left   time.Duration // the time still needed at the recent pace, or 0 if that is not known
}

// leastN gives two sections a tail draw and a mean draw each.
const leastN = 4

// resolve checks s and fills in its defaults. Afterwards Levels holds the
// levels, and MeanShare is 0 if no draws are spent on the mean.
func (s Settings) resolve(spec Spec) (Settings, error) {
	c, err := setting.Common{N: s.N, RelErr: s.RelErr, Workers: s.Workers, Confidence: s.Confidence, Source: s.Source, Level: s.Level, Levels: s.Levels, Thresholds: s.Thresholds}.Resolve("sampling")
	if err != nil {
		return s, err
	}
	s.N, s.Workers, s.Confidence, s.Levels = c.N, c.Workers, c.Confidence, c.Levels
	if len(s.Levels)+len(s.Thresholds) == 0 {
		s.Levels = []float64{setting.DefaultLevel}
		if s.Proposal != nil && len(s.Proposal.Levels) > 0 {
			s.Levels = s.Proposal.Levels
		}
	}
	switch {
	case s.Shard != Shard{} && !(1 <= s.Shard.I && s.Shard.I <= s.Shard.K):
		return s, fmt.Errorf("sampling: Shard is %d of %d, want from 1 to K", s.Shard.I, s.Shard.K)
	case s.Blocks < 0 || s.Blocks > store.MostBlocks:
		return s, fmt.Errorf("sampling: Blocks is %d, want from 0 to %d", s.Blocks, store.MostBlocks)
	case s.RelErr > 0 && (s.Shard.K > 0 || s.Blocks > 0):
		return s, errors.New("sampling: RelErr is set with Shard or Blocks, but only a run of fixed N can be cut up")
	case s.Cap != 0 && (s.Cap < s.N || s.RelErr > 0 || s.Shard.K > 0):
		return s, fmt.Errorf("sampling: Cap is %d, want at least N, which is %d, and neither RelErr nor Shard beside it", s.Cap, s.N)
	case s.RelErrOf < OfES || s.RelErrOf > OfEC:
		return s, fmt.Errorf("sampling: RelErrOf is %d, want OfES, OfVaR or OfEC", int(s.RelErrOf))
	case s.RelErrOf != OfES && s.RelErr == 0:
		return s, fmt.Errorf("sampling: RelErrOf is %v, but there is no RelErr", s.RelErrOf)
	case s.RelErrOf == OfEC && s.SkipMean && spec.Mean == nil && tilted(s.Proposal):
		return s, errors.New("sampling: RelErrOf is ec, which needs the mean, but SkipMean is set")
	case s.Spent < 0:
		return s, fmt.Errorf("sampling: Spent is %d, want at least 0", s.Spent)
	case s.N-s.Spent < leastN:
		return s, fmt.Errorf("sampling: N is %d, want at least %d", s.N, s.Spent+leastN)
	case !(0 <= s.MeanShare && s.MeanShare < 1):
		return s, fmt.Errorf("sampling: MeanShare is %v, want a fraction below 1", s.MeanShare)
	case s.SkipMean && s.MeanShare > 0:
		return s, fmt.Errorf("sampling: MeanShare is %v and SkipMean is set, want only one of them", s.MeanShare)
	}
	if spec.Mean != nil && len(spec.Outputs) < 2 || spec.Means != nil {
		s.MeanShare = 0
	} else if tilted(s.Proposal) && !s.SkipMean {
		s.MeanShare = cmp.Or(s.MeanShare, 0.1)
	}
	return s, nil
}
