package estimate

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/observed"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

const (
	// fewPoints is the number of tail draws below which an average of them is
	// too skewed for its interval.
	fewPoints = 20
	// fewWeights is the effective number of rows below which the sum of uneven
	// weights is too skewed to normalise them by.
	fewWeights = 100
	// outlier is how many times the mean term the largest must be to stand
	// out. Good proposals stay well under it.
	outlier = 60
	// skewed is the relative error past which a few families of chains make the figure.
	skewed = 0.25
	// slightState is the share of a figure up to which a ladder's state, which is always
	// heavier than a mixture's draw, is allowed for in the interval with no warning.
	slightState = 0.01
	// minorRegion is the share of a tail past which tuning and the scouts seldom all miss a region.
	minorRegion = 0.12
	// shortLadder is the factor by which a ladder with too few calls is seldom short.
	shortLadder = 6
)

// doubts returns the reason, if any, to distrust the interval of a tail average.
func (s *Sample) doubts(a average) []ci.Warning {
	if a.count < fewPoints {
		advice := s.remedy()
		if a.count >= 5 { // fewer say nothing of how rare the tail is
			advice += fmt.Sprintf(", to about %.0f", a.draws*math.Ceil(5*fewPoints/float64(a.count)))
		}
		return []ci.Warning{{Code: ci.FewTailPoints, Message: fmt.Sprintf("only %d of %.0f draws lie in the tail: %s", a.count, a.draws, advice)}}
	}
	if s.serial() && a.sections < min(fewSpells, len(s.sections)/2) {
		return []ci.Warning{{Code: ci.FewTailPoints, Message: fmt.Sprintf("the tail is reached in only %d of %d stretches of the rows: %s", a.sections, len(s.sections), s.remedy())}}
	}
	if s.record.ClimbShare > 0 && len(a.totals) >= fewPoints && a.StdErr() > skewed*a.absolute {
		return []ci.Warning{{Code: ci.FewTailPoints, Message: "few of the ladder's chains reached the tail independently: " + s.remedy()}}
	}
	// Without weights, uneven terms are only the loss's own tail, which heavyTail judges.
	uneven := (s.record.Tilted || s.record.Normalized) && a.effective() < fewPoints/2
	standsOut := a.largest > outlier*a.absolute/float64(a.count) && !(s.climbs && a.largest < slightState*a.absolute)
	if uneven || standsOut && a.greatestError() > 0.55*a.StdErr() {
		return []ci.Warning{{Code: ci.DominantWeights, Message: fmt.Sprintf(
			"one draw carries %.2g%% of the figure and much of its error, so part of the tail is seldom drawn and the interval may be too narrow: %s",
			100*a.largest/a.absolute, s.remedy())}}
	}
	return nil
}

// greatestError bounds the error that one draw brings. A control may cancel most of its
// term, and what is left shows in the error of its section.
func (a average) greatestError() float64 {
	if a.controlled {
		return min(a.largest, floats.Norm(a.Errors, math.Inf(1)))
	}
	return a.largest
}

// remedy returns the way to more draws in the tail that is open to this sample.
func (s *Sample) remedy() string {
	switch {
	case s.record.Imported:
		return "add rows"
	case s.record.Tilted:
		return "raise N"
	}
	return "use an adaptive run, or raise N"
}

// beyondData warns if the tail from x on is made by the last observations of an
// Empirical law, or reaches down to rows that a table may have left out.
func (s *Sample) beyondData(x float64) []ci.Warning {
	if s.record.CutAt != nil && x < *s.record.CutAt {
		return []ci.Warning{{Code: ci.BeyondData, Message: fmt.Sprintf(
			"the figure rests on omitted rows, taken as losses of 0, but no row lies below %.6g: if the table holds only the worst draws, it says nothing of smaller losses", *s.record.CutAt)}}
	}
	var weight, count float64
	for _, b := range s.record.Blocks {
		for i, extremes := range b.Extremes {
			if b.Loss[i] >= x {
				w := store.WeightOf(b.LogWeight[i])
				weight, count = weight+w, count+w*extremes
			}
		}
	}
	if count > observed.Lift*weight {
		return []ci.Warning{{Code: ci.BeyondData, Message: observed.Message}}
	}
	return nil
}

// typical returns the size of a term as the sum sees it, leaving out the largest.
func (a average) typical() float64 { return a.rest / (a.absolute - a.largest) * a.rest }

// even reports whether no term stands out from the rest.
func (a average) even() bool { return a.largest < 10*a.typical() }

// heavyTail returns the doubt, if any, that the tail of the loss casts on an
// average of it. Weights that fall as the loss grows make the terms even.
func (s *Sample) heavyTail(even bool) []ci.Warning {
	return s.tailShape().Warnings(s.record.KnownMean != nil || numeric.Finite(s.greatest()), even)
}

// offTarget warns of a level far from those that a tilted run was aimed at.
// Toward the body the weights soon grow wild; further out they only thin.
func (s *Sample) offTarget(p float64) []ci.Warning {
	if !s.record.Tilted || !s.record.Aimed {
		return nil
	}
	if alpha := setting.TailMass(p); alpha <= 5*setting.TailMass(slices.Min(s.record.Levels)) && 20*alpha >= setting.TailMass(slices.Max(s.record.Levels)) {
		return nil
	}
	return []ci.Warning{{Code: ci.OffTarget, Message: fmt.Sprintf("the run was aimed at the levels %v, far from %v: add it to Levels", s.record.Levels, p)}}
}
