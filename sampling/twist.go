package sampling

import (
	"context"
	"errors"
	"fmt"

	"github.com/tailrisk-go/tailrisk/sampling/internal/sums"
)

// A Term is one part of a sum of independent losses, for [RunSum] and
// [SumModel], which report any fault in its parameters. The zero Term is not
// valid.
type Term struct{ term sums.Term }

// newTerm returns one copy of t, with a factor of 1.
func newTerm(t sums.Term) Term {
	t.Factor, t.Count = 1, 1
	return Term{t}
}

// NormalTerm returns a normal term. With an sd of 0 it is a constant.
func NormalTerm(mean, sd float64) Term {
	return newTerm(sums.Term{Kind: sums.Normal, Mean: mean, SD: sd})
}

// ExponentialTerm returns an exponential term, whose mean is 1/rate.
func ExponentialTerm(rate float64) Term {
	return newTerm(sums.Term{Kind: sums.Exponential, Rate: rate})
}

// GammaTerm returns a gamma term, whose mean is shape/rate.
func GammaTerm(shape, rate float64) Term {
	return newTerm(sums.Term{Kind: sums.Gamma, Shape: shape, Rate: rate})
}

// PoissonTerm returns a Poisson count.
func PoissonTerm(mean float64) Term {
	return newTerm(sums.Term{Kind: sums.Poisson, Mean: mean})
}

// BernoulliTerm returns a term that is 1 with probability p, and else 0.
func BernoulliTerm(p float64) Term {
	return newTerm(sums.Term{Kind: sums.Bernoulli, P: p})
}

// Times returns the term multiplied by a factor: an exposure, or if negative a
// gain. Factors of counts add as decimals do, so 0.1 + 0.2 does not exceed 0.3.
func (t Term) Times(factor float64) Term {
	t.term.Factor *= factor
	return t
}

// Repeat returns the sum of n independent copies of the term. It is drawn in
// one piece, so a large n costs hardly more than a small one.
func (t Term) Repeat(n int) Term {
	switch {
	case n < 0:
		t.term.Count = float64(n) // kept for the error
	case t.term.Count >= 0:
		t.term.Count *= float64(n)
	}
	return t
}

// RunSum draws a sample of the sum S of independent terms under an exponential
// change of measure, after Siegmund (1976). Each draw has the likelihood ratio
//
//	w = exp(K(θ) - θ·S), where K(θ) = log E[exp(θ·S)].
//
// For each of the settings' Thresholds, θ moves the mean of S there; for each
// level, to a saddlepoint approximation of VaR. Several are served by a mixture
// of their twists. No draws go to tuning or to the mean, which is known.
//
// The sample says little of losses far under the lowest of these, so name every
// level and threshold that you will ask about. The settings take no Proposal.
// On an error RunSum returns what [Run] does.
func RunSum(ctx context.Context, terms []Term, settings Settings) (*Sample, error) {
	if settings.Proposal != nil {
		return nil, errors.New("sampling: Proposal is set, want nil: RunSum makes its own, and Run takes yours with SumModel")
	}
	sum, err := newSum(terms)
	if err != nil {
		return nil, err
	}
	spec := sum.Spec()
	resolved, err := settings.resolve(spec)
	if err != nil {
		return nil, err
	}
	settings.Proposal = &Proposal{Levels: resolved.Levels, Targets: sum.Targets(resolved.Levels, settings.Thresholds)}
	return Run(ctx, New(spec), settings)
}

// SumModel returns the sum of independent terms as a model, which has no normal
// inputs and knows its mean. [Run] samples it crudely, or twists it toward the
// Targets of a [Proposal].
func SumModel(terms []Term) (Model, error) {
	sum, err := newSum(terms)
	if err != nil {
		return nil, err
	}
	return New(sum.Spec()), nil
}

func newSum(terms []Term) (*sums.Sum, error) {
	inner := make([]sums.Term, len(terms))
	for i, t := range terms {
		inner[i] = t.term
	}
	sum, err := sums.New(inner)
	if err != nil {
		return nil, fmt.Errorf("sampling: %w", err)
	}
	return sum, nil
}
