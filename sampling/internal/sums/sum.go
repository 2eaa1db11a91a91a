// Package sums draws a sum S of independent normal, gamma, Poisson and Bernoulli
// terms under an exponential twist, which leaves every term in its family.
//
// As in Asmussen, "Conditional Monte Carlo for sums, with applications to insurance
// and finance", section 3, θ puts the mean at the loss of interest.
package sums

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// A Sum is a checked sum of independent terms. It is safe for concurrent use.
type Sum struct {
	all group
	// tiers cut all into pieces, finest first. Each later tier moves in steps far
	// wider than the spread of those before it, so S falls in separate clusters.
	tiers []group
	// parts cut the tiers by the sizes of their exposures, and tierOf has the index of each one's.
	parts  []group
	tierOf []int
}

// New returns the sum of terms, or an error that names the term and its field.
func New(terms []Term) (*Sum, error) {
	if len(terms) == 0 {
		return nil, errors.New("terms is empty, want at least one term")
	}
	var all group
	for i, t := range terms {
		if err := t.check(); err != nil {
			return nil, fmt.Errorf("terms[%d]: %w", i, err)
		}
		all = append(all, t.laws()...)
	}
	slices.SortStableFunc(all, func(a, b law) int { return cmp.Compare(a.jump(), b.jump()) })

	const gap = 4 // the step, in spreads, that parts clusters
	s := &Sum{all: all}
	start := 0
	var sd, largest float64
	for i, l := range all {
		if spread := sd + largest; spread > 0 && l.jump() > gap*spread {
			s.tiers = append(s.tiers, all[start:i])
			start = i
		}
		sd = math.Hypot(sd, l.sd())
		largest = max(largest, l.jump())
	}
	s.tiers = append(s.tiers, all[start:])
	for k, tier := range s.tiers {
		for _, part := range bySize(tier) {
			s.parts, s.tierOf = append(s.parts, part), append(s.tierOf, k)
		}
	}
	return s, nil
}

// jump returns the step of a count, and else 0.
func (l law) jump() float64 {
	if l.counts() && !l.constant() {
		return math.Abs(l.c)
	}
	return 0
}

// combines reports whether some tier has exposures of several sizes.
func (s *Sum) combines() bool { return len(s.parts) > len(s.tiers) }

// Spec returns the sum as a model, which twists it toward the Targets of each batch.
func (s *Sum) Spec() models.Spec {
	mean, untwisted := s.mean(), s.toward(nil)
	return models.Spec{Mean: &mean, OwnsNoise: true, NewEvaluator: func() (models.Evaluator, error) {
		var targets []float64
		m := untwisted
		return func(_ context.Context, b *models.Batch) error {
			if !slices.Equal(targets, b.Targets) {
				targets = slices.Clone(b.Targets)
				m = s.toward(targets)
			}
			m.fill(b.Rand, b.Loss, b.LogRatio)
			return nil
		}, nil
	}}
}

// mean returns E[S].
func (s *Sum) mean() float64 { return s.all.at(0).mean().Value() }

// theta returns the twist for the event S > x. It solves K'(θ) = x, and is 0
// for an x under the mean, except where a lattice makes that event rare.
func (s *Sum) theta(x float64) float64 { return s.all.solve(s.all.meanFor(x), maxEntropy) }

// Targets returns, in ascending order, the losses at which to aim for these levels and thresholds.
func (s *Sum) Targets(levels, thresholds []float64) []float64 {
	// An infinite threshold needs no draws of its own.
	targets := slices.DeleteFunc(slices.Clone(thresholds), func(x float64) bool { return !numeric.Finite(x) })
	for _, p := range levels {
		targets = append(targets, s.quantiles(setting.TailMass(p))...)
	}
	slices.Sort(targets)
	return slices.Compact(targets)
}

// quantiles returns the losses at which to aim for the quantile with the given
// tail probability. They come from the leading term of the saddlepoint
// approximation, P(S > K'(θ)) ≈ Φ(-√(2·entropy)), which is monotone for every
// sum, as the higher terms are not. Its error costs only a little variance.
func (s *Sum) quantiles(tail float64) []float64 {
	z := max(-mathext.NormalQuantile(tail), 0)
	quantile := func(g group) float64 { return g.at(g.solve(math.MaxFloat64/2, z*z/2)).mean().Value() }
	// The quantile may lie in the usual cluster of the coarser tiers.
	var targets []float64
	end := 0
	for _, tier := range s.tiers {
		end += len(tier)
		targets = append(targets, s.all[end:].at(0).anchor.Plus(quantile(s.all[:end])).Value())
	}
	if s.combines() {
		largest := s.all[len(s.all)-1].jump()
		targets = append(targets, s.newLister().quantiles(tail, s.mean()-largest, slices.Max(targets)+2*largest)...)
	}
	return targets
}
