package sampling

import "math"

// A run proceeds in rounds. A round adds one block to each section, so the
// sections stay alike wherever the run stops.
const (
	// maxSections trades the width of Student's interval, 4% over the normal's
	// at 32, against the gain from stratifying larger sections.
	maxSections = 32
	// rawBlock is the most draws that a block keeps one by one. A larger block
	// holds them in bins.
	rawBlock = 4096
	// fullRounds bounds the blocks of a run, and with bins its memory.
	fullRounds = 16
	// firstBlock is the size of the first blocks under RelErr.
	firstBlock = 128
	mostBlocks = 1 << 16
)

// A span says which draws a block holds.
type span struct {
	number     int // of the block, which keys its streams
	first      int // the number of its first draw
	tail, mean int // how many draws of each kind
}

func (sp span) end() int { return sp.first + sp.tail + sp.mean }

// A layout cuts a run's draws into blocks.
type layout struct {
	sections  int
	meanShare float64
	next      span // only its number and first
}

// round returns the next blocks, one for each section, with n draws in all.
func (l *layout) round(n int) []span {
	spans := make([]span, l.sections)
	for j := range spans {
		draws := n / l.sections
		if j < n%l.sections {
			draws++
		}
		if l.meanShare > 0 {
			l.next.mean = min(max(int(math.Round(l.meanShare*float64(draws))), 1), draws-1)
		}
		l.next.tail = draws - l.next.mean
		spans[j] = l.next
		l.next.number++
		l.next.first += draws
	}
	return spans
}

// rounds lays out n draws: in at least so many blocks, or if that is 0 in as
// few as suit a loss of so many parts.
func (l *layout) rounds(n, blocks, parts int) []span {
	raw := l.sections * rawBlock
	// Each block holds a dozen sums of every part.
	count := min((n-1)/raw+1, fullRounds, max(4*partsBudget/(12*l.sections*max(parts, 1)), 1))
	if blocks > 0 {
		count = min((blocks-1)/l.sections+1, n/(2*l.sections))
	}
	// Large rounds are led up to by doubling, so that a long run soon has
	// something to hand back, and its first block is raw.
	var spans []span
	for size := raw; n/count > size && n-size >= 2*l.sections*count; size *= 2 {
		spans, n = append(spans, l.round(size)...), n-size
	}
	for ; count > 0; count-- {
		size := n / count
		spans, n = append(spans, l.round(size)...), n-size
	}
	return spans
}

// shardOf returns which of k shards, from 1, has the block. Shards are ranges of
// blocks with about equal numbers of the draws from first to end.
func shardOf(sp span, first, end, k int) int {
	middle := (float64(sp.first-first) + float64(sp.end()-first)) / 2
	return min(int(middle/float64(end-first)*float64(k)), k-1) + 1
}
