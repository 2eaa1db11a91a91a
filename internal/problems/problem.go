// Package problems holds tail problems with known answers, for tests,
// benchmarks and the scoreboard. Some are fixed; [Generate] and [FaultTree] make any number.
package problems

import (
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
)

// A Problem asks for P(loss > Threshold) or, if Level is set, for ES at that
// level. The loss has Dim standard normal inputs.
type Problem struct {
	Name string
	Dim  int
	// Loss is the loss, unless it draws noise of its own: then Noisy is.
	Loss      func(z []float64) float64
	Noisy     func(z []float64, rng *rand.Rand) float64
	Threshold float64
	Level     float64
	Truth     float64
	// Events is the number of elementary events that a generated tail is made of.
	Events int
	// Unfindable, if not empty, says why no method that sees only the losses can
	// be expected to find the whole tail.
	Unfindable string
	// PeerBest and PeerSubset are the relative errors (RMSE) at about 45,000
	// calls of OpenTURNS 1.26's best method and of its subset sampling, if known.
	PeerBest, PeerSubset float64
}

// A Model is a problem's loss, with the methods of a sampling.Model.
type Model struct{ p *Problem }

// Model returns the loss as a model.
func (p Problem) Model() Model { return Model{&p} }

// Dim returns the number of inputs.
func (m Model) Dim() int { return m.p.Dim }

// Loss returns the loss.
func (m Model) Loss(z []float64, rng *rand.Rand) float64 {
	if m.p.Noisy != nil {
		return m.p.Noisy(z, rng)
	}
	return m.p.Loss(z)
}

// either returns the chance of at least one of some independent events.
func either(chances ...float64) float64 {
	var none float64
	for _, p := range chances {
		none += math.Log1p(-p)
	}
	return -math.Expm1(none)
}

// atLeast returns the chance that k or more of some independent events occur.
func atLeast(k int, chances []float64) float64 {
	exactly := make([]float64, k+1) // the last holds k or more
	exactly[0] = 1
	for _, p := range chances {
		exactly[k] += exactly[k-1] * p
		for i := k - 1; i > 0; i-- {
			exactly[i] = exactly[i]*(1-p) + exactly[i-1]*p
		}
		exactly[0] *= 1 - p
	}
	return exactly[k]
}

// over returns the mean of f at a standard normal.
func over(f func(z float64) float64) float64 {
	value, _ := numeric.Integrate(func(z float64) float64 { return normal.Density(z) * f(z) }, 1e-10, -12, -6, -3, -0.5, 0, 0.5, 3, 6, 12)
	return value
}

// jumpTail returns P(z + size·B > x), where B is 1 with the given chance and else 0.
func jumpTail(x, size, chance float64) float64 {
	return (1-chance)*normal.Tail(x) + chance*normal.Tail(x-size)
}

// jumpShortfall returns ES of that loss, for a tail of mass alpha.
func jumpShortfall(alpha, size, chance float64) float64 {
	v := solve(func(x float64) float64 { return jumpTail(x, size, chance) }, alpha, -10, size+10)
	return v + ((1-chance)*excess(v)+chance*excess(v-size))/alpha
}

// excess returns the mean of max(z - x, 0).
func excess(x float64) float64 { return normal.Density(x) - x*normal.Tail(x) }

// solve returns the x from lo to hi at which a falling function is p.
func solve(tail func(x float64) float64, p, lo, hi float64) float64 {
	for range 50 {
		if mid := (lo + hi) / 2; tail(mid) > p {
			lo = mid
		} else {
			hi = mid
		}
	}
	return hi
}
