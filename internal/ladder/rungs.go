package ladder

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// nextLevel returns the loss, up to a ceiling, that about the usual share of the states
// exceed, and whether any does.
func (s *scout) nextLevel(ceiling float64) (level float64, rises bool) {
	ranked := slices.SortedStableFunc(slices.Values(s.states), func(a, b State) int { return cmp.Compare(b.Loss, a.Loss) })
	if len(ranked) == 0 {
		return ceiling, false
	}
	i := 0
	for left := survival * Mass(ranked); i < len(ranked)-1 && (left > 0 || ranked[i].Loss == ranked[0].Loss); i++ {
		left -= ranked[i].Weight
	}
	level = min(ranked[i].Loss, ceiling, math.MaxFloat64)
	if ranked[i/2].Loss > ceiling { // it is nearly within reach, and needs no rung before it
		level = ceiling
	}
	return level, ranked[0].Loss > level
}

// raise moves up to a greater loss.
func (s *scout) raise(ctx context.Context, level float64) error {
	r := proposals.Rung{Scale: s.rung.Scale, Loss: level}
	both, _ := s.within(ctx, r) // at one scale it makes no call
	return s.advance(ctx, r, both, s.allowance(0))
}

// rise climbs by the loss's level to the floor.
func (s *scout) rise(ctx context.Context) (reached bool, err error) {
	for s.rung.Loss < s.Floor && err == nil {
		level, rises := s.nextLevel(s.Floor)
		switch {
		case !rises || len(s.route.Rungs) > mostRungs:
			return false, nil
		case s.left() < leastCalls:
			return s.rung.Scale == 1 && s.guessRise(), nil
		}
		err = s.raise(ctx, level)
	}
	return true, err
}

// guessRise goes on to the floor by the usual step of the rungs so far, if they are most of the way.
func (s *scout) guessRise() (reached bool) {
	from, steps := s.rung.Loss, float64(len(s.route.Rungs)-1)
	rungs := math.Ceil((s.Floor - from) / (from - s.route.Rungs[0].Loss) * steps)
	if !(1 <= rungs && rungs <= 2*steps) {
		return false
	}
	s.guess(rungs, func(left float64) proposals.Rung {
		return proposals.Rung{Scale: 1, Loss: s.Floor - left*(s.Floor-from)}
	})
	return true
}

// descend lowers the scale to 1. The log of a rung's probability is about linear in 1/scale².
func (s *scout) descend(ctx context.Context) (reached bool, err error) {
	if s.rung.Scale > 1 && s.Dim > 0 {
		if err := s.findEdges(ctx, min(s.left()/10, 100*s.Dim)); err != nil {
			return false, err
		}
	}
	step := 1 / (s.rung.Scale * s.rung.Scale)
	for tries := 0; s.rung.Scale > 1; {
		way := 1 - 1/(s.rung.Scale*s.rung.Scale)
		at := func(left float64) proposals.Rung {
			return proposals.Rung{Scale: 1 / math.Sqrt(1-left*way), Loss: s.Floor}
		}
		rungs := max(math.Round(way/step), 1)
		step = way / rungs
		switch {
		case len(s.states) == 0 || rungs+float64(len(s.route.Rungs)) > mostRungs || tries > 5:
			return false, nil
		case s.left() < len(s.states)+leastCalls:
			s.guess(rungs, at)
			return true, nil
		}
		r := at(1 - 1/rungs)
		both, err := s.within(ctx, r)
		if err != nil {
			return false, err
		}
		kept := Mass(both) / Mass(s.states)
		if kept < survival/2 && (tries < 2 || kept == 0) {
			step *= max(math.Log(survival)/math.Log(kept), 0.3)
			tries++
			continue
		}
		if err := s.advance(ctx, r, both, s.allowance(rungs)); err != nil {
			return false, err
		}
		// The new rung must overlap the old one as well.
		step *= min(max(math.Log(survival)/math.Log(min(kept*s.overlap, 0.99)), 0.5), 2)
		tries = 0
	}
	return true, nil
}

// pass climbs on from the floor through the task's aims, and keeps some states of each slab.
func (s *scout) pass(ctx context.Context) (reached bool, err error) {
	for len(s.states) > 0 && err == nil {
		level, rises := s.nextLevel(math.Inf(1))
		passed := level > s.Threshold && (s.Mass == 0 || Mass(s.states) < s.Mass*survival)
		top := !rises || passed || s.left() < leastCalls || len(s.route.Rungs) > mostRungs
		slab := below(s.states, level, top)
		for i := range slab {
			slab[i].Z = slices.Clone(slab[i].Z)
		}
		s.route.Slabs = append(s.route.Slabs, slab)
		if top {
			break
		}
		err = s.raise(ctx, level)
	}
	return true, err
}
