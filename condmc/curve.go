package condmc

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

var errEmpty = errors.New("condmc: the Sample is empty: get one from Run")

// ask answers a question under the sample's lock.
func ask[T any](s *Sample, question func(ctx context.Context) (T, error)) (answer T, err error) {
	if s == nil || s.structure == nil {
		return answer, errEmpty
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	defer recoverLaw(&err)
	return question(context.Background())
}

// TailProb estimates P(S > x).
func (s *Sample) TailProb(x float64) (ci.Estimate, error) { return s.at(tail, x) }

// CDF estimates P(S ≤ x). It is accurate far into the left tail.
func (s *Sample) CDF(x float64) (ci.Estimate, error) { return s.at(cdf, x) }

// Density estimates the density of S at x; for a compound sum, that of its part
// above 0. It is an error if a term has atoms, as under a limit.
func (s *Sample) Density(x float64) (ci.Estimate, error) { return s.at(density, x) }

func (s *Sample) at(m measure, x float64) (ci.Estimate, error) {
	return ask(s, func(ctx context.Context) (ci.Estimate, error) {
		if err := s.check(m, x); err != nil {
			return ci.Estimate{}, err
		}
		if e, ok := s.exact(m, x); ok {
			return e, nil
		}
		left, err := s.isLeft(ctx, x)
		if err != nil {
			return ci.Estimate{}, err
		}
		candidates, err := s.candidates(ctx, x, left)
		if err != nil {
			return ci.Estimate{}, err
		}
		draws, err := s.pick(ctx, candidates, m.nearer(left), x)
		if err != nil {
			return ci.Estimate{}, err
		}
		e, err := s.estimateAt(ctx, draws, m, x, left)
		e.Warnings = append(e.Warnings, s.beyondData(x)...)
		return e, err
	})
}

// nearer returns the measure that keeps its digits on one side of the median.
func (m measure) nearer(left bool) measure {
	switch {
	case m == density:
		return m
	case left:
		return cdf
	}
	return tail
}

func (s *Sample) check(m measure, x float64) error {
	if math.IsNaN(x) {
		return errors.New("condmc: x is NaN, want a loss")
	}
	if m == density && !s.hasDensity() {
		return errors.New("condmc: a term has atoms, from a limit or an empirical law, so there is no density to average: use CDF")
	}
	return nil
}

func (s *Sample) hasDensity() bool {
	return !slices.ContainsFunc(s.structure.parts(), func(p part) bool { return p.atoms })
}

// support returns the least and greatest possible sum.
func (s *Sample) support() (lo, hi float64) {
	for _, p := range s.structure.parts() {
		if p.random() {
			return 0, math.Inf(1)
		}
		lo += p.count.Mean * p.law.Quantile(0)
		hi += p.count.Mean * p.law.Quantile(1)
	}
	return lo, hi
}

// exact returns the measure where it needs no draws: outside the support, and
// at a compound sum's atom.
func (s *Sample) exact(m measure, x float64) (e ci.Estimate, ok bool) {
	lo, hi := s.support()
	c, isCompound := s.structure.(*compoundSum)
	var below, above float64
	switch {
	case x >= hi:
		below = 1
	case x < lo || x == lo && !isCompound && s.hasDensity():
		above = 1
	case x == 0 && isCompound:
		below, above = c.zero(), -math.Expm1(c.logZero())
	default:
		return e, false
	}
	return s.certain(map[measure]float64{tail: above, cdf: below}[m]), true
}

func (s *Sample) certain(value float64) ci.Estimate {
	return ci.Estimate{Value: value, Lo: value, Hi: value, Confidence: s.settings.Confidence}
}

// estimateAt estimates m at x from the nearer tail.
func (s *Sample) estimateAt(ctx context.Context, draws *set, m measure, x float64, left bool) (ci.Estimate, error) {
	near := m.nearer(left)
	a, err := draws.pass(ctx, x, near)
	if err != nil {
		return ci.Estimate{}, err
	}
	e := s.estimate(draws, a[0])
	if m == density {
		return e, nil
	}
	if e.Value == 0 { // the rule of three
		e.Hi = -math.Log((1-e.Confidence)/2) / float64(s.n)
	}
	if near == cdf {
		e = e.Plus(s.structure.zero())
	}
	e.Value, e.Lo, e.Hi = min(e.Value, 1), min(e.Lo, 1), min(e.Hi, 1)
	if near != m {
		e.Value, e.Lo, e.Hi = 1-e.Value, 1-e.Hi, 1-e.Lo
	}
	return e, nil
}

// estimate gives an average its interval, symmetric in the logarithm, and its warnings.
func (s *Sample) estimate(draws *set, a average) ci.Estimate {
	e := s.rule(a).Skewed(a.mean, a.stdErr)
	e.Warnings = slices.Clone(s.warnings)
	advice := "raise N"
	if s.settings.Method != Auto {
		advice = "leave Method unset, or raise N"
	}
	switch {
	case a.effective < 20:
		e.Warnings = append(e.Warnings, ci.Warning{Code: ci.FewTailPoints, Message: fmt.Sprintf("in effect only %.0f of %d draws reach this figure: %s", a.effective, draws.n, advice)})
	// Among b normal errors the greatest share of the squares is about 2·log(b)/b.
	case a.topShare*float64(a.blocks) > 26 && a.relErr() > 2e-12:
		e.Warnings = append(e.Warnings, ci.Warning{Code: ci.DominantWeights, Message: "a few draws make most of the error, so the estimate is skewed and its interval may be too narrow: " + advice})
	}
	return e
}

func (s *Sample) rule(a average) ci.Rule {
	return ci.Student(s.settings.Confidence, a.blocks-1)
}

// A Point is the law of the sum at X.
type Point struct {
	X                      float64
	CDF, TailProb, Density ci.Estimate // Density is the zero value if the sum has none
}

// Curve estimates the law along a grid, from the same draws throughout, so that
// it is smooth. They are not twisted, so far in a light tail TailProb is tighter.
func (s *Sample) Curve(grid []float64) ([]Point, error) {
	return ask(s, func(ctx context.Context) ([]Point, error) {
		if slices.ContainsFunc(grid, math.IsNaN) {
			return nil, errors.New("condmc: the grid has a NaN, want losses")
		}
		if len(grid) == 0 {
			return nil, nil
		}
		aim, criterion := math.Inf(1), tail
		if s.settings.Method == Twisted {
			aim = grid[len(grid)/2]
		}
		candidates, err := s.candidates(ctx, aim, false)
		if err != nil {
			return nil, err
		}
		if s.hasDensity() {
			criterion = density
		}
		var sample []float64
		for k := range 5 {
			sample = append(sample, grid[(2*k+1)*len(grid)/10])
		}
		draws, err := s.pick(ctx, candidates, criterion, slices.DeleteFunc(sample, func(x float64) bool { return !numeric.Finite(x) })...)
		if err != nil {
			return nil, err
		}
		points := make([]Point, len(grid))
		for i, x := range grid {
			if points[i], err = s.point(ctx, draws, x); err != nil {
				return nil, err
			}
		}
		return points, nil
	})
}

func (s *Sample) point(ctx context.Context, draws *set, x float64) (p Point, err error) {
	p.X = x
	if cdf, ok := s.exact(cdf, x); ok {
		p.CDF, p.Density = cdf, s.certain(0)
		p.TailProb, _ = s.exact(tail, x)
		return p, nil
	}
	left, err := s.isLeft(ctx, x)
	if err != nil {
		return p, err
	}
	near, far := &p.TailProb, &p.CDF
	if left {
		near, far = far, near
	}
	if *near, err = s.estimateAt(ctx, draws, tail.nearer(left), x, left); err != nil {
		return p, err
	}
	*far = *near
	far.Value, far.Lo, far.Hi = 1-near.Value, 1-near.Hi, 1-near.Lo
	if s.hasDensity() {
		p.Density, err = s.estimateAt(ctx, draws, density, x, left)
	}
	return p, err
}
