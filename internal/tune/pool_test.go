package tune

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/problems"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling/models"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// poolOf returns a pool of the loss z after rounds of growing size from N(shift, 1).
func poolOf(t *testing.T, shifts ...float64) *pool {
	t.Helper()
	spec, err := models.SpecOf(problems.Problem{Dim: 1, Loss: problems.Linear}.Model())
	if err != nil {
		t.Fatal(err)
	}
	caller, p := &pilot.Pilot{Spec: spec, Workers: 1}, new(pool)
	for i, shift := range shifts {
		d, err := caller.Draw(t.Context(), []proposals.Component{{Weight: 1, Mean: []float64{shift}}}, 1000*(i+1), nil)
		if err != nil {
			t.Fatal(err)
		}
		p.add(d, []int{0}, []float64{0})
	}
	return p
}

// The round at 0 would have wild weights in the tail, if it were weighed alone.
func TestPoolWeighsItsLatestRoundsTogether(t *testing.T) {
	p := poolOf(t, -3, 0, 2, 3, 4)
	if want := 2000 + 3000 + 4000 + 5000; len(p.z) != want {
		t.Errorf("%d draws, want the %d of the last four rounds", len(p.z), want)
	}
	terms := make([]float64, len(p.loss))
	for i, loss := range p.loss {
		terms[i] = p.weight[i] * indicator(loss > 3)
	}
	mean, sd := stat.MeanStdDev(terms, nil)
	if err := trial.Agrees(mean, stat.StdErr(sd, float64(len(terms))), normal.Tail(3), 0.03*normal.Tail(3)); err != nil {
		t.Error(err)
	}
}

func TestGoalEstimatesTheOtherHalfOfEachAim(t *testing.T) {
	p, goal := poolOf(t, 2, 3, 4), NewGoal([]float64{0.999}, []float64{4})
	for i, want := range []bool{false, true} {
		if steady, err := goal.Update(p.loss, p.weight); err != nil || steady != want {
			t.Errorf("update %d: steady is %v, error %v", i+1, steady, err)
		}
	}
	// Their standard errors are about 0.008 and 3%.
	if math.Abs(goal[0].loss-normal.Quantile(0.999)) > 0.03 || math.Abs(goal[1].mass/normal.Tail(4)-1) > 0.12 {
		t.Errorf("the goal is %+v", goal)
	}
	f, mean := goal.Importance(p.loss, p.weight), 0.0
	for i, loss := range p.loss {
		mean += f(loss) * p.weight[i] / float64(len(p.loss))
	}
	if math.Abs(mean-2) > 1e-9 || f(3) != 0 || !(f(3.2) < f(3.9)) {
		t.Errorf("the importance has the mean %v, want 1 for each aim; it is %v, %v and %v at 3, 3.2 and 3.9", mean, f(3), f(3.2), f(3.9))
	}
}
