package reduce

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// granular returns a one-factor book of many small loans.
func granular(change func(i int, e *portfolio.Exposure)) *portfolio.Portfolio {
	p, rng := &portfolio.Portfolio{}, rand.New(rand.NewPCG(1, 2))
	for i := range 1500 {
		e := portfolio.Exposure{EAD: 1 + 3*rng.Float64(), PD: math.Pow(10, -1.5-2*rng.Float64()), LGD: 0.5, Rho: 0.2}
		change(i, &e)
		p.Exposures = append(p.Exposures, e)
	}
	return p
}

func everyKind(i int, e *portfolio.Exposure) {
	e.LGDStdDev, e.LGDRho = 0.1*float64(i%3), 0.2
	switch {
	case i%300 == 0:
		e.EAD, e.Count = 0.5, i
	case i%100 == 1:
		e.PD = 1
	default:
		e.Obligor = fmt.Sprint(i / 3)
	}
}

func withGiants(i int, e *portfolio.Exposure) {
	everyKind(i, e)
	if i%500 == 5 {
		e.EAD = 300
	}
}

// books are those that have a control.
func books() map[string]*portfolio.Portfolio {
	student := granular(everyKind)
	student.DoF = 6
	return map[string]*portfolio.Portfolio{
		"plain": granular(func(int, *portfolio.Exposure) {}), "every kind": granular(everyKind), "t copula": student, "giants": granular(withGiants),
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func modelOf(t *testing.T, p *portfolio.Portfolio) sampling.Model {
	b, exact, err := book.New(p)
	must(t, err)
	return sampling.New(New(b, exact, portfolio.Partition{}, Variants{}).Spec())
}

func TestControlHasMeanZeroAndFollowsTheExcess(t *testing.T) {
	const n = 20_000
	for name, p := range books() {
		spec, err := sampling.SpecOf(modelOf(t, p))
		must(t, err)
		evaluate, err := spec.NewEvaluator()
		must(t, err)
		z := make([]float64, spec.Dim)
		z[len(z)-1] = -3
		b := &sampling.Batch{Z: slices.Repeat([][]float64{z}, n), Loss: make([]float64, n), LogRatio: make([]float64, n), Rand: rand.New(rand.NewPCG(3, 4))}
		must(t, evaluate(t.Context(), b))
		target := slices.Sorted(slices.Values(b.Loss))[n/2] // where the excess is least linear
		b.Targets, b.Control = []float64{target}, numeric.Matrix(n, 1)
		must(t, evaluate(t.Context(), b))
		control, excess := make([]float64, n), make([]float64, n)
		for i := range n {
			w := math.Exp(b.LogRatio[i])
			control[i], excess[i] = w*b.Control[i][0], w*max(b.Loss[i]-target, 0)
		}
		least := 0.95
		if name == "giants" { // their defaults are left to the twist
			least = 0.1
		}
		mean, sd := stat.MeanStdDev(control, nil)
		if r := stat.Correlation(control, excess, nil); math.Abs(mean) > 4*sd/math.Sqrt(n) || !(r > least) {
			t.Errorf("%s: mean %v ± %v, correlation %v", name, mean, sd/math.Sqrt(n), r)
		}
	}
}

// The sketch leaves nearly all scenarios to the main run.
func TestGranularBookIsTunedOnItsSketch(t *testing.T) {
	for name, p := range books() {
		tuning, err := adaptive.Tune(t.Context(), modelOf(t, p), adaptive.Settings{})
		must(t, err)
		if tuning.Calls > 4000 || tuning.Steps[0].Calls != 0 {
			t.Errorf("%s: tuning took %d scenarios, and its first step %d", name, tuning.Calls, tuning.Steps[0].Calls)
		}
	}
}

func TestSpecOfKeepsTheModel(t *testing.T) {
	p := granular(func(int, *portfolio.Exposure) {})
	b, exact, err := book.New(p)
	must(t, err)
	parts := portfolio.Partition{Of: make([]int32, len(p.Exposures))}
	for i := range p.Exposures {
		parts.Names, parts.Of[i] = append(parts.Names, fmt.Sprint(i)), int32(i)
	}
	model := sampling.New(New(b, exact, parts, Variants{}).Spec())
	spec, err := sampling.SpecOf(model)
	must(t, err)
	var stored [2][]byte
	for k, m := range []sampling.Model{model, sampling.New(spec)} {
		s, err := adaptive.Run(t.Context(), m, adaptive.Settings{RelErr: 0.003})
		must(t, err)
		stored[k], err = s.MarshalBinary()
		must(t, err)
	}
	if c := spec.Conditional; !slices.Equal(stored[0], stored[1]) || !c.PartMeans || !c.SketchSuffices {
		t.Errorf("the model that SpecOf describes, with %+v, gives other bits", c)
	}
}
