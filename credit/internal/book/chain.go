package book

import (
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// A ladder cuts a year's return into ratings, as in CreditMetrics (Gupton, Finger and
// Bhatia, 1997). Its cut k is the chance of ending below rating k, so the last is default.
type ladder struct{ below, quantiles []float64 }

// A chain is the law of some rows' rating from year to year.
type chain struct {
	start   int
	ladders []*ladder // from each rating
}

// chains makes those of a family, each once.
type chains struct {
	matrix   *portfolio.Transitions
	quantile func(p float64) float64
	ladders  []*ladder // of the matrix
	known    map[chainKey]*chain
	lastCuts map[chainKey]*ladder
}

type chainKey struct {
	start     int
	pd, share float64
}

func newChains(p *portfolio.Portfolio, quantile func(p float64) float64) *chains {
	c := &chains{matrix: p.Transitions, quantile: quantile, known: map[chainKey]*chain{}, lastCuts: map[chainKey]*ladder{}}
	if c.matrix == nil {
		c.matrix = &portfolio.Transitions{Ratings: []string{""}, P: [][]float64{{1, 0}}}
	}
	for _, row := range c.matrix.P {
		c.ladders = append(c.ladders, c.ladderOf(row))
	}
	return c
}

// ladderOf returns that of a row of the matrix.
func (c *chains) ladderOf(row []float64) *ladder {
	below, sum := make([]float64, len(row)-1), 0.0
	best := slices.IndexFunc(row, func(p float64) bool { return p > 0 })
	for k := len(below) - 1; k >= 0; k-- {
		sum += row[k+1]
		if k < best {
			sum = 1
		}
		below[k] = min(sum, 1)
	}
	return c.withQuantiles(below)
}

func (c *chains) withQuantiles(below []float64) *ladder {
	l := &ladder{below: below}
	for _, p := range below {
		l.quantiles = append(l.quantiles, c.quantile(p))
	}
	return l
}

// of returns the chain from a rating, in which the PD is pd.
func (c *chains) of(start int, pd float64) *chain {
	key := chainKey{start: start, pd: pd}
	if c.known[key] == nil {
		ladders := c.ladders
		if pd != c.matrix.PD(start) {
			ladders = slices.Clone(ladders)
			ladders[start] = c.ladderOf(c.matrix.Row(start, pd))
		}
		c.known[key] = &chain{start, ladders}
	}
	return c.known[key]
}

// within returns the cut of default from each rating of that chain, within a share of a year.
func (c *chains) within(start int, pd, share float64) *ladder {
	key := chainKey{start, pd, share}
	if c.lastCuts[key] == nil {
		var pds []float64
		for _, l := range c.of(start, pd).ladders {
			pds = append(pds, partOfYear(l.below[len(l.below)-1], share))
		}
		c.lastCuts[key] = c.withQuantiles(pds)
	}
	return c.lastCuts[key]
}

// A life is how a step fares where ratings migrate. A track is the steps of a name
// that have one chain, and so one rating in every year, the longest lived first.
type life struct {
	*chain
	leads bool    // it is the first of its track
	own   float64 // the deviation of the return's own noise
	years int     // in which it can default
	last  *ladder // its default from each rating in the last of those; nil for a whole year

	// marks are the units lost at the end of each year in each rating, and then in default
	// beyond the LGDs. They are nil unless some facility is valued.
	marks      [][]float64
	rowMarks   [][]float64 // of each facility at the horizon, or nil
	widest     float64     // of the marks
	movesUntil int         // the years at whose end the track's rating matters
}

// cut returns the step that is taken below a quantile of the return whose own step is s.
func (l *life) cut(s kernel.Step, quantile float64) kernel.Step {
	s.Threshold = float32(quantile / l.own)
	if !math.IsInf(quantile, 0) {
		s.Threshold = min(max(s.Threshold, -farthest), farthest)
	}
	return s
}

// endsWithin reports whether the step is at risk for only a part of year t.
func (l *life) endsWithin(t int) bool { return l.last != nil && t == l.years-1 }

// inDefault returns the units that a step loses in default, at the mean LGDs.
func (s *step) inDefault() float64 {
	if s.life == nil || s.life.marks == nil {
		return s.units
	}
	marks := s.life.marks[len(s.life.marks)-1]
	return s.units + marks[len(marks)-1]
}

// Migrates reports whether the book's names follow chains.
func (b *Book) Migrates() bool { return b.ratings > 0 }

// trackEnd returns the first step after j that is not of its track.
func (b *Book) trackEnd(j int32) int32 {
	for j++; int(j) < len(b.details) && !b.details[j].life.leads; {
		j++
	}
	return j
}

// drawCost returns about the number of thresholds that a step needs in a scenario.
func (b *Book) drawCost(s *step) int {
	switch l := s.life; {
	case l == nil || !l.leads:
		return 1
	case l.movesUntil == 0:
		return 2
	default:
		return b.ratings + (l.movesUntil-1)*b.ratings*b.ratings*2/3 + (l.years-min(l.movesUntil, l.years))*b.ratings
	}
}
