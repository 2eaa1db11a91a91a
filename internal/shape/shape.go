// Package shape tells how heavy the tail of a sample is.
package shape

import (
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
)

// A Tail is the ξ of a tail that falls like x^(-1/ξ).
type Tail float64

// There is no variance from ξ = 1/2, and no mean from 1. These limits are lower,
// by about twice the error of the fit.
const noVariance, noMean = 0.42, 0.87

// Warnings returns the warning, if any, that the tail calls for on an average of it.
// There is none about its mean if the values are known to have one, nor about
// its variance if the weights fall fast enough to make the terms even.
func (xi Tail) Warnings(hasMean, even bool) []ci.Warning {
	switch {
	case xi > noMean && !hasMean:
		return []ci.Warning{{Code: ci.InfiniteMean, Message: fmt.Sprintf("the tail falls like a power %.2g, and at 1 or less the loss has no mean, ES or economic capital: use VaR, or cap the loss", 1/xi)}}
	case xi > noVariance && !even:
		return []ci.Warning{{Code: ci.HeavyTail, Message: fmt.Sprintf("the tail falls like a power %.2g, and at 2 or less its average has no variance, so the figure tends to be low and the interval too narrow: for ES use an adaptive run, and for a mean give the model its exact one", 1/xi)}}
	}
	return nil
}

// Fit fits a generalised Pareto law to the greatest values, and returns its shape.
// It returns 0 if the top of the sample is too small, or too much tied, to tell.
func Fit(values, weights []float64) Tail { return fit(values, weights, false) }

// fit is Fit, for values that may be known to lie in clusters.
func fit(values, weights []float64, clustered bool) Tail {
	n := float64(len(values))
	k := int(min(n/5, 3*math.Sqrt(n), 3000))
	if k < 20 {
		return 0
	}
	threshold := kthGreatest(values, k+1)
	var excess, w []float64
	var total float64
	for i, x := range values {
		if x > threshold && x < math.Inf(1) && weights[i] > 0 {
			excess = append(excess, x-threshold)
			w = append(w, weights[i])
			total += weights[i]
		}
	}
	sorted := slices.Sorted(slices.Values(excess))
	// A power law has no wide gaps. Only the values beyond one can show a tail's power.
	above := aboveGap(sorted, clustered)
	if above >= 20 {
		var far, farWeights []float64
		for i, x := range excess {
			if x >= sorted[len(sorted)-above] {
				far, farWeights = append(far, x), append(farWeights, w[i])
			}
		}
		return fit(far, farWeights, true)
	}
	if above > 0 && clustered {
		return 0
	}
	if len(slices.Compact(slices.Clone(sorted))) < k/10+10 {
		return 0
	}
	var squares, typical float64
	for i := range w {
		w[i] /= total
		squares += w[i] * w[i]
		typical += w[i] * math.Log(excess[i])
	}
	if squares > 1.0/20 {
		return 0
	}
	// Given θ = ξ/σ, the likeliest ξ is the mean of log(1 + θx), as in Grimshaw
	// (1993). Only θ > 0 is of interest.
	profile := func(logTheta float64) (likelihood, xi float64) {
		theta := math.Exp(logTheta - typical)
		for i, x := range excess {
			xi += w[i] * math.Log1p(theta*x)
		}
		return logTheta - math.Log(xi) - xi, xi
	}
	// The profile has one peak in practice. A peak below ξ ≈ 0.2 need not be found.
	const step = 0.15
	best, shape := profile(-2.2)
	for logTheta := -2.2 + step; logTheta < 10; logTheta += step {
		likelihood, xi := profile(logTheta)
		if !(likelihood > best) {
			break
		}
		best, shape = likelihood, xi
	}
	if above > 0 { // a few values far from the rest make an average uneven, but not infinite
		return min(Tail(shape), noMean)
	}
	return Tail(shape)
}

// aboveGap returns how many of the ascending excesses lie above the lowest gap
// that no power law would leave, or 0. With r values on its thinner side, the logarithm of
// a gap's ratio is about exponential, with a mean of at most max(ξ, 1)/r.
func aboveGap(sorted []float64, clustered bool) int {
	limit := 25.0
	if clustered { // one gap makes another far less of a surprise
		limit = 7
	}
	var spacings []float64
	for i := range len(sorted) - 1 {
		spacings = append(spacings, float64(min(len(sorted)-1-i, i+1))*math.Log(sorted[i+1]/sorted[i]))
	}
	if len(spacings) == 0 {
		return 0
	}
	upper := slices.Sorted(slices.Values(spacings[len(spacings)/2:]))
	limit *= max(upper[len(upper)/2]/math.Ln2, 1) // ξ, from the median
	for i, spacing := range spacings {
		if spacing > limit && sorted[i+1] > 1.5*sorted[i] {
			return len(spacings) - i
		}
	}
	return 0
}

// kthGreatest keeps candidates in a buffer, which it halves when it is full.
func kthGreatest(values []float64, k int) float64 {
	floor, top := math.Inf(-1), make([]float64, 0, 2*k)
	for _, x := range values {
		if x > floor || len(top) < k {
			top = append(top, x)
			if len(top) == 2*k {
				slices.Sort(top)
				top = append(top[:0], top[k:]...)
				floor = top[0]
			}
		}
	}
	slices.Sort(top)
	return top[len(top)-k]
}
