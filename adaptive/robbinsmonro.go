package adaptive

import (
	"context"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/gauss"
	"github.com/tailrisk-go/tailrisk/quantile"
	"gonum.org/v1/gonum/floats"
)

// A Step records one step of tuning.
type Step struct {
	Calls     int       // model calls so far
	Threshold float64   // the loss beyond which draws steered the step
	Shift     []float64 // after the step
	Average   []float64 // Polyak's average of the shifts, or nil while on the bridge
	Restarted bool      // the step was refused, and the shift went back to 0
}

// robbinsMonro seeks the shift θ of least second moment m(θ) = E[w²·1{L > q}],
// by Algorithm 4.1 of Egloff and Leippold (2010), "Quantile estimation with
// adaptive importance sampling". It departs from the text in three ways.
//
//   - It steps against H, whose mean is +∇m; (4.5) as printed climbs.
//   - H scales with the square of the probability, so no one step size serves.
//     A batch's H is divided by its estimate of m, which leaves ∇ log m, whose
//     Hessian lies between I and 2I for a tail that is convex.
//   - The bridge (4.48) sticks at its milder level, whose m is far larger. Here
//     the milder level moves: it is the top tenth of the latest batch, until
//     that passes the running estimate of the quantile (footnote 6).
type robbinsMonro struct {
	alpha   float64 // the tail probability aimed at
	leading int     // the inputs that are shifted

	theta []float64
	kappa int // the active truncation set: the ball of radius firstRadius·√(1+kappa)
	zeta  int // the index of the step size, which stays 0 on the bridge

	iterates     [][]float64 // since the bridge ended
	loss, weight []float64   // the draws since then, which estimate the quantile
	steps        []Step
}

const (
	mildTail    = 0.1 // the share of a batch that steers on the bridge
	firstGain   = 0.8 // γ on the bridge, just short of Newton's step
	firstRadius = 8.0 // of K₀, which holds the shifts for tails down to 1e-15
	firstJump   = 6.0 // ε on the bridge, per root of an input
)

func newRobbinsMonro(dim int, alpha float64, s Settings) *robbinsMonro {
	r := &robbinsMonro{alpha: alpha, leading: dim, theta: make([]float64, dim)}
	if s.Leading > 0 {
		r.leading = s.Leading
	}
	copy(r.theta[:r.leading], s.Start)
	return r
}

// run takes steps until the pilot has made budget calls.
func (r *robbinsMonro) run(ctx context.Context, p *pilot, budget int) error {
	batch := min(max(budget/25, 50, 5*r.leading), budget/4)
	for p.calls < budget {
		d, err := p.draw(ctx, []gauss.Component{{Weight: 1, Mean: r.theta}}, min(batch, budget-p.calls), nil)
		if err != nil {
			return err
		}
		q, err := r.threshold(d)
		if err != nil {
			return err
		}
		restarted := !r.step(r.gradient(d, q))
		r.steps = append(r.steps, Step{p.calls, q, slices.Clone(r.theta), r.average(), restarted})
	}
	return nil
}

// threshold returns the loss that the next step aims at.
func (r *robbinsMonro) threshold(d draws) (float64, error) {
	if r.zeta == 0 {
		r.loss, r.weight = r.loss[:0], r.weight[:0]
	}
	r.loss = append(r.loss, d.loss...)
	for _, lw := range d.logWeight {
		r.weight = append(r.weight, max(math.Exp(lw), math.SmallestNonzeroFloat64))
	}
	target, err := tailQuantile(r.loss, r.weight, r.alpha)
	if err != nil {
		return 0, err
	}
	mild, err := tailQuantile(d.loss, nil, mildTail)
	if r.zeta > 0 || target <= mild {
		r.zeta++
	}
	return min(mild, target), err
}

func tailQuantile(loss, weight []float64, tail float64) (float64, error) {
	f, err := quantile.New(loss, weight, quantile.FromTop)
	if err != nil {
		return 0, err
	}
	return f.TailQuantile(tail)
}

// gradient returns Σ H / Σ w²·1{L > q}, with H = (θ - z)·w²·1{L > q} the
// gradient in the Fisher metric, (4.47) and (5.12).
func (r *robbinsMonro) gradient(d draws, q float64) []float64 {
	if floats.Max(d.loss) <= q {
		q = math.Nextafter(q, math.Inf(-1)) // the tail is an atom at q
	}
	top := math.Inf(-1)
	for i, loss := range d.loss {
		if loss > q {
			top = max(top, d.logWeight[i])
		}
	}
	h, m := make([]float64, r.leading), 0.0
	for i, loss := range d.loss {
		if w2 := math.Exp(2 * (d.logWeight[i] - top)); loss > q && w2 > 0 {
			m += w2
			for j := range h {
				h[j] += w2 * (r.theta[j] - d.z[i][j])
			}
		}
	}
	if m > 0 {
		floats.Scale(1/m, h)
	}
	return h
}

// step moves against the gradient, and reports whether the move was accepted.
func (r *robbinsMonro) step(gradient []float64) bool {
	// γ ~ n^(-2/3) is Polyak's, and ε falls slowly enough for (4.56).
	n := float64(max(r.zeta, 1))
	gamma := firstGain * math.Pow(n, -2.0/3)
	epsilon := firstJump * math.Sqrt(float64(r.leading)) * math.Pow(n, -1.0/10)
	floats.AddScaled(r.theta[:r.leading], -gamma, gradient)
	radius := firstRadius * math.Sqrt(float64(1+r.kappa))
	if gamma*floats.Norm(gradient, 2) <= epsilon && floats.Norm(r.theta, 2) <= radius {
		if r.zeta > 0 {
			r.iterates = append(r.iterates, slices.Clone(r.theta))
		}
		return true
	}
	clear(r.theta)
	r.kappa, r.zeta, r.iterates = r.kappa+1, 0, nil
	return false
}

// average returns the mean of the iterates, less the first quarter, which
// still remember the bridge.
func (r *robbinsMonro) average() []float64 {
	if len(r.iterates) == 0 {
		return nil
	}
	mean, kept := make([]float64, len(r.theta)), r.iterates[len(r.iterates)/4:]
	for _, theta := range kept {
		floats.AddScaled(mean, 1/float64(len(kept)), theta)
	}
	return mean
}

// shift returns the shift to freeze. If reduce is set, it keeps as many of the
// leading inputs as Mallows' criterion finds worth their noise: leaving out
// input j multiplies the variance by about exp(θⱼ²), and keeping it by the
// exponential of its squared error.
func (r *robbinsMonro) shift(reduce bool) []float64 {
	theta := r.average()
	if theta == nil {
		return r.theta
	}
	if !reduce || len(r.iterates) < 4 {
		return theta
	}
	// The moves, over their step sizes, are the gradient's noise.
	moves := float64(len(r.iterates) - 1)
	best, gain, keep := 0.0, 0.0, 0
	for j := range theta {
		var noise float64
		for k := 1; k < len(r.iterates); k++ {
			g := (r.iterates[k][j] - r.iterates[k-1][j]) / (firstGain * math.Pow(float64(k+1), -2.0/3))
			noise += g * g / moves
		}
		// Across the shift the Hessian is 2, which halves the error.
		if gain += theta[j]*theta[j] - 2*noise/(4*moves); gain > best {
			best, keep = gain, j+1
		}
	}
	clear(theta[keep:])
	return theta
}
