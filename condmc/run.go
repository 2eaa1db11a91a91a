package condmc

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/sequential"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Method is a way to integrate one term out. The named ones use
// independent draws, as published.
type Method int

const (
	// Auto, the default, tries the others on a pilot for each question, and
	// stratifies the draws of the one that it picks. It also tries AsmussenKroese
	// on top of a twist for many heavy-tailed terms, and a shift of a copula's inputs.
	Auto Method = iota
	// Simple conditions on all terms but the last: F̄(x - Sₙ₋₁).
	Simple
	// Averaged lets each term be the last in turn, (5.1).
	Averaged
	// AsmussenKroese lets the last term be the largest, n·F̄(max(Mₙ₋₁, x - Sₙ₋₁)),
	// (6.1). Its relative error vanishes far out in a heavy tail.
	AsmussenKroese
	// Twisted conditions on terms drawn under the exponential twist that aims
	// at the question, Example 3.6. It suits light tails, and takes no copula.
	Twisted
)

// Settings control [Run]. The zero value works.
type Settings struct {
	// N is the number of draws behind each figure. 0 means 100,000. Under Auto, a
	// few pilots of at most 1,024 draws come on top. With RelErr it is a cap,
	// which warns if it is reached, and 0 means 20 million.
	N int
	// Level is the level that Run prepares, and that RelErr governs; Levels gives
	// several. If neither is set, the level is 0.999.
	Level  float64
	Levels []float64
	// RelErr, if set, takes as many draws as bring the interval of ES at every
	// level within this fraction of the figure, or of VaR if there is no ES.
	RelErr float64
	// Seed fixes the result, to the bit, whatever the number of workers.
	Seed uint64
	// Source swaps the generator, as in [sampling.Settings].
	Source func(seed uint64) rand.Source
	// Workers is the number of goroutines. 0 means one for each core.
	Workers int
	// Confidence is that of the intervals. 0 means 0.95.
	Confidence float64
	// Progress, if set, is called each time that Run has its levels at some size.
	Progress func(sampling.Progress)

	// Method seldom needs setting.
	Method Method
}

// A Sample answers questions about a sum. It is safe for concurrent use, and an
// answer does not depend on which were asked before.
//
// A question that the draws at hand do not suit, such as one far in a light
// tail, makes N new ones, which takes as long as Run did.
type Sample struct {
	structure structure
	settings  Settings
	n         int
	warnings  []ci.Warning

	mu    sync.Mutex
	sets  map[setKey]*set
	roots map[float64]root // by level
}

// leastN gives an interval a few blocks of a few draws.
const leastN = 16

// firstRound is the number of draws with which a run under RelErr starts. A compound
// sum needs more for its intervals to hold.
const firstRound, firstCompoundRound = 2048, 10_240

// Run draws the sum.
func Run(ctx context.Context, sum Sum, settings Settings) (*Sample, error) {
	settings, err := settings.resolve(sum)
	if err != nil {
		return nil, err
	}
	var s *Sample
	draw := func(n int) (float64, error) {
		s = &Sample{structure: sum.structure, settings: settings, n: n, sets: map[setKey]*set{}, roots: map[float64]root{}}
		reached, err := s.prepare(ctx)
		if err != nil || settings.Progress == nil {
			return reached, err
		}
		return reached, setting.Call("condmc: Progress", func() { settings.Progress(sampling.Progress{Done: n, Total: n, RelErr: reached}) })
	}
	loop := sequential.Loop{
		RelErr: settings.RelErr, First: settings.N, Draw: draw, Left: func() int { return settings.N },
		Restart: true, Stratified: settings.Method == Auto,
	}
	if settings.RelErr > 0 {
		loop.First = min(settings.N, firstRound)
		if _, ok := sum.structure.(*compoundSum); ok {
			loop.First = min(settings.N, firstCompoundRound)
		}
	}
	met, err := loop.Run()
	if err != nil {
		return nil, err
	}
	if !met {
		s.warnings = []ci.Warning{sequential.NotReached(settings.RelErr, settings.N, "draws")}
	}
	return s, nil
}

// prepare finds the VaRs. It returns the precision reached, or 0 if RelErr is not set.
func (s *Sample) prepare(ctx context.Context) (reached float64, err error) {
	defer recoverLaw(&err)
	for _, p := range s.settings.Levels {
		e, err := s.valueAtRisk(ctx, p)
		if err != nil {
			return 0, err
		}
		if s.settings.RelErr == 0 {
			continue
		}
		if s.hasShortfall() {
			if e, err = s.shortfall(ctx, p); err != nil {
				return 0, err
			}
		}
		reached = max(reached, e.RelErr())
		// More draws may clear any warning but that of too little data.
		if slices.ContainsFunc(e.Warnings, func(w ci.Warning) bool { return w.Code != ci.BeyondData }) {
			reached = max(reached, 2*s.settings.RelErr)
		}
	}
	return reached, nil
}

func (s Settings) resolve(sum Sum) (Settings, error) {
	if err := sum.check(); err != nil {
		return s, err
	}
	c, err := setting.Common{N: s.N, RelErr: s.RelErr, Workers: s.Workers, Confidence: s.Confidence, Source: s.Source, Level: s.Level, Levels: s.Levels}.Resolve("condmc")
	if err != nil {
		return s, err
	}
	s.N, s.Workers, s.Confidence, s.Levels = c.N, c.Workers, c.Confidence, c.Levels
	if len(s.Levels) == 0 {
		s.Levels = []float64{setting.DefaultLevel}
	}
	switch f, _ := sum.structure.(*fixed); {
	case s.N < leastN:
		return s, fmt.Errorf("condmc: N is %d, want at least %d", s.N, leastN)
	case s.Method < Auto || s.Method > Twisted:
		return s, fmt.Errorf("condmc: Method is %d, want Auto, Simple, Averaged, AsmussenKroese or Twisted", s.Method)
	case s.Method == Twisted && sum.structure.link() != nil:
		return s, errors.New("condmc: Method is Twisted, which needs independent terms")
	case f != nil && f.copulaErr != nil:
		return s, fmt.Errorf("condmc: %w: give Sum.Model to package adaptive", f.copulaErr)
	}
	return s, nil
}

func (s Settings) rand(purpose stream.Purpose, block int) *rand.Rand {
	return stream.Family{Seed: s.Seed, Source: s.Source}.Rand(purpose, block)
}

// N returns the number of draws behind each figure.
func (s *Sample) N() int {
	if s == nil {
		return 0
	}
	return s.n
}
