package splitting_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/splitting"
)

// down is 1 if each of three banks of four inputs has one above 3, and else 0.
func down(z []float64) float64 {
	if min(floats.Max(z[:4]), floats.Max(z[4:8]), floats.Max(z[8:12])) > 3 {
		return 1
	}
	return 0
}

var bankChance = 1 - math.Pow(normal.CDF(3), 4)

func TestFlatLossIsClimbedByScale(t *testing.T) {
	r, err := splitting.Probability(t.Context(), sampling.Func(12, down), 0.5, splitting.Settings{
		N: 150_000, Scenarios: 200, Payoff: func(z []float64) float64 { return z[0] },
	})
	must(t, err)
	chance := math.Pow(bankChance, 3)
	agree(t, "P", r.Estimate, chance, 0.1*chance)
	// The bank is safe only if its other three inputs are.
	conditional := math.Pow(normal.CDF(3), 3) * normal.Density(3) / bankChance
	agree(t, "E[z | A]", r.Conditional, conditional, 0.15)
	agree(t, "E[z·1_A]", r.Expectation, conditional*chance, 0.2*conditional*chance)

	var first float64
	for _, z := range r.Scenarios {
		if down(z) == 0 {
			t.Fatalf("the scenario %v is outside the event", z)
		}
		first += z[0] / 200
	}
	if len(r.Scenarios) != 200 || math.Abs(first-conditional) > 4*1.7/math.Sqrt(200) {
		t.Errorf("%d scenarios, whose first input has the mean %v", len(r.Scenarios), first)
	}
	if stages := r.Sample.Stages(); !(stages[0].Scale > 1) || stages[len(stages)-1].Scale != 1 || r.Sample.N() > 150_000 {
		t.Errorf("%d calls in the stages %v", r.Sample.N(), stages)
	}
}

func TestLevelOfAFlatLoss(t *testing.T) {
	const level = 0.999999
	s, err := splitting.Run(t.Context(), sampling.Func(12, down), splitting.Settings{Level: level, N: 150_000})
	must(t, err)
	es := math.Pow(bankChance, 3) / (1 - level)
	agree(t, "ES", get(t, s.ES, level), es, 0.1*es)
}
