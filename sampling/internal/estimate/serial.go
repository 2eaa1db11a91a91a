package estimate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// A history that happens to lack a spell of large losses gives a low figure and a low
// error together. So the upper end of a tail average allows for more stretches like the
// worst, after Fay and Feuer (1997). An excess needs more of them than a probability,
// since a worse spell is both longer and higher. The numbers come from GARCH series.
const unseenInTail, unseenInExcess = 2, 4

// fewSpells is the number of stretches that should reach the tail.
const fewSpells = 5

// serial reports whether the sections are stretches of rows in order of time.
func (s *Sample) serial() bool {
	return s.record.Imported && len(s.sections) <= store.SerialSections && s.record.N > len(s.sections)
}

// interval returns that of a tail average, which for a history allows for so many unseen spells.
func (s *Sample) interval(a average, spells float64) ci.Estimate {
	e := s.rule.Skewed(a.Value, a.StdErr())
	if s.serial() {
		e.Hi += spells * max(floats.Max(a.Errors), 0)
	}
	return e
}

// serialQuantile returns VaR with the interval of the losses whose tail may be alpha.
// Woodruff's takes that tail's error as the same at each, but in a history it is far from so.
func (s *Sample) serialQuantile(v valueAtRisk) ci.Estimate {
	relErr := v.reached.StdErr() / v.reached.Value
	// end moves down from VaR, or with a sign of -1 up, until alpha is outside the tail's interval.
	end := func(sign float64) float64 {
		for distance := max(relErr, 1e-6); ; distance *= 1.08 {
			x := s.tailQuantile(v.alpha * math.Exp(sign*distance))
			if math.IsInf(x, 0) {
				return x
			}
			tail := s.from(x, one)
			if sign < 0 {
				tail = s.beyond(x, one)
			}
			e := s.interval(tail, unseenInTail)
			switch {
			case tail.count == 0:
				return max(x, v.Hi)
			case sign < 0 && e.Hi < v.alpha, sign > 0 && e.Lo > v.alpha:
				return x
			}
		}
	}
	e := v.Estimate
	e.Lo, e.Hi = end(1), end(-1)
	e.StdErr = (s.tailQuantile(v.alpha*math.Exp(-relErr)) - s.tailQuantile(min(v.alpha*math.Exp(relErr), 1))) / 2
	return e
}
