package tune_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// Scaling makes a shell common, and the inside of a narrow parabola rarer still.
func TestCoverFitsARegionThatScalingLoses(t *testing.T) {
	const n, radius, bend, depth = 20, 60, 0.25, 1.5
	shell := func(z []float64) float64 { return (floats.Dot(z[:n], z[:n]) - radius) / 8 }
	both := sampling.Func(2*n+1, func(z []float64) float64 {
		return max(shell(z), z[n]-bend*floats.Dot(z[n+1:], z[n+1:])-depth)
	})
	squares := distuv.ChiSquared{K: n}
	inside := quad.Fixed(func(s float64) float64 { return squares.Prob(s) * normal.Tail(depth+bend*s) }, 0, 60, 200, nil, 1)
	truth := 1 - squares.CDF(radius)*(1-inside)

	r, err := tune.Learn(t.Context(), taskOf(t, sampling.Func(2*n+1, shell), beyond(0), 20_000))
	must(t, err)
	task := taskOf(t, both, beyond(0), 50_000)
	_, err = tune.Cover(t.Context(), task, task.Pilot.Spec, tune.Coverage{Cap: 5_000_000, Doubted: true}, &r.Proposal)
	must(t, err)
	if l := r.Ladders; len(l) != 1 || l[0].Growth <= 1 {
		t.Fatalf("the ladders are %+v, want one that allows for growth", l)
	}
	r.Ladders = nil
	s, err := sampling.Run(t.Context(), both, sampling.Settings{N: 50_000, Proposal: &r.Proposal, Spent: 1})
	must(t, err)
	agree(t, s.TailProb, 0, truth, 0.03*truth)
}
