package adaptive

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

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
	*job
	goal    tune.Goal // one aim
	leading int       // the inputs that are shifted

	theta []float64
	kappa int // the active truncation set: the ball of radius firstRadius·√(1+kappa)
	zeta  int // the index of the step size, which stays 0 on the bridge

	iterates     [][]float64 // since the bridge ended
	loss, weight []float64   // the draws since then, which estimate the quantile
	steps        []Step
}

const (
	firstGain   = 0.8 // γ on the bridge, just short of Newton's step
	firstRadius = 8.0 // of K₀, which holds the shifts for tails down to 1e-15
	firstJump   = 6.0 // ε on the bridge, per root of an input
)

func newRobbinsMonro(j *job) *robbinsMonro {
	s, dim := j.settings, j.spec.Dim
	r := &robbinsMonro{job: j, leading: cmp.Or(s.Leading, dim), theta: make([]float64, dim)}
	// A shift serves the tails beyond its own better than those short of it.
	if len(s.Levels) > 0 {
		r.goal = tune.NewGoal([]float64{slices.Min(s.Levels)}, nil)
	} else {
		r.goal = tune.NewGoal(nil, []float64{slices.Min(s.Thresholds)})
	}
	copy(r.theta[:r.leading], s.Start)
	return r
}

func learnShift(ctx context.Context, j *job) (*Tuning, error) {
	budget := min(max(j.settings.N/16, min(j.settings.N/2, 1500)), 20_000)
	if j.settings.RelErr > 0 {
		budget = min(budget, 3000)
	}
	r := newRobbinsMonro(j)
	if err := r.run(ctx, budget, budget/25, r.tailSteering); err != nil {
		return nil, err
	}
	return r.tuning(), nil
}

func (r *robbinsMonro) tuning() *Tuning {
	t := &Tuning{Proposal: sampling.Shift(r.shift()), Calls: r.pilot.Calls, Steps: r.steps}
	t.Proposal.Levels = r.settings.Levels
	if r.zeta == 0 {
		t.Proposal.Warnings = []ci.Warning{unsettled(t.Calls)}
	}
	return t
}

// A steering returns the function f, at each draw, whose second moment
// E[w²f²] the next step reduces, and the threshold to record.
type steering func(d pilot.Draws) (threshold float64, f []float64, err error)

// run takes steps of about batch draws until the pilot has made budget calls.
func (r *robbinsMonro) run(ctx context.Context, budget, batch int, steer steering) error {
	p := r.pilot
	batch = min(max(batch, 50, 5*r.leading), budget/4)
	for p.Calls < budget {
		d, err := p.Draw(ctx, []proposals.Component{{Weight: 1, Mean: r.theta}}, min(batch, budget-p.Calls), nil)
		if err != nil {
			return err
		}
		q, f, err := steer(d)
		if err != nil {
			return err
		}
		restarted := !r.step(r.gradient(d, f))
		r.steps = append(r.steps, Step{Calls: p.Calls, Threshold: q, Regions: 1, Shift: slices.Clone(r.theta), Average: r.average(), Restarted: restarted})
	}
	return nil
}

// remembered is the most draws that estimate the quantile to aim at.
const remembered = 10_000

// tailSteering is f = 1{L > q}, with q the milder of the bridge and the target.
func (r *robbinsMonro) tailSteering(d pilot.Draws) (q float64, f []float64, err error) {
	forget := max(len(r.loss)-remembered, 0)
	if r.zeta == 0 {
		forget = len(r.loss)
	}
	r.loss = append(r.loss[forget:], d.Loss...)
	r.weight = r.weight[forget:]
	for _, lw := range d.LogWeight {
		r.weight = append(r.weight, tune.WeightOf(lw))
	}
	mild := tune.NewGoal([]float64{1 - tune.EliteShare}, nil)
	if _, err := mild.Update(d.Loss, slices.Repeat([]float64{1}, len(d.Loss))); err != nil {
		return 0, nil, err
	}
	if _, err := r.goal.Update(r.loss, r.weight); err != nil {
		return 0, nil, err
	}
	q = min(mild.Loss(), r.goal.Loss())
	if r.zeta > 0 || q == r.goal.Loss() {
		r.zeta++
	}
	atom := floats.Max(d.Loss) == q // then the tail is that atom
	f = make([]float64, len(d.Loss))
	for i, loss := range d.Loss {
		if loss > q || atom && loss == q {
			f[i] = 1
		}
	}
	return q, f, nil
}

// gradient returns Σ H / Σ w²f², with H = (θ - z)·w²f² the gradient in the
// Fisher metric, (4.6) and (5.12).
func (r *robbinsMonro) gradient(d pilot.Draws, f []float64) []float64 {
	logs := make([]float64, len(f))
	for i := range f {
		logs[i] = 2 * (d.LogWeight[i] + math.Log(f[i]))
	}
	h, m, top := make([]float64, r.leading), 0.0, floats.Max(logs)
	for i, z := range d.Z {
		if term := math.Exp(logs[i] - top); term > 0 {
			m += term
			for j := range h {
				h[j] += term * (r.theta[j] - z[j])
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

// shift returns the shift to freeze. Unless Leading is set, it keeps as many of the
// leading inputs as Mallows' criterion finds worth their noise: leaving out
// input j multiplies the variance by about exp(θⱼ²), and keeping it by the
// exponential of its squared error.
func (r *robbinsMonro) shift() []float64 {
	theta := r.average()
	if theta == nil {
		return r.theta
	}
	if r.settings.Leading > 0 || len(r.iterates) < 4 {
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
		gain += theta[j]*theta[j] - 2*noise/(4*moves)
		if gain > best {
			best, keep = gain, j+1
		}
	}
	clear(theta[keep:])
	return theta
}
