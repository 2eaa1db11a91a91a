package adaptive

import (
	"fmt"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// Settings control a run. The zero value works.
type Settings struct {
	// N is the number of model calls, tuning included. 0 means 100,000. With
	// RelErr it is a cap, which warns if it is reached, and 0 means 20 million.
	N int
	// Level is the level at which to aim; Levels gives several. If neither is
	// set, the level is 0.999.
	Level  float64
	Levels []float64
	// RelErr, if set, ends the run once the interval of ES at every level is
	// within this fraction of the figure: 0.01 for ±1%.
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
	// SkipMean spends no calls on the mean, which only economic capital needs.
	SkipMean bool

	// Start is the first shift. Nil means none.
	Start []float64
	// Leading, if set, shifts only that many of the first inputs: Egloff and
	// Leippold's (5.9), for inputs that are principal components. If it is 0,
	// the data decide how many are worth their noise.
	Leading int
}

// leastN leaves tuning a few steps, and the main run its sections.
const leastN = 500

// resolve checks s and fills in its defaults. Afterwards Levels holds the levels.
func (s Settings) resolve(dim int) (Settings, error) {
	c, err := setting.Common{N: s.N, RelErr: s.RelErr, Workers: s.Workers, Confidence: s.Confidence}.Resolve("adaptive")
	if err != nil {
		return s, err
	}
	s.N, s.Workers, s.Confidence = c.N, c.Workers, c.Confidence
	if s.Levels, err = setting.Levels("adaptive", s.Level, s.Levels); err != nil {
		return s, err
	}
	if s.Level = 0; len(s.Levels) == 0 {
		s.Levels = []float64{setting.DefaultLevel}
	}
	switch {
	case s.N < leastN:
		return s, fmt.Errorf("adaptive: N is %d, want at least %d", s.N, leastN)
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
