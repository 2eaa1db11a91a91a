package condmc

import (
	"context"
	"math"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/stream"
)

// pilotSize is the number of draws on which a design is tried.
func (s *Sample) pilotSize() int { return min(max(s.n/10, 256), 1024) }

// set returns the draws of a design: the run's, or a pilot's, which are
// independent of them. Of the aimed sets only the last of each kind is kept.
func (s *Sample) set(d design, purpose stream.Purpose) *set {
	key := setKey{d, purpose, d.aimed()}
	key.design.twist, key.design.shift = nil, nil
	if t := s.sets[key]; t != nil && t.design == d {
		return t
	}
	n := s.n
	if purpose == stream.Tuning {
		n = s.pilotSize()
	}
	s.sets[key] = newSet(s.structure, d, s.settings, purpose, n)
	return s.sets[key]
}

type setKey struct {
	design  design
	purpose stream.Purpose
	aimed   bool
}

// candidates returns the designs that the settings allow for the law near x,
// the aimed ones last. An infinite x aims at nothing.
func (s *Sample) candidates(ctx context.Context, x float64, left bool) ([]design, error) {
	parts, designs := s.structure.parts(), s.structure.designs(left)
	switch e := s.settings.Method; {
	case e == Twisted:
		return []design{{estimator: e, twist: newTwist(parts, x, math.Inf(1))}}, nil
	case e != Auto:
		return []design{{estimator: e}}, nil
	case !numeric.Finite(x):
		return designs, nil
	case s.structure.link() != nil:
		shift, err := s.learnShift(ctx, x, left)
		if shift == nil {
			return designs, err
		}
		if left { // on the right it can win a pilot, yet miss the sums that one term makes
			designs = append(designs, design{estimator: Averaged, stratified: true, shift: shift})
		}
		return append(designs, design{estimator: AsmussenKroese, stratified: true, shift: shift}), nil
	}
	full := newTwist(parts, x, math.Inf(1))
	designs = append(designs, design{estimator: Twisted, stratified: true, twist: full})
	if body := bodyTwist(parts, x, full); body != nil {
		designs = append(designs, design{estimator: AsmussenKroese, stratified: true, twist: body})
	}
	return designs, nil
}

// pick returns the run's draws of the design that estimates m best at the
// points. The pilots that decide are not part of those draws, so choosing adds
// no bias.
func (s *Sample) pick(ctx context.Context, candidates []design, m measure, points ...float64) (*set, error) {
	costs := make([]float64, len(candidates))
	for _, x := range points {
		if len(candidates) == 1 {
			break
		}
		// A design that misses the way to x can look precise. But it comes out low,
		// so its shortfall from another's lower bound counts as error.
		averages, lowerBound := make([]average, len(candidates)), 0.0
		for i, d := range candidates {
			a, err := s.set(d, stream.Tuning).pass(ctx, x, m)
			if err != nil {
				return nil, err
			}
			averages[i], lowerBound = a[0], max(lowerBound, a[0].mean-4*a[0].stdErr)
		}
		for i, a := range averages {
			e := a.relErr() + max(lowerBound-a.mean-4*a.stdErr, 0)/max(lowerBound, 1e-300)
			// A variance seen in few draws is mostly still unseen.
			costs[i] += math.Log(min(e*(1+10/a.effective), 1e3) + 1e-13)
		}
	}
	best := 0
	for i, c := range costs {
		if c < costs[best]-0.2*float64(len(points)) { // a near tie goes to the earlier, safer design
			best = i
		}
	}
	return s.set(candidates[best], stream.Tail), nil
}

// isLeft reports whether x lies below the median, by a pilot.
func (s *Sample) isLeft(ctx context.Context, x float64) (bool, error) {
	a, err := s.set(s.structure.designs(false)[1], stream.Tuning).pass(ctx, x, tail)
	return err == nil && a[0].mean > 0.5, err
}
