// Package steer finds the rare outcomes of one step of a chain, and makes them common.
//
// A step is a function of its draws, each taken as a uniform on (0, 1) and known by its place in
// their order. [Rand.Survey] probes that function for the regions that give each outcome. A
// [Proposal] draws from a mixture of those regions, and its likelihood ratio is exact whatever the
// survey found. This is the failure biasing of Shahabuddin (1994), "Importance sampling for the
// simulation of highly reliable Markovian systems", for a step whose rates are not given.
package steer

import (
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/noise"
)

// mostDraws bounds the draws of one step that are steered.
const mostDraws = 256

// A Rand gives a step its rng, and sets and records the normal scores of its draws.
type Rand struct {
	source noise.Source
	rng    *rand.Rand // on that source
	given  []float64  // for the step in progress; a score that is NaN or missing is drawn
	used   []float64

	widths    widths          // for the step in progress
	metWhole  bool            // whether any draw needed one
	ordered   map[string]bool // by site of plain bits, whether a width was ever found
	scattered bool            // whether some were read as a remainder is
}

// NewRand returns a Rand that takes its randomness from rest.
func NewRand(rest *rand.Rand) *Rand {
	r := &Rand{ordered: map[string]bool{}}
	r.source.Score, r.source.Rest = r.score, rest
	r.rng = rand.New(&r.source)
	return r
}

// begin starts a step, with none of its scores given.
func (r *Rand) begin() { r.given, r.used = r.given[:0], r.used[:0] }

// set gives the score of draw j.
func (r *Rand) set(j int, z float64) {
	for len(r.given) <= j {
		r.given = append(r.given, math.NaN())
	}
	r.given[j] = z
}

// score supplies even the draws that are not steered. Left to the plain source, a value could
// take several words, and the draws after it would lose their places.
func (r *Rand) score(at *noise.Site) (z float64, ok bool) {
	j := len(r.used)
	switch {
	case j == mostDraws:
		return 0, false
	case j < len(r.given) && !math.IsNaN(r.given[j]):
		z = r.given[j]
	default:
		z = r.source.Rest.NormFloat64()
	}
	if at.Masked() || at.Plain() {
		r.metWhole = true
		at.Order(r.widths[place{at.Name, j}])
	}
	r.used = append(r.used, z)
	return z, true
}
