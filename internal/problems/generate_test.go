package problems

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/trial"
)

// The formulas are the same at any depth, so crude sampling checks them at a mild one.
func TestEventsHaveTheirChances(t *testing.T) {
	const n = 20_000
	for seed := range uint64(120) {
		g := generator{rand.New(rand.NewPCG(seed, 1)), new(int)}
		e := g.tree(0.02, int(seed%3))
		if e.dim > 200 {
			continue
		}
		z, hits := make([]float64, e.dim), 0.0
		for range n {
			for j := range z {
				z[j] = g.NormFloat64()
			}
			hits += step(e.margin(z, g.Rand) > 0)
		}
		if err := trial.Agrees(hits/n, math.Sqrt(e.chance/n), e.chance, e.chance/3); err != nil {
			t.Errorf("%s: %v", e.name, err)
		}
	}
}

func TestGeneratedProblemsSpanTheirRange(t *testing.T) {
	fewest, most, rarest, commonest := mostInputs, 0, 1.0, 0.0
	for seed := range uint64(200) {
		p := Generate(seed)
		if again := Generate(seed); again.Name != p.Name || again.Truth != p.Truth {
			t.Fatalf("%s came again as %s", p.Name, again.Name)
		}
		fewest, most = min(fewest, p.Dim), max(most, p.Dim)
		if p.Level == 0 {
			rarest, commonest = min(rarest, p.Truth), max(commonest, p.Truth)
		}
	}
	if fewest != 1 || most < 1500 || most > mostInputs || rarest > 1e-11 || commonest < 5e-4 {
		t.Errorf("from %d to %d inputs, and tails from %.2g to %.2g", fewest, most, rarest, commonest)
	}
}

// These were worked out apart from the formulas here.
func TestFixedTruths(t *testing.T) {
	want := map[string]float64{
		"pumps": 2.331778e-5, "few pumps": 1.517238e-5, "valve": 1.582788e-5, "shock": 1.926286e-5, "jump": 4.057, "rarer jump": 5.2093,
		"maximum": 5.732868e-5, "switches": 8.275133e-6, "fifth of thirty": 1.616146e-5,
	}
	for _, p := range append(Hidden(), Scattered()[:3]...) {
		if !(math.Abs(p.Truth/want[p.Name]-1) < 1e-6+2e-4*step(p.Level > 0)) {
			t.Errorf("%s: %v, want %v", p.Name, p.Truth, want[p.Name])
		}
	}
}
