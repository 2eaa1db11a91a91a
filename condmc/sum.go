package condmc

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/compound"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// A Sum is a random sum. If its parts are at fault, [Run] and [Sum.Model] say how.
type Sum struct {
	structure structure
	err       error
}

// A structure is a kind of sum.
type structure interface {
	// parts returns the distinct terms, with how many there are of each on average.
	parts() []part
	// designs returns the untwisted ways worth trying for one side of the law.
	designs(left bool) []design
	// drawer returns a function that appends the pieces of one draw.
	drawer(d design, src *source) func(pieces []piece) []piece
	// zero returns the mass at 0 that pieces leave out.
	zero() float64
	// link returns the dependence of a term on the rest, or nil for none.
	link() link
	model() (sampling.Model, error)
}

// A part is a term with the number of times that it occurs.
type part struct {
	*term
	count compound.Count
}

// random reports whether the count is Poisson or negative binomial, and not fixed.
func (p part) random() bool { return p.count.Contagion >= 0 }

// maxTerms bounds the terms of one draw.
const maxTerms = 10_000_000

// IID returns the sum of n independent terms of one law.
func IID(n int, law marginal.Law) Sum {
	if n < 1 || n > maxTerms {
		return Sum{err: fmt.Errorf("condmc: n is %d, want from 1 to %d terms", n, maxTerms)}
	}
	return Dependent(nil, slices.Repeat([]marginal.Law{law}, n)...)
}

// Independent returns the sum of independent terms, one of each law.
func Independent(laws ...marginal.Law) Sum { return Dependent(nil, laws...) }

// Dependent returns the sum of terms of these laws, joined by a copula. A nil
// copula is independence.
func Dependent(c copula.Copula, laws ...marginal.Law) Sum {
	f, err := newFixed(c, laws)
	return Sum{f, err}
}

// Compound returns the total paid on independent lines. It has an atom at 0.
func Compound(lines ...Line) Sum {
	c, err := newCompound(lines)
	return Sum{c, err}
}

func (s Sum) check() error {
	if s.err == nil && s.structure == nil {
		return errors.New("condmc: the Sum is empty: make one with IID, Independent, Dependent or Compound")
	}
	return s.err
}

// Model returns the sum as a model, for another method to check this one. That of a
// compound sum has the lines as its parts, so that capital can be allocated to them.
func (s Sum) Model() (sampling.Model, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	m, err := s.structure.model()
	if err != nil {
		return nil, err
	}
	spec, err := sampling.SpecOf(m)
	spec.OwnsNoise = true
	if mean := meanOf(s.structure); numeric.Finite(mean) {
		spec.Mean = &mean
	}
	return sampling.New(spec), err
}

func meanOf(s structure) (mean float64) {
	for _, p := range s.parts() {
		mean += p.count.Mean * p.mean
	}
	return mean
}
