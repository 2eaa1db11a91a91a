package tune

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/problems"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// descentFrom returns a descent from x, which must have a loss above 0.
func descentFrom(t *testing.T, x []float64, loss func(z []float64) float64) *descent {
	t.Helper()
	spec, err := models.SpecOf(problems.Problem{Dim: len(x), Loss: loss}.Model())
	if err != nil {
		t.Fatal(err)
	}
	tuner, err := newTuner(t.Context(), Task{Pilot: &pilot.Pilot{Spec: spec, Workers: 1}, Goal: NewGoal([]float64{0.999}, nil), N: 20_000}, nil)
	if err != nil {
		t.Fatal(err)
	}
	tuner.startClimb()
	tuner.searcher.rng = tuner.Pilot.Rand()
	return &descent{searcher: &tuner.searcher, ctx: t.Context(), x: x, end: 3000}
}

func TestSparsifyKeepsOnlyTheCauses(t *testing.T) {
	d := descentFrom(t, slices.Repeat([]float64{4}, 500), func(z []float64) float64 { return min(z[17], z[402]) - 3 })
	if done := d.sparsify(); !done || !slices.Equal(support(d.x), []int{17, 402}) {
		t.Errorf("done is %v, with the inputs %v", done, support(d.x))
	}
}

func TestDescentNearsTheDesignPointOfAPlane(t *testing.T) {
	const beta = 4.5
	for name, c := range map[string]struct {
		loss  func(z []float64) float64
		limit float64
	}{
		"smooth": {func(z []float64) float64 { return problems.Linear(z) - beta }, 1.02 * beta},
		"jump":   {func(z []float64) float64 { return indicator(problems.Linear(z) > beta) }, 1.15 * beta},
	} {
		d := descentFrom(t, []float64{7, 7, 4, -2, 0.5, -3}, c.loss)
		d.shorten()
		converged := d.seekDesignPoint(true)
		if length := floats.Norm(d.x, 2); !converged || !d.fails(d.x) || length > c.limit {
			t.Errorf("%s: converged is %v at %.2f, of length %.2f, want a failure near %v", name, converged, d.x, length, beta)
		}
	}
}

func TestTranslatesCoverEveryStep(t *testing.T) {
	const dim = 30
	x := make([]float64, dim)
	x[10], x[11] = 3.1, -3.1
	// The model fails wherever one input exceeds the next by 6.
	d := descentFrom(t, x, func(z []float64) float64 {
		drop := math.Inf(-1)
		for j := range dim - 1 {
			drop = max(drop, z[j]-z[j+1])
		}
		return drop - 6
	})
	r := d.translates()
	if r == nil {
		t.Fatal("no translates were found")
	}
	covered := make([]bool, dim-1)
	for _, c := range r.fixed {
		if j := floats.MaxIdx(c.Mean); j < dim-1 && c.Mean[j+1] < -2.9 && floats.Norm(c.Mean, 2) < 4.5 {
			covered[j] = true
		}
	}
	if j := slices.Index(covered, false); j >= 0 {
		t.Errorf("no component lies at the edge of a drop after input %d", j)
	}
}
