package pilot

import (
	"context"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"

	"github.com/tailrisk-go/tailrisk/sampling/models"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// Steered returns m with a further input for each draw of the sites. The loss
// has the same law, but a rare value of the noise is now a region of the inputs.
// The model is called for one draw at a time.
func Steered(m models.Spec, sites []proposals.Site) models.Spec {
	if len(sites) == 0 {
		return m
	}
	steered := wrap(m, func(evaluate models.Evaluator) models.Evaluator {
		s := newSource(sites)
		return func(ctx context.Context, b *models.Batch) error { return s.evaluate(ctx, evaluate, b, m.Dim) }
	})
	steered.Dim += proposals.NoiseInputs(sites)
	steered.Conditional = models.Conditional{} // its inputs are no longer the proposal's
	return steered
}

// A source makes a model's random words from normal scores. It tells draws apart
// by their call stack and their count there, as Wingate, Stuhlmüller and Goodman
// (2011) name the choices of a probabilistic program. So a draw keeps its input
// however many others came before it, and its method is known.
type source struct {
	rng     *rand.Rand // on this source
	byTrace map[uint64]*site
	byName  map[string]*site
	sites   []*site
	// score, during a survey, stands in for z.
	score func() float64

	// Of the call in progress:
	z       []float64
	rest    *rand.Rand // for the draws that have no input
	traced  int
	pending replay // the further words of the latest value
	room    [3]uint64
	one     models.Batch
	row     [1][]float64
}

// A site is named by so many frames. A stack has room for those of a Shared too.
const namedFrames, sharedFrames = 8, 2

type stack [namedFrames + sharedFrames]uintptr

// site is a place where the model draws, with the inputs that stand for its noise.
type site struct {
	name         string
	encode       encoder
	first, draws int // its inputs in z
	used         int // in this call
}

// mostTraced bounds the draws of one call that are steered, since each is an input to tune.
const mostTraced = 1024

func newSource(sites []proposals.Site) *source {
	s := &source{byTrace: map[uint64]*site{}, byName: map[string]*site{}}
	s.rng = rand.New(s)
	first := 0
	for _, given := range sites {
		at := s.named(given.Name)
		at.first, at.draws, first = first, given.Draws, first+given.Draws
	}
	return s
}

// named returns the site of that name, which it makes if there is none.
func (s *source) named(name string) *site {
	if s.byName[name] == nil {
		method, _, _ := strings.Cut(name, " ")
		s.byName[name] = &site{name: name, encode: encoderOf(method)}
		s.sites = append(s.sites, s.byName[name])
	}
	return s.byName[name]
}

// evaluate runs the draws of b one by one, with the inputs beyond dim as noise.
func (s *source) evaluate(ctx context.Context, evaluate models.Evaluator, b *models.Batch, dim int) error {
	for i, z := range b.Z {
		s.z, s.rest, s.traced, s.pending, s.row[0] = z[dim:], b.Rand, 0, nil, z[:dim:dim]
		for _, at := range s.sites {
			at.used = 0
		}
		s.one = models.Batch{First: b.First + i, Z: s.row[:], Rand: s.rng, Targets: b.Targets, Loss: b.Loss[i : i+1], LogRatio: b.LogRatio[i : i+1]}
		if b.Parts != nil {
			s.one.Parts = b.Parts[i : i+1]
		}
		if b.Outputs != nil {
			s.one.Outputs = b.Outputs[i : i+1]
		}
		if b.Control != nil {
			s.one.Control = b.Control[i : i+1]
		}
		if err := evaluate(ctx, &s.one); err != nil {
			return err
		}
	}
	return nil
}

// Uint64 returns the next word of the model's rng.
func (s *source) Uint64() uint64 {
	if len(s.pending) > 0 {
		return s.pending.Uint64()
	}
	s.traced++
	if s.traced > mostTraced {
		return s.rest.Uint64()
	}
	key := trace()
	at := s.byTrace[key]
	if at == nil {
		var calls stack
		runtime.Callers(2, calls[:])
		at = s.named(nameOf(calls))
		s.byTrace[key] = at
	}
	at.used++
	switch {
	case at.encode != nil && s.score != nil:
		s.pending = at.encode(s.room[:0], s.score(), s.rest)
	case at.encode != nil && at.used <= at.draws:
		s.pending = at.encode(s.room[:0], s.z[at.first+at.used-1], s.rest)
	default:
		return s.rest.Uint64()
	}
	return s.pending.Uint64()
}

// nameOf returns the method of rand.Rand that the model called, and then its
// callers up to this library.
func nameOf(calls stack) string {
	const methods = "math/rand/v2.(*Rand)."
	method, callers := "Uint64", ""
	left := namedFrames
	for frames, more := runtime.CallersFrames(calls[:]), true; more && left > 0; left-- {
		var f runtime.Frame
		f, more = frames.Next()
		if strings.HasSuffix(f.Function, "/pilot.(*Shared).Uint64") {
			left += sharedFrames
		} else if name, ok := strings.CutPrefix(f.Function, methods); ok && callers == "" {
			method = name
		} else if f.Function == "" || strings.Contains(f.Function, "/tailrisk/sampling.") || strings.Contains(f.Function, "/tailrisk/sampling/models.") {
			break
		} else {
			callers += fmt.Sprintf(" %s:%d", f.Function[strings.LastIndex(f.Function, "/")+1:], f.Line)
		}
	}
	return method + callers
}

// Shared is a source that gives several models the same noise. Steering sees through it.
type Shared struct {
	rng   *rand.Rand
	words []uint64
	next  int
}

// Reset starts a new draw, with words from rng.
func (s *Shared) Reset(rng *rand.Rand) { s.rng, s.words, s.next = rng, s.words[:0], 0 }

// Rewind goes back to the first word of the draw.
func (s *Shared) Rewind() { s.next = 0 }

// Uint64 returns the next word.
func (s *Shared) Uint64() uint64 {
	if s.next == len(s.words) {
		s.words = append(s.words, s.rng.Uint64())
	}
	s.next++
	return s.words[s.next-1]
}
