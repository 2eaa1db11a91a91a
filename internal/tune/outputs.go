package tune

import (
	"context"
	"math"
	"reflect"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/mixture"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/sampling/models"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// Share returns the size of run to tune the first of several outputs for. It
// keeps at least half, if that leaves the others enough.
func Share(n, outputs int) int {
	if outputs < 2 {
		return n
	}
	return n - max(n/2, LeastN*(outputs-1))
}

// Widen tries a mixture that suits the first output of a model against each of
// the others, and adds what it misses of their tails. Each output that needs
// components of its own gets an equal share of the draws.
//
// The task is that of the whole run, with a pilot that calls model. The last few
// outputs, the followers, are not tried.
func Widen(ctx context.Context, task Task, model models.Spec, outputs, followers int, r Result) (Result, error) {
	goal, shares := task.Goal, 1.0
	n := task.N
	r.Further = nil
	for k := 1; k < outputs-followers; k++ {
		task.Pilot.Use(pilot.Output(model, k))
		task.Goal, task.N = goal.fresh(), max((n-2*task.Pilot.Calls)/(outputs-followers-k), LeastN)
		soFar := proposals.Proposal{Components: r.Components, Defensive: r.Defensive, Noise: r.Noise}
		own, err := Audit(ctx, task, Result{Proposal: soFar})
		if err != nil {
			return r, err
		}
		r.Further = append(r.Further, proposals.Aim{Targets: own.Targets, Warnings: own.Warnings})
		r.Defensive = max(r.Defensive, own.Defensive)
		if own.unchanged {
			continue
		}
		dim := model.Dim + proposals.NoiseInputs(own.Noise)
		if proposals.NoiseInputs(r.Noise) > proposals.NoiseInputs(own.Noise) {
			dim = model.Dim + proposals.NoiseInputs(r.Noise)
		} else {
			r.Noise = own.Noise
		}
		r.Components = slices.Concat(mixture.Weighted(r.Components, shares), mixture.Weighted(own.Components, 1))
		for i, c := range r.Components {
			r.Components[i] = resized(c, dim)
		}
		r.Components = distinct(r.Components)
		shares++
	}
	return r, nil
}

// distinct joins the components that differ only in weight. An audit hands back those
// that it was given, which would otherwise double with each output.
func distinct(all []proposals.Component) (some []proposals.Component) {
	for _, c := range all {
		k := slices.IndexFunc(some, func(d proposals.Component) bool {
			return floats.EqualApprox(c.Mean, d.Mean, 1e-12) && c.Scale == d.Scale && c.Limit == d.Limit && slices.Equal(c.AxisScales, d.AxisScales) &&
				slices.EqualFunc(c.Axes, d.Axes, func(a, b []float64) bool { return floats.EqualApprox(a, b, 1e-12) }) && reflect.DeepEqual(c.Tilts, d.Tilts)
		})
		if k < 0 {
			some = append(some, c)
		} else {
			some[k].Weight += c.Weight
		}
	}
	return some
}

// fresh returns the goal without what tuning has estimated of it.
func (g Goal) fresh() Goal {
	g = slices.Clone(g)
	for j := range g {
		if g[j].isLevel {
			g[j].loss = math.Inf(-1)
		} else {
			g[j].mass = 0
		}
	}
	return g
}
