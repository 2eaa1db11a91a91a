package store

import "math"

// A run proceeds in rounds. A round adds one block to each section, so the
// sections stay alike wherever the run stops.
const (
	// MaxSections trades the width of Student's interval, 4% over the normal's
	// at 32, against the gain from stratifying larger sections.
	MaxSections = 32
	// RawBlock is the most draws that a block keeps one by one. A larger block
	// holds them in bins.
	RawBlock = 4096
	// fullRounds bounds the blocks of a run, and with bins its memory.
	fullRounds = 16
	// firstBlock is the size of the first blocks under RelErr.
	firstBlock = 128
	// leastBesideClimb leaves a block some draws, however much its ladders want.
	leastBesideClimb = 6
	MostBlocks       = 1 << 16
	// MostSections are those of a table, which has no stratification to lose.
	MostSections = 1024
	// SerialSections are the most for rows in order of time: few, so that each is long.
	SerialSections = 24
)

// A Span says which draws a block holds.
type Span struct {
	Number     int // of the block, which keys its streams
	First      int // the number of its first draw
	Tail, Mean int // how many draws of each kind
	Climb      int // the most calls that ladders may make for it
}

// Size returns the most calls that the block takes.
func (sp Span) Size() int { return sp.Tail + sp.Mean + sp.Climb }

func (sp Span) end() int { return sp.First + sp.Size() }

// A Layout cuts a run's draws into blocks.
type Layout struct {
	Sections   int
	meanShare  float64
	climbShare float64
	Next       Span // only its number and first
}

// Round returns the next blocks, one for each section, with n draws in all.
func (l *Layout) Round(n int) []Span {
	spans := make([]Span, l.Sections)
	for j := range spans {
		draws := n / l.Sections
		if j < n%l.Sections {
			draws++
		}
		l.Next.Climb = max(min(int(l.climbShare*float64(n/l.Sections)), n/l.Sections-leastBesideClimb), 0)
		rest := draws - l.Next.Climb
		if l.meanShare > 0 {
			l.Next.Mean = min(max(int(math.Round(l.meanShare*float64(rest))), 1), rest-1)
		}
		l.Next.Tail = rest - l.Next.Mean
		spans[j] = l.Next
		l.Next.Number++
		l.Next.First += draws
	}
	return spans
}

// rawSize returns the most calls of a block that keeps its draws one by one.
func (l *Layout) rawSize() int {
	if l.climbShare == 0 {
		return RawBlock
	}
	return int((RawBlock - 2) / (1 - l.climbShare)) // less the rounding of a round
}

// Rounds lays out n draws: in at least so many blocks, or if that is 0 in as
// few as suit a loss of so many parts.
func (l *Layout) Rounds(n, blocks, parts int) []Span {
	raw := l.Sections * l.rawSize()
	// Each block holds a dozen sums of every part.
	count := min((n-1)/raw+1, fullRounds, max(4*partsBudget/(12*l.Sections*max(parts, 1)), 1))
	if blocks > 0 {
		count = min((blocks-1)/l.Sections+1, n/(2*l.Sections))
	}
	// Large rounds are led up to by doubling, so that a long run soon has
	// something to hand back, and its first block is raw.
	var spans []Span
	for size := raw; n/count > size && n-size >= 2*l.Sections*count; size *= 2 {
		spans, n = append(spans, l.Round(size)...), n-size
	}
	for ; count > 0; count-- {
		size := n / count
		spans, n = append(spans, l.Round(size)...), n-size
	}
	return spans
}

// ShardOf returns which of k shards, from 1, has the block. Shards are ranges of
// blocks with about equal numbers of the draws from first to end.
func ShardOf(sp Span, first, end, k int) int {
	middle := (float64(sp.First-first) + float64(sp.end()-first)) / 2
	return min(int(middle/float64(end-first)*float64(k)), k-1) + 1
}
