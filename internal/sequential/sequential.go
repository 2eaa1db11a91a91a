// Package sequential draws in rounds until the figures of a run are precise
// enough, or the run's cap is reached.
//
// The stopping rule is that of Chow and Robbins (1965), "On the asymptotic theory of
// fixed-width sequential confidence intervals for the mean". Each check is a chance
// to stop on a standard error that is too small, so the checks are kept few.
package sequential

import (
	"fmt"

	"github.com/tailrisk-go/tailrisk/ci"
)

// A Loop is a run to a precision.
type Loop struct {
	// RelErr is the relative half-width that is wanted.
	RelErr float64
	// First is the size of the first round.
	First int
	// Drawn is the number of draws that were made before it.
	Drawn int
	// Draw makes a round of n draws, and returns the widest relative half-width
	// among the figures. That may be infinite, if they rest on too few draws.
	Draw func(n int) (relErr float64, err error)
	// Left returns the most draws that the cap allows the next round.
	Left func() int

	// Restart says that each round replaces those before it. Otherwise it adds to them.
	Restart bool
	// Stratified says, under Restart, that the error may fall faster than 1/√n, so
	// that a need which is projected far ahead is too large.
	Stratified bool
	// Skewed says that the standard error tends to be low just when the figure is. So
	// the run aims past RelErr, as far as the cap allows.
	Skewed bool
	// Least is the size of the smallest round: a smaller remainder joins the round before.
	Least int
	// Batch, if set, says that draws are costly and few, and quickest in multiples of Batch.
	Batch int
	// Forecast, if set, is told before each further round how precise the figures
	// are, and how many draws they are projected to need.
	Forecast func(relErr float64, need int)
}

// Run draws round after round, and reports whether RelErr was met within the cap.
func (l Loop) Run() (met bool, err error) {
	aim := l.RelErr
	if l.Skewed {
		aim *= 0.7
	}
	wanted := aim
	if l.Batch > 0 { // so short a first round must not pass by luck
		wanted *= 0.8
	}
	drawn := l.Drawn // behind the figures
	for n := l.First; ; {
		reached, err := l.Draw(n)
		if err != nil {
			return false, err
		}
		left := l.Left()
		if reached <= wanted || left <= 0 || l.Restart && left <= n {
			return reached <= l.RelErr, nil
		}
		wanted = aim

		drawn += n
		most := drawn + left
		if l.Restart {
			drawn, most = n, left
		}
		// The error falls as 1/√n.
		ratio := reached / aim
		need := min(float64(drawn)*ratio*ratio, float64(most))
		if l.Forecast != nil {
			l.Forecast(reached, int(min(need, 1<<62)))
		}
		n = l.next(float64(drawn), need)
		if left-n < l.Least {
			n = left
		}
	}
}

// next returns the size of the next round, given the draws behind the figures and
// the number that they are projected to need.
//
// A stored run resumes by making the same rounds again, so a change to the rules
// without Restart would lose the work in it.
func (l Loop) next(drawn, need float64) int {
	if l.Restart {
		// A round that falls short is wasted, so aim past the need.
		growth := 100.0
		if l.Stratified {
			growth = 16
		}
		return int(min(max(1.2*need, 1.5*drawn), growth*drawn))
	}
	// Go most of the way: larger rounds are stratified better, and may get there sooner.
	n := int(max(min(0.85*need, 8*drawn)-drawn, drawn/4))
	if l.Batch == 0 {
		return n
	}
	// With few draws the standard error is noisy, so the next check should pass
	// with room to spare.
	if need < 8*drawn {
		n = int(max(1.3*need-drawn, drawn/2))
	}
	return (n + l.Batch - 1) / l.Batch * l.Batch
}

// NotReached returns the warning of a run that reached its cap before it met relErr.
// The unit is what the cap counts, such as "calls".
func NotReached(relErr float64, limit int, unit string) ci.Warning {
	return ci.Warning{Code: ci.RelErrNotReached, Message: fmt.Sprintf(
		"the run stopped at its cap of %d %s before it reached a precision of ±%.2g%%: raise N or RelErr", limit, unit, 100*relErr)}
}
