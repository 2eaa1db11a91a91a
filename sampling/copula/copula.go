// Package copula makes independent standard normals dependent.
//
// A copula gives normal scores Φ⁻¹(U), each of them standard normal, and never
// the uniforms U: Φ(8.3) already rounds to 1. A law of package marginal turns a
// score into a value, and sampling.Joint puts the two together as a model.
//
// Copulas differ most in which extremes come together:
//
//	Gaussian           neither
//	StudentT           both high and low
//	Clayton            low
//	Gumbel             high
//	Survival{Of: c}    the opposite of c
//
// A copula is a plain value. [New] checks it and returns a [Transform], which
// applies it.
package copula

import (
	"errors"
	"fmt"
	"math"
	"reflect"
)

// A Copula is a [Gaussian], [StudentT], [Clayton], [Gumbel] or [Survival].
type Copula interface {
	// transform checks the parameters, for n ≥ 1 scores.
	transform(n int) (*Transform, error)
}

// A Transform maps independent standard normals to the normal scores of a
// copula. The map is continuous and has no noise of its own, so a sampler can
// steer all of it. A Transform comes from [New], and is safe for concurrent use.
type Transform struct {
	dim, n int
	apply  func(scores, z []float64)
}

// New returns the transform that gives n scores with the copula c. If c is nil
// they are independent. It keeps no reference to a matrix in c.
func New(c Copula, n int) (*Transform, error) {
	if n < 1 || n > maxScores {
		return nil, fmt.Errorf("copula: n is %d, want from 1 to %d scores", n, maxScores)
	}
	if c == nil {
		return &Transform{n, n, func(scores, z []float64) { copy(scores, z) }}, nil
	}
	t, err := transformOf(c, n)
	if err != nil {
		return nil, fmt.Errorf("copula: %w", err)
	}
	return t, nil
}

const maxScores = 1 << 24

func transformOf(c Copula, n int) (*Transform, error) {
	if v := reflect.ValueOf(c); v.Kind() == reflect.Pointer && v.IsNil() {
		return nil, fmt.Errorf("the copula is a nil %T", c)
	}
	return c.transform(n)
}

// Dim returns the number of inputs, which may differ from the number of
// scores. The inputs that move all scores together come first.
func (t *Transform) Dim() int { return t.dim }

// Scores fills scores from the inputs z, which must not overlap it. It does not
// allocate. Unless there are n scores and Dim inputs, every score is NaN.
func (t *Transform) Scores(scores, z []float64) {
	if len(scores) == t.n && len(z) == t.dim && t.apply != nil {
		t.apply(scores, z)
		return
	}
	for i := range scores {
		scores[i] = math.NaN()
	}
}

// Survival is the copula of 1 - U, where U has the copula Of: the two tails
// change places. Survival Clayton makes large losses come together.
//
// It takes the inputs of Of and negates the scores, so an input that raises
// them under Of lowers them here.
type Survival struct{ Of Copula }

func (c Survival) transform(n int) (*Transform, error) {
	if c.Of == nil {
		return nil, errors.New("Survival.Of is nil, want a copula")
	}
	t, err := transformOf(c.Of, n)
	if err != nil {
		return nil, fmt.Errorf("Survival.Of: %w", err)
	}
	return &Transform{t.dim, n, func(scores, z []float64) {
		t.apply(scores, z)
		for i := range scores {
			scores[i] = -scores[i]
		}
	}}, nil
}

// Beyond these bounds a shape parameter has reached its limiting copula, and
// arithmetic on it starts to lose digits.
const minParameter, maxParameter = 1e-8, 1e8

func checkParameter(field string, x float64) error {
	switch {
	case !(x > 0):
		return fmt.Errorf("%s is %v, want a positive number", field, x)
	case x < minParameter || x > maxParameter:
		return fmt.Errorf("%s is %v, want a number from %v to %v", field, x, minParameter, maxParameter)
	}
	return nil
}
