package noise

import (
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// A Source is a rand.Source from which each method of rand.Rand makes the value of a given
// normal score. Standard normal scores give the method's own law.
type Source struct {
	// Score returns that of the next value at a site, or false to leave it to Rest. It is not
	// asked about a method that cannot be steered in this build of Go.
	Score func(at *Site) (z float64, ok bool)
	Rest  *rand.Rand

	sites   sites
	pending replay // the further words of the latest value
	room    [3]uint64
	copying *rand.Rand
	// word, if set, may put another word in the place of a score's first.
	word func(at *Site, word uint64) uint64
}

// Uint64 returns the next word.
func (s *Source) Uint64() uint64 {
	if len(s.pending) > 0 {
		return s.pending.Uint64()
	}
	at := s.sites.current()
	if at.kind == unknown {
		return s.Rest.Uint64()
	}
	z, ok := s.Score(at)
	switch {
	case ok:
		s.pending = at.encode(s.room[:0], z)
	case at.kind == gaussian: // all its words at once, or the later ones would pass for draws
		s.copier().NormFloat64()
	case at.kind == exponential:
		s.copier().ExpFloat64()
	default:
		return s.Rest.Uint64()
	}
	if s.word != nil {
		s.pending[0] = s.word(at, s.pending[0])
	}
	return s.pending.Uint64()
}

// copier returns an rng on the words of Rest, which become the pending ones.
func (s *Source) copier() *rand.Rand {
	if s.copying == nil {
		s.copying = rand.New((*copier)(s))
	}
	s.pending = s.room[:0]
	return s.copying
}

type copier Source

func (c *copier) Uint64() uint64 {
	c.pending = append(c.pending, c.Rest.Uint64())
	return c.pending[len(c.pending)-1]
}

// Inputs gives a model the noise that some normal inputs stand for.
type Inputs struct {
	source Source
	rng    *rand.Rand
	spans  []span // of the given sites, which are the source's first
	z      []float64
}

// A span is the inputs of one site, and the next of them.
type span struct{ first, next, end int }

// NewInputs returns the Inputs for the draws of the sites, each site's in turn.
func NewInputs(given []proposals.Site) *Inputs {
	in := new(Inputs)
	in.source.Score, in.rng = in.score, rand.New(&in.source)
	first := 0
	for _, site := range given {
		if at := in.source.sites.named(site.Name); at.Index == len(in.spans) {
			at.bits, in.spans = site.Bits, append(in.spans, span{first: first, end: first + site.Draws})
		}
		first += site.Draws
	}
	return in
}

// Rand starts a call of the model, and returns its rng. The draws that have no input in z come from rest.
func (in *Inputs) Rand(z []float64, rest *rand.Rand) *rand.Rand {
	in.z, in.source.Rest = z, rest
	for i := range in.spans {
		in.spans[i].next = in.spans[i].first
	}
	return in.rng
}

func (in *Inputs) score(at *Site) (z float64, ok bool) {
	if at.Index >= len(in.spans) {
		return 0, false
	}
	s := &in.spans[at.Index]
	if s.next >= s.end {
		return 0, false
	}
	s.next++
	return in.z[s.next-1], true
}

// A Watch is a source that notes whether it is used. Steering sees through it.
type Watch struct {
	Rand *rand.Rand
	Used bool
}

// Uint64 returns the next word of Rand.
func (w *Watch) Uint64() uint64 {
	w.Used = true
	return w.Rand.Uint64()
}
