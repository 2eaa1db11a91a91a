package sampling

import (
	"fmt"
	"math"

	"github.com/tailrisk-go/tailrisk/ci"
)

const (
	// fewPoints is the number of tail draws below which an average of them is
	// too skewed for its interval.
	fewPoints = 20
	// outlier is how many times a typical term the largest must be to stand
	// out. Good proposals stay well under it.
	outlier = 25
)

// doubts returns the reason, if any, to distrust the interval of a tail average.
func (a average) doubts() []ci.Warning {
	if a.count < fewPoints {
		advice := "aim an adaptive run at this figure, or raise N"
		if a.count >= 5 { // fewer say nothing of how rare the tail is
			advice += fmt.Sprintf(" to about %.0f", a.draws*math.Ceil(5*fewPoints/float64(a.count)))
		}
		return []ci.Warning{{Code: ci.FewTailPoints, Message: fmt.Sprintf("only %d of %.0f draws lie in the tail: %s", a.count, a.draws, advice)}}
	}
	// The size of a term as the sum sees it, leaving out the largest.
	typical := a.rest / (a.absolute - a.largest) * a.rest
	if a.effective() < fewPoints/2 || a.largest > outlier*typical && a.largest > 0.6*a.stdErr {
		return []ci.Warning{{Code: ci.DominantWeights, Message: fmt.Sprintf(
			"one draw carries %.2g%% of the figure and much of its error, so part of the tail is seldom drawn and the interval may be too narrow: raise N, and compare with another seed",
			100*a.largest/a.absolute)}}
	}
	return nil
}
