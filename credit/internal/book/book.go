// Package book lays a portfolio out for simulation, and gives the law of its loss
// given the factors.
//
// Every kind of row is a name: an obligor with ordered thresholds on one return,
// and a step in loss at each. A plain loan has one step, and facilities with
// different PDs have several. A pool is a name with a count. Where ratings migrate,
// the thresholds are those of a name's rating in each year. Given the factors, a
// book gives its exact moments, a draw, and the probabilities that steer a twist.
//
// A name's noise is a hash of its key and the scenario's salt. So two books that
// are given the same salts differ only where their rows do.
package book

import (
	"iter"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// A Book never changes once it is built. Losses inside it are in units.
type Book struct {
	Factors
	PerUnit  float64 // the units in an amount of 1
	Largest  float64 // the most units that a name loses in a usual default
	Greatest float64 // and the most that any can
	Certain  float64 // the units lost on defaulted loans with a fixed LGD

	runs       []run
	steps      []kernel.Step
	details    []step    // of each of those
	fixed      []float64 // the units that each loses on facilities with a fixed LGD
	facilities []facility
	defaulted  []facility // that make up Certain
	// ratings is their number where they migrate, and otherwise 0.
	ratings int
	// entangled says that some name has several tracks, whose covariance is not known.
	entangled bool
	// misfit is the error of the steps' curves, as a share of their loss.
	misfit float64
}

// A run is steps whose returns have the same systematic part.
type run struct {
	loadings []kernel.Term // give y, which has a variance of 1 or is 0
	lo, hi   int32
	pooled   bool    // all its names have a count
	random   bool    // some LGD is
	table    *curves // the moments of its loss over Largest, or nil
}

// A step is the facilities of a name that default together.
type step struct {
	lo, random, hi int32   // its facilities, of which those with a fixed LGD come first
	nested         bool    // it follows a likelier step of the same name
	rough          bool    // its curves are not exact
	units          float64 // lost at the mean LGDs
	count          float64 // of like loans
	curves         *curves // of its loss over units; nil if that is 1
	life           *life   // nil unless ratings migrate
}

// curves give a mean and a variance as functions of the place of y.
type curves struct{ mean, variance kernel.Curve }

// reach is the farthest score, or systematic part, that a curve tells from its
// neighbours. A normal is beyond it once in 4e11 draws.
const reach = kernel.Reach

// place maps the scores within reach onto the range of a curve.
func place(score float64) float64 { return 4 + score*(4.0/reach) }

func scoreAt(place float64) float64 { return (place - 4) * (reach / 4.0) }

type facility struct {
	row int32   // in the portfolio
	law *lgdLaw // nil for a fixed LGD
	// With a fixed LGD, only the Units are set: those lost in default.
	kernel.Severity
}

// A Name is an obligor or a pool.
type Name struct {
	Units    float64 // lost by a loan in a usual default
	Variance float64 // that random LGDs add to such a loss, over its square
	Count    float64 // of loans
	Cost     float64 // of drawing it in the tail, over that of a plain loan
	Pooled   bool    // its defaults are counted, not marked
	Short    bool    // it gains those units
}

// Names returns the book's names in the order in which it draws them.
func (b *Book) Names() []Name {
	names := make([]Name, 0, len(b.steps))
	for _, r := range b.runs {
		for lo, hi := range b.namesOf(r) {
			name, lead := Name{Count: b.details[lo].count, Pooled: r.pooled}, &b.details[lo]
			units := b.usualUnits(lo, hi)
			name.Units, name.Short = math.Abs(units), units < 0
			if lead.curves != nil {
				name.Variance = max(float64(lead.curves.variance.At(float32(place(-stressDepth)))), 0)
			}
			for _, s := range b.details[lo:hi] {
				name.Cost += float64(b.drawCost(&s)) + 3*float64(s.hi-s.random)
			}
			if r.pooled {
				name.Cost *= 100
			}
			names = append(names, name)
		}
	}
	return names
}

// stressDepth is a systematic part that is typical of the tail.
const stressDepth = 2.5

// usualUnits returns about the mean loss of the name with these steps, given that
// it defaults in the tail.
func (b *Book) usualUnits(lo, hi int32) float64 {
	units := b.details[lo].inDefault()
	for j := lo + 1; j < hi; j++ {
		if lead := b.steps[lo].Probability(1, -stressDepth); lead > 0 {
			units += b.details[j].inDefault() * float64(b.steps[j].Probability(1, -stressDepth)/lead)
		}
	}
	return units
}

// namesOf yields the range of steps of each name of a run.
func (b *Book) namesOf(r run) iter.Seq2[int32, int32] {
	return func(yield func(lo, hi int32) bool) {
		for lo := r.lo; lo < r.hi; {
			hi := b.nameEnd(lo+1, r)
			if !yield(lo, hi) {
				return
			}
			lo = hi
		}
	}
}

// nameEnd returns the first step of r, from j on, that does not belong to an earlier name.
func (b *Book) nameEnd(j int32, r run) int32 {
	for j < r.hi && b.details[j].nested {
		j++
	}
	return min(j, r.hi)
}

// Select returns the book of the names that are marked, by their index in [Book.Names].
func (b *Book) Select(marked []bool) *Book { return b.subset(marked, true) }

// Without returns the book of the others, which has the certain loss.
func (b *Book) Without(marked []bool) *Book {
	rest := b.subset(marked, false)
	rest.Certain, rest.defaulted = b.Certain, b.defaulted
	return rest
}

func (b *Book) subset(marks []bool, mark bool) *Book {
	to, name := b.emptied(), 0
	for _, r := range b.runs {
		start := len(to.steps)
		for lo, hi := range b.namesOf(r) {
			if marks[name] == mark {
				to.steps, to.details, to.fixed = append(to.steps, b.steps[lo:hi]...), append(to.details, b.details[lo:hi]...), append(to.fixed, b.fixed[lo:hi]...)
			}
			name++
		}
		if r.lo, r.hi = int32(start), int32(len(to.steps)); r.lo < r.hi {
			to.runs = append(to.runs, r)
		}
	}
	to.finish()
	return to
}

// emptied returns a book with b's factors and facilities, and no loss.
func (b *Book) emptied() *Book {
	return &Book{Factors: b.Factors, PerUnit: b.PerUnit, facilities: b.facilities, misfit: b.misfit, ratings: b.ratings}
}

// finish works out what follows from the steps.
func (b *Book) finish() {
	for _, r := range b.runs {
		for lo, hi := range b.namesOf(r) {
			var most float64
			for _, f := range b.facilities[b.details[lo].lo:b.details[hi-1].hi] {
				most += math.Abs(f.Units)
			}
			usual := math.Abs(b.usualUnits(lo, hi))
			for j := lo; j < hi && b.Migrates(); j++ {
				s := &b.details[j]
				usual, b.entangled = max(usual, math.Abs(s.units), s.life.widest), b.entangled || j > lo && s.life.leads
				most += s.life.widest
			}
			b.Largest, b.Greatest = max(b.Largest, usual), max(b.Greatest, most)
		}
	}
	b.tabulate()
}
