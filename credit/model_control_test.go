package credit

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/stat"
)

// granular returns a one-factor book of many small loans.
func granular(rho float64) *Portfolio {
	p, rng := &Portfolio{}, rand.New(rand.NewPCG(1, 2))
	for range 1500 {
		p.Exposures = append(p.Exposures, Exposure{EAD: 1 + 3*rng.Float64(), PD: math.Pow(10, -1.5-2*rng.Float64()), LGD: 0.5, Rho: rho})
	}
	return p
}

func TestTablesGiveTheConditionalMoments(t *testing.T) {
	for _, rho := range []float64{0.05, 0.2, 0.5, 0.9, 0.999} {
		p := granular(rho)
		b, err := newBook(p.inner())
		if err != nil {
			t.Fatal(err)
		}
		m := newMoments(b)
		if m.tables == nil {
			if rho <= 0.5 {
				t.Errorf("rho %v: no tables", rho)
			}
			continue
		}
		s, unit := newScenarios(b), b.largest/b.perUnit
		for z := -7.0; z < 0; z += 0.173 {
			var mean, variance float64
			for _, e := range p.Exposures {
				q := normal.CDF((normal.Quantile(e.PD) - math.Sqrt(rho)*z) / math.Sqrt(1-rho))
				mean, variance = mean+e.EAD*e.LGD*q, variance+math.Pow(e.EAD*e.LGD, 2)*q*(1-q)
			}
			s.condition([]float64{z})
			gotMean, gotVariance, ok := m.lookUp(s.x)
			if !ok || math.Abs(gotMean*unit/mean-1) > 1e-5 || math.Abs(gotVariance*unit*unit-variance) > 1e-4*(1+variance) {
				t.Fatalf("rho %v, factor %v: moments %v, %v, want %v, %v", rho, z, gotMean*unit, gotVariance*unit*unit, mean, variance)
			}
		}
	}
}

func TestControlHasMeanZeroAndFollowsTheExcess(t *testing.T) {
	const n = 20_000
	for _, dof := range []float64{0, 6} {
		p := granular(0.2)
		p.DoF = dof
		model, err := p.Model()
		if err != nil {
			t.Fatal(err)
		}
		spec, _ := sampling.SpecOf(model)
		evaluate, _ := spec.NewEvaluator()
		z := make([]float64, spec.Dim)
		z[len(z)-1] = -3
		batch := &sampling.Batch{Loss: make([]float64, n), LogRatio: make([]float64, n), Rand: rand.New(rand.NewPCG(3, 4))}
		for range n {
			batch.Z = append(batch.Z, z)
		}
		if err := evaluate(t.Context(), batch); err != nil || !spec.Control {
			t.Fatalf("control %v, error %v", spec.Control, err)
		}
		target := stat.Mean(batch.Loss, nil) // where the excess is least linear
		batch.Targets = []float64{target}
		for range n {
			batch.Control = append(batch.Control, []float64{0})
		}
		if err := evaluate(t.Context(), batch); err != nil {
			t.Fatal(err)
		}
		control, excess := make([]float64, n), make([]float64, n)
		for i := range n {
			control[i], excess[i] = batch.Control[i][0], max(batch.Loss[i]-target, 0)
		}
		mean, sd := stat.MeanStdDev(control, nil)
		if r := stat.Correlation(control, excess, nil); math.Abs(mean) > 4*sd/math.Sqrt(n) || !(r > 0.95) {
			t.Errorf("dof %v: mean %v ± %v, correlation %v", dof, mean, sd/math.Sqrt(n), r)
		}
	}
}

// The sketch leaves nearly all scenarios to the main run.
func TestGranularBookIsTunedOnItsSketch(t *testing.T) {
	model, err := granular(0.2).Model()
	if err != nil {
		t.Fatal(err)
	}
	tuning, err := adaptive.Tune(t.Context(), model, adaptive.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	if tuning.Calls > 3000 || tuning.Steps[0].Calls != 0 {
		t.Errorf("tuning took %d scenarios, and its first step %d", tuning.Calls, tuning.Steps[0].Calls)
	}
}
