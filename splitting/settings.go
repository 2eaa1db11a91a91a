package splitting

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Method is a way to spend the calls of a stage.
type Method int

const (
	// POP, the parallel one-path method and the default, runs long chains. The
	// paper has one a stage. Here there are up to 256, so that all cores work and
	// several regions of the tail stay alive; only their states are held.
	POP Method = iota
	// IPS, the interacting particle system, shakes each of many particles once.
	// It holds them all in memory, and is less precise.
	IPS
)

// Settings control a run. The zero value works.
type Settings struct {
	// N is the most model calls, the pilot's included. 0 means 100,000, or for [Reach] and a run
	// that climbs by scale as many as settle it, up to 20 million. With
	// RelErr it is a cap, which warns if it is reached, and 0 means 20 million.
	// The limit is a billion; under IPS, 20 million and 2 billion over the inputs.
	N int
	// Level is the level at which [Run] aims; Levels gives several. If neither is
	// set, the level is 0.999.
	Level  float64
	Levels []float64
	// RelErr, if set, repeats the run at a larger size until the interval of the
	// probability, or of ES at every level, is within this fraction of the figure.
	RelErr float64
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

	// The rest of this group need not be set.
	Method Method
	// Ladder gives the thresholds between the stages, in ascending order. If it is
	// nil, each is placed so that Share of a stage lies beyond it; 0 means 0.1.
	Ladder []float64
	Share  float64
	// Rho is the shaker's ρ in every stage but the first, whose draws are
	// independent: one value, or one for each input. If it is nil, each stage
	// gets the ρ at which about 60% of moves are refused, and the default method
	// searches for hidden regions and mixes in leaps to independent draws.
	Rho []float64

	// Payoff, for [Probability], is a function whose mean in the event is wanted.
	// Like a model's loss it is called concurrently, and must neither keep nor
	// change z. Nil means 1.
	Payoff func(z []float64) float64
	// Weights, for [Probability], each give a relative sensitivity. The weight I
	// of a parameter θ is such that ∂E[Payoff·1_A]/∂θ = E[I·1_A].
	Weights []func(z []float64) float64
	// Scenarios, for [Probability], is the number of stress scenarios wanted.
	Scenarios int
}

// leastN lets a pilot and a main run each take a few stages.
const leastN = 1000

// mostCalls returns the limit on one climb, which holds every loss in memory, and
// under IPS the inputs of a stage's particles too.
func (s Settings) mostCalls(dim int) int {
	if s.Method == IPS {
		return int(min(20e6, 2e9/float64(max(dim, 1))))
	}
	return 1e9
}

// resolve checks s and fills in its defaults. Afterwards Levels holds the
// levels that were given.
func (s Settings) resolve(dim int) (Settings, error) {
	c, err := setting.Common{N: s.N, RelErr: s.RelErr, Workers: s.Workers, Confidence: s.Confidence, Source: s.Source, Level: s.Level, Levels: s.Levels}.Resolve("splitting")
	if err != nil {
		return s, err
	}
	s.N, s.Workers, s.Confidence, s.Levels = c.N, c.Workers, c.Confidence, c.Levels
	switch least := max(leastN, 200*len(s.Ladder)); {
	case s.N < least:
		return s, fmt.Errorf("splitting: N is %d, want at least %d", s.N, least)
	case s.N > s.mostCalls(dim) && s.RelErr == 0:
		return s, fmt.Errorf("splitting: N is %d, want at most %d, since a run holds its steps in memory", s.N, s.mostCalls(dim))
	case s.Method != POP && s.Method != IPS:
		return s, fmt.Errorf("splitting: Method is %d, want POP or IPS", s.Method)
	case !(s.Share == 0 || 0.001 <= s.Share && s.Share <= 0.9):
		return s, fmt.Errorf("splitting: Share is %v, want from 0.001 to 0.9", s.Share)
	case s.Share != 0 && s.Ladder != nil:
		return s, fmt.Errorf("splitting: Share is %v and Ladder is set, want only one of them", s.Share)
	case len(s.Rho) > 1 && len(s.Rho) != dim:
		return s, fmt.Errorf("splitting: Rho has %d values, want 1 or the model's %d", len(s.Rho), dim)
	case s.Scenarios < 0 || s.Scenarios > s.N/20:
		return s, fmt.Errorf("splitting: Scenarios is %d, want from 0 to N/20 = %d", s.Scenarios, s.N/20)
	}
	for i, rho := range s.Rho {
		if !(-1 < rho && rho < 1) {
			return s, fmt.Errorf("splitting: Rho[%d] is %v, want a value strictly between -1 and 1", i, rho)
		}
	}
	for i, x := range s.Ladder {
		if math.IsNaN(x) || math.IsInf(x, 0) || i > 0 && x <= s.Ladder[i-1] {
			return s, fmt.Errorf("splitting: Ladder[%d] is %v, want finite thresholds in ascending order", i, x)
		}
	}
	for i, w := range s.Weights {
		if w == nil {
			return s, fmt.Errorf("splitting: Weights[%d] is nil", i)
		}
	}
	if show := s.Progress; show != nil {
		var clock setting.Clock
		s.Progress = func(now sampling.Progress) {
			now.Left = clock.Left(time.Now(), now.Done, now.Total)
			show(now)
		}
	}
	s.Share, s.N = cmp.Or(s.Share, 0.1), min(s.N, s.mostCalls(dim))
	return s, nil
}

// leaps reports whether the run may add to the paper's moves.
func (s Settings) leaps() bool { return len(s.Rho) == 0 && s.Method == POP }

// inside reports whether the run needs a last stage inside the event.
func (s Settings) inside() bool { return s.Payoff != nil || len(s.Weights) > 0 || s.Scenarios > 0 }
