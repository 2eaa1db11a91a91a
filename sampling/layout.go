package sampling

import "math"

// A run proceeds in rounds. A round adds one block to each section, so the
// sections stay alike wherever the run stops.
const (
	// maxSections trades the width of Student's interval, 4% over the normal's
	// at 32, against the gain from stratifying larger sections.
	maxSections = 32
	maxBlock    = 4096
	// firstBlock is the size of the first blocks under RelErr.
	firstBlock = 128
)

// A span says which draws a block holds. It depends on the settings alone.
type span struct {
	number     int // of the block, which keys its streams
	first      int // the number of its first draw
	tail, mean int // how many draws of each kind
}

// A layout cuts a run's draws into blocks.
type layout struct {
	sections  int
	meanShare float64
	growing   bool // under RelErr: start small, since few draws may be enough
	next      span // only its number and first
	drawn     int
	left      int
}

func newLayout(s Settings) *layout {
	n := s.N - s.Spent
	return &layout{sections: min(maxSections, n/2), meanShare: s.MeanShare, growing: s.RelErr > 0, next: span{first: s.Spent}, left: n}
}

// rounds returns the blocks of as many rounds as it takes to add n draws, or
// to end the run.
func (l *layout) rounds(n int) []span {
	var spans []span
	for n > 0 && l.left > 0 {
		size := l.roundSize()
		for j := range l.sections {
			draws := size / l.sections
			if j < size%l.sections {
				draws++
			}
			if l.meanShare > 0 {
				l.next.mean = min(max(int(math.Round(l.meanShare*float64(draws))), 1), draws-1)
			}
			l.next.tail = draws - l.next.mean
			spans = append(spans, l.next)
			l.next.number++
			l.next.first += draws
		}
		n, l.drawn, l.left = n-size, l.drawn+size, l.left-size
	}
	return spans
}

func (l *layout) roundSize() int {
	size := l.sections * maxBlock
	if !l.growing {
		return l.left / ((l.left-1)/size + 1) // equal rounds
	}
	size = min(size, max(l.sections*firstBlock, l.drawn/2))
	if l.left-size < 2*l.sections {
		return l.left
	}
	return size
}
