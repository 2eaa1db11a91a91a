// Package check holds what the checks of rows share, be the rows read from a file or built in code.
package check

import (
	"fmt"
	"hash/maphash"
	"math/bits"
)

// FirstSeen finds repeats among n names. It holds only their indices, which
// takes a fraction of the time and memory of a map.
type FirstSeen struct {
	N     int
	Name  func(i int) string
	seed  maphash.Seed
	slots []uint32 // an index plus 1, or 0 if free
}

// Add returns the first index added that has the name of i. An empty name
// repeats none.
func (s *FirstSeen) Add(i int) int {
	name := s.Name(i)
	if name == "" {
		return i
	}
	if s.slots == nil {
		s.seed, s.slots = maphash.MakeSeed(), make([]uint32, 2<<bits.Len(uint(s.N)))
	}
	for h := maphash.String(s.seed, name); ; h++ {
		slot := &s.slots[h&uint64(len(s.slots)-1)]
		if *slot == 0 {
			*slot = uint32(i + 1)
			return i
		}
		if first := int(*slot - 1); s.Name(first) == name {
			return first
		}
	}
}

// OutsideUnitRange says what is wrong with v as a fraction, after a field as its subject.
func OutsideUnitRange(v float64) string {
	if 1 < v && v <= 100 {
		return fmt.Sprintf("is %.12g, want a fraction from 0 to 1: are these percentages? For %.12[1]g%% write %.12g", v, v/100)
	}
	return fmt.Sprintf("is %.12g, want a fraction from 0 to 1", v)
}
