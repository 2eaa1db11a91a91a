package estimate

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// unmet bounds the part of an average that no draw has met. Where tuning was not settled, that
// may be any event that the draws did not fall in, or beside a ladder some multiple of
// what they did. Where the weights are uneven, it may be a few
// more terms like the largest: the rule of three. And a ladder may have lost a small region.
func (s *Sample) unmet(a average, doubts []ci.Warning) float64 {
	lost := s.resolution * a.Value
	if s.climbs {
		lost = max(lost, min(a.largest, slightState*a.Value))
	}
	switch {
	case s.asDrawn || !s.record.Tilted || s.record.Imported:
		return lost
	case s.blind() || s.unsettled() && a.Value <= 0:
		return s.Unseen()
	case s.unsettled():
		return (shortLadder - 1) * s.rule.Skewed(a.Value, a.StdErr()).Hi
	case doubts == nil:
		return lost
	case s.record.ClimbShare > 0: // a family's states stand or fall together
		return max(lost, s.unseenCount()*floats.Max(a.totals)/a.draws)
	}
	return s.unseenCount() * a.largest
}

// unsettled reports whether intervals must allow for a part of the tail that tuning missed.
func (s *Sample) unsettled() bool { return !s.asDrawn && HasCode(s.warnings, ci.Unsettled) }

// blind reports whether that part may be of any size: no ladder has sought it, or it lies in
// noise that nothing steers.
func (s *Sample) blind() bool {
	return s.unsettled() && !s.climbs || !s.asDrawn && HasCode(s.warnings, ci.UnseenNoise)
}

// passedOver returns the chance of the draws at which the model broke down, and which may lie
// beyond x, with a warning if that shows in this tail. At the run's own aims it was negligible.
func (s *Sample) passedOver(x, tail float64) (chance float64, _ []ci.Warning) {
	if slices.ContainsFunc(slices.Concat(s.record.Targets, s.record.Thresholds), func(aim float64) bool { return aim >= x }) {
		return 0, nil
	}
	for _, b := range s.record.Blocks {
		chance += b.PassedOver / s.draws
	}
	if chance <= tail/100 {
		return chance, nil
	}
	return chance, []ci.Warning{{Code: ci.OffTarget, Message: fmt.Sprintf(
		"the model breaks down with a chance of about %.1g, which the run passed over: add %v to Thresholds", chance, x)}}
}

// resolutionOf returns the share of a tail that its ladders may have lost, when they have made so
// many calls: what one independent chain stands for on any one rung, and what that may grow to.
func resolutionOf(ladders []proposals.Ladder, calls int) (share float64) {
	for _, l := range ladders {
		chain := l.Variance * float64(len(ladders)) / float64(len(l.Rungs)*max(calls, 1))
		share = max(share, chain, min(chain*l.Growth, minorRegion))
	}
	return share
}

// AsDrawn returns the sample with intervals that allow for no doubt, and so shrink as it grows.
func (s *Sample) AsDrawn() *Sample {
	c := *s
	c.asDrawn = true
	return &c
}
