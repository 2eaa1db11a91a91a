package paired

import (
	"math"
	"sort"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Move takes some of a draw's weight from one loss to another. So a further loss
// that strikes with probability p needs no draw of its own.
type Move struct {
	Section          int
	From, To, Weight float64
}

// Moves are room for the moves of one law at a time. They are filed by loss, so
// that the tail is read at any loss from sums and one bucket.
type Moves struct {
	origin, width, perBucket float64
	least, most              float64
	ends                     [buckets][]end
	// The sums over all later buckets: by section, and in all.
	sums   [buckets][]sum
	weight [buckets]float64
	rest   []end
}

const buckets = 64

// An end of a move has a negative weight where it starts.
type end struct {
	loss, weight float64
	section      int
}

// A sum has its moment about the origin.
type sum struct{ weight, moment float64 }

// Moved returns l after the moves, to be read near the tail of this mass. It is valid
// until the room is used again.
func (l *Law) Moved(moves []Move, mass float64, room *Moves) *Law {
	m := room
	m.origin = l.quantile(min(8*mass, (1+mass)/2))
	m.least = math.Inf(1)
	m.most = math.Inf(-1)
	m.perBucket = (buckets - 2) / (l.quantile(mass/10) - m.origin)
	if !(numeric.Finite(m.perBucket) && m.perBucket > 0) {
		m.origin, m.perBucket = 0, 1
	}
	m.width = 1 / m.perBucket
	for b := range m.ends {
		m.ends[b] = m.ends[b][:0]
	}
	for _, move := range moves {
		if move.From != move.To && move.Weight > 0 {
			from, to := &m.ends[m.bucket(move.From)], &m.ends[m.bucket(move.To)]
			*from = append(*from, end{move.From, -move.Weight, move.Section})
			*to = append(*to, end{move.To, move.Weight, move.Section})
			m.least, m.most = min(m.least, move.From, move.To), max(m.most, move.From, move.To)
		}
	}
	if m.least > m.most {
		return l
	}
	sums, total := make([]sum, len(l.sections)), 0.0
	for b := buckets - 1; b >= 0; b-- {
		m.sums[b] = append(m.sums[b][:0], sums...)
		m.weight[b] = total
		for k := 0; k < len(m.ends[b]) && b > 0; k++ {
			e := &m.ends[b][k]
			s := &sums[e.section]
			s.weight += e.weight
			s.moment += e.weight * (e.loss - m.origin)
			total += e.weight
		}
	}
	moved := *l
	moved.moved = m
	return &moved
}

// bucket returns the index of the bucket that holds a loss.
func (m *Moves) bucket(loss float64) int {
	switch x := (loss - m.origin) * m.perBucket; {
	case x > buckets-1:
		return buckets - 1
	case x > -1:
		b := int(x + 0.5)
		if loss <= m.edge(b) { // as quantile sees it, whatever the rounding
			return b
		}
		return min(b+1, buckets-1)
	}
	return 0
}

// addTo adds what the moves do to each section's tail and excess at x.
func (m *Moves) addTo(tail, excess []float64, x float64) {
	b := m.bucket(x)
	for j, s := range m.sums[b] {
		tail[j] += s.weight
		excess[j] = excess[j] + s.moment - s.weight*(x-m.origin)
	}
	for _, e := range m.ends[b] {
		if e.loss > x {
			tail[e.section] += e.weight
			excess[e.section] += e.weight * (e.loss - x)
		}
	}
}

// quantile returns a loss at which the weight beyond, after the moves, falls to this.
func (m *Moves) quantile(all ranking, weight float64) float64 {
	lo := math.Nextafter(min(m.least, all[len(all)-1].loss), math.Inf(-1))
	hi := max(m.most, all[0].loss)
	// First find the bucket from the sums alone, since those at the ends hold many moves.
	b := sort.Search(buckets-1, func(b int) bool { return all.beyond(m.edge(b)).weight+m.weight[b] <= weight })
	if b > 0 {
		lo = m.edge(b - 1)
	}
	if b < buckets-1 {
		hi = m.edge(b)
	}
	// Then bisect. rest holds the ends between lo and hi, and beyond the weight of those past hi.
	rest := append(m.rest[:0], m.ends[b]...)
	beyond := m.weight[b]
	m.rest = rest
	for x := lo/2 + hi/2; lo < x && x < hi; x = lo/2 + hi/2 {
		n, further := 0, 0.0 // the ends past x, which are moved to the front
		for k, e := range rest {
			if e.loss > x {
				rest[k], rest[n] = rest[n], e
				n++
				further += e.weight
			}
		}
		if all.beyond(x).weight+beyond+further > weight {
			lo, rest = x, rest[:n]
		} else {
			hi = x
			rest = rest[n:]
			beyond += further
		}
		if len(rest) > 1 {
			continue
		}
		switch first, last := all.above(hi), all.above(lo); {
		case len(rest) == 0 && last == first+1:
			return all[first].loss
		case len(rest) == 1 && last == first:
			return rest[0].loss
		}
	}
	return hi
}

// edge returns the loss between bucket b and the next.
func (m *Moves) edge(b int) float64 { return m.origin + float64(float64(b)*m.width) }
