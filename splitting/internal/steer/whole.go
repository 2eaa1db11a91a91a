package steer

import (
	"errors"
	"math"
	"sort"

	"github.com/tailrisk-go/tailrisk/internal/noise"
)

// A source is not told the range of a whole number that is a power of two, nor which of its plain
// bits a step reads. Bisection needs the values in order, so a survey finds that out.

// A place is a draw of a step with its site, whose range may differ from one draw to the next.
type place struct {
	site string
	draw int
}

// widths are the numbers of low bits that a step reads.
type widths map[place]int

// errReordered says that a survey must start again, since the scores of a draw now mean other values.
var errReordered = errors.New("a draw was put in another order")

// Opaque reports whether the surveys so far met plain bits that they could not put in order, such as
// a seed or those under a remainder. A rare outcome of those may not have been found.
func (r *Rand) Opaque() bool {
	for _, ordered := range r.ordered {
		if !ordered {
			return true
		}
	}
	return r.scattered
}

// order learns the width of draw j at a point, if that is a whole number that needs one.
func (s *survey) order(point []float64, j int) {
	if !s.metWhole || s.err != nil {
		return
	}
	at, usual := s.withWord(point, j, usualWord)
	if at == nil || !at.Masked() && !at.Plain() || s.widths[place{at.Name, j}] > 0 {
		return
	}
	resultOf := func(word uint64) result {
		_, r := s.withWord(point, j, word)
		return r
	}
	if at.Plain() && !s.ordered[at.Name] {
		s.ordered[at.Name] = false
	}
	for _, extreme := range []uint64{0, math.MaxUint64} {
		there := resultOf(extreme)
		if there == usual {
			continue
		}
		bits := sort.Search(64, func(k int) bool {
			high := uint64(math.MaxUint64) << k
			return resultOf(extreme^high) == there && resultOf(usualWord^high) == usual
		})
		if s.err != nil || bits == 0 {
			return
		}
		if at.Plain() {
			// Under a remainder, the extreme's result is lost by a change far below the leading bits.
			lowest, end := at.Span()
			s.scattered = s.scattered || bits >= end && resultOf(extreme^1<<(lowest+(end-lowest)/4)) == usual
			s.ordered[at.Name] = true
		}
		s.widths[place{at.Name, j}] = bits
		if s.err == nil {
			s.err = errReordered
		}
		return
	}
}

// usualWord is far from both ends of any wide range of low bits.
const usualWord = 0x9e6d5ab4d96b5a95

// withWord makes the step at a point with a given word for draw j, and returns that draw's site if it is made.
func (s *survey) withWord(point []float64, j int, word uint64) (site *noise.Site, r result) {
	s.source.Replace(func(at *noise.Site, own uint64) uint64 {
		if len(s.used) != j+1 {
			return own
		}
		site = at
		if at.Masked() || at.Plain() {
			return word
		}
		return own
	})
	defer s.source.Replace(nil)
	r = s.probe(point, j, coordinate(point, j), false)
	return site, r
}
