package adaptive

import (
	"math"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/floats"
)

func search(t *testing.T, model sampling.Model, p float64, s Settings) *robbinsMonro {
	t.Helper()
	s.Method, s.Level = Shift, p
	pilot, err := newJob(model, s)
	if err != nil {
		t.Fatal(err)
	}
	r := newRobbinsMonro(pilot)
	if err := r.run(t.Context(), 20_000, 800, r.tailSteering); err != nil {
		t.Fatal(err)
	}
	return r
}

func restarts(r *robbinsMonro) int {
	return len(slices.DeleteFunc(slices.Clone(r.steps), func(s Step) bool { return !s.Restarted }))
}

// For a standard normal loss the best shift solves 2θ = φ(q+θ)/Q(q+θ). The
// tolerance is four times the root mean square error over seeds, at most 0.009.
func TestFindsTheClosedFormOptimum(t *testing.T) {
	for p, want := range map[float64]float64{0.99: 2.518073, 0.999: 3.241131, 0.9999: 3.846928} {
		for _, start := range []float64{0, 50, -50} {
			r := search(t, sampling.Func(1, floats.Sum), p, Settings{Start: []float64{start}, Seed: 1})
			if got := r.shift()[0]; !(math.Abs(got-want) < 0.036) {
				t.Errorf("p = %v from %v: θ = %v, want %v", p, start, got, want)
			}
			if (restarts(r) > 0) != (start != 0) {
				t.Errorf("p = %v from %v: %d restarts", p, start, restarts(r))
			}
		}
	}
}

func TestTruncationWidensToAFarOptimum(t *testing.T) {
	r := search(t, sampling.Func(1, floats.Sum), 1-0x1p-53, Settings{Seed: 1})
	if got := r.shift()[0]; restarts(r) == 0 || !(math.Abs(got-8.27) < 0.1) {
		t.Errorf("θ = %v after %d restarts, want about 8.27, outside the first set", got, restarts(r))
	}
}

func TestReductionToLeadingInputs(t *testing.T) {
	model := sampling.Func(20, func(z []float64) float64 { return 4*z[0] + 3*z[1] })
	theta := search(t, model, 0.999, Settings{Seed: 1}).shift()
	if math.Abs(theta[0]-0.8*3.241) > 0.1 || math.Abs(theta[1]-0.6*3.241) > 0.1 || theta[19] != 0 {
		t.Errorf("the data chose θ = %.3f, want 3.241·(0.8, 0.6) and the last inputs dropped", theta)
	}
	theta = search(t, model, 0.999, Settings{Seed: 1, Leading: 1}).shift()
	if theta[0] < 2 || floats.Norm(theta[1:], 2) != 0 {
		t.Errorf("with one leading input θ = %.3f", theta)
	}
}
