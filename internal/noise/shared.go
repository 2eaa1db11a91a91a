package noise

import "math/rand/v2"

// Shared is a source that gives several models the same values at each site, whatever else they
// draw. Steering sees through it.
type Shared struct {
	rng    *rand.Rand
	sites  sites
	queues []queue // of each site
}

type queue struct {
	words []uint64
	next  int
}

// Reset starts a new draw, with words from rng.
func (s *Shared) Reset(rng *rand.Rand) {
	s.rng = rng
	for i, q := range s.queues {
		s.queues[i] = queue{words: q.words[:0]}
	}
}

// Rewind goes back to the start of the draw, for the next model.
func (s *Shared) Rewind() {
	for i := range s.queues {
		s.queues[i].next = 0
	}
}

// Uint64 returns the next word of the site that is drawing.
func (s *Shared) Uint64() uint64 {
	at := s.sites.current()
	if at.Index == len(s.queues) {
		s.queues = append(s.queues, queue{})
	}
	q := &s.queues[at.Index]
	if q.next == len(q.words) {
		q.words = append(q.words, s.rng.Uint64())
	}
	q.next++
	return q.words[q.next-1]
}
