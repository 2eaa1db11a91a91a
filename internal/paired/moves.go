package paired

import (
	"math"
	"slices"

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
	origin, perBucket float64
	least, most       float64
	ends              [buckets][]end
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
	m.origin, m.least, m.most = l.quantile(min(4*mass, (1+mass)/2)), math.Inf(1), math.Inf(-1)
	if m.perBucket = (buckets - 2) / (l.quantile(mass/8) - m.origin); !(numeric.Finite(m.perBucket) && m.perBucket > 0) {
		m.origin, m.perBucket = 0, 0
	}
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
		m.sums[b], m.weight[b] = append(m.sums[b][:0], sums...), total
		for k := 0; k < len(m.ends[b]) && b > 0; k++ {
			e := &m.ends[b][k]
			s := &sums[e.section]
			s.weight, s.moment, total = s.weight+e.weight, s.moment+e.weight*(e.loss-m.origin), total+e.weight
		}
	}
	moved := *l
	moved.moved = m
	return &moved
}

func (m *Moves) bucket(loss float64) int {
	switch x := (loss-m.origin)*m.perBucket + 1; {
	case x >= buckets-1:
		return buckets - 1
	case x > 0:
		return int(x)
	}
	return 0
}

// addTo adds what the moves do to each section's tail and excess at x.
func (m *Moves) addTo(tail, excess []float64, x float64) {
	b := m.bucket(x)
	for j, s := range m.sums[b] {
		tail[j], excess[j] = tail[j]+s.weight, excess[j]+s.moment-s.weight*(x-m.origin)
	}
	for _, e := range m.ends[b] {
		if e.loss > x {
			tail[e.section], excess[e.section] = tail[e.section]+e.weight, excess[e.section]+e.weight*(e.loss-x)
		}
	}
}

// quantile returns a loss at which the weight beyond, after the moves, falls to this.
func (m *Moves) quantile(all ranking, weight float64) float64 {
	lo, hi := math.Nextafter(min(m.least, all[len(all)-1].loss), math.Inf(-1)), max(m.most, all[0].loss)
	// While lo and hi lie in one bucket, rest holds its ends between them, and
	// beyond the weight of the ends past hi.
	var beyond float64
	within := false
	for {
		x := lo/2 + hi/2
		if !(lo < x && x < hi) {
			return hi
		}
		b, further := m.bucket(x), 0.0
		if !within {
			m.rest, beyond = m.ends[b], m.weight[b]
			if within = m.bucket(lo) == m.bucket(hi); within {
				m.rest = slices.Clone(m.rest)
			}
		}
		for _, e := range m.rest {
			if e.loss > x {
				further += e.weight
			}
		}
		over := all.beyond(x).weight+beyond+further > weight
		if over {
			lo = x
		} else {
			hi, beyond = x, beyond+further
		}
		if within {
			m.rest = slices.DeleteFunc(m.rest, func(e end) bool { return e.loss > x != over })
		}
		if k := all.above(hi); within && len(m.rest) == 0 && k < len(all) && all.above(lo) == k+1 {
			return all[k].loss
		}
	}
}
