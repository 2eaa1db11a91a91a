package credit_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling"
)

func modelOf(t *testing.T, p *credit.Portfolio) sampling.Model {
	t.Helper()
	m, err := p.Model()
	must(t, err)
	return m
}

func sampleOf(t *testing.T, level float64, exposures ...credit.Exposure) *sampling.Sample {
	t.Helper()
	s, err := adaptive.Run(t.Context(), modelOf(t, &credit.Portfolio{Exposures: exposures}), adaptive.Settings{Level: level, N: 40_000, Seed: 1})
	must(t, err)
	return s
}

func TestSmallBooks(t *testing.T) {
	loan := credit.Exposure{EAD: 100, PD: 0.02, LGD: 0.6, Rho: 0.2}
	pair := func(rho float64) []credit.Exposure {
		return slices.Repeat([]credit.Exposure{{EAD: 1, PD: 0.02, LGD: 1, Rho: rho}}, 2)
	}
	for name, c := range map[string]struct {
		exposures      []credit.Exposure
		p, vaR, es, ec float64
	}{
		"one loan":           {[]credit.Exposure{loan}, 0.99, 60, 60, 58.8},
		"and one in default": {[]credit.Exposure{loan, {EAD: 30, PD: 1, LGD: 1}}, 0.95, 30, 54, -1.2},
		"and empty ones":     {[]credit.Exposure{loan, {EAD: 9, LGD: 1}, {PD: 0.5, LGD: 1}, {EAD: 9, PD: 0.5}}, 0.99, 60, 60, 58.8},
		"only empty ones":    {[]credit.Exposure{{EAD: 9, LGD: 1}}, 0.99, 0, 0, 0},
		"independent pair":   {pair(0), 0.99, 1, 1.04, 0.96},
		"comonotone pair":    {pair(1), 0.99, 2, 2, 1.96},
	} {
		t.Run(name, func(t *testing.T) {
			s := sampleOf(t, c.p, c.exposures...)
			agree(t, "VaR", s.VaR, c.p, c.vaR, 0)
			agree(t, "ES", s.ES, c.p, c.es, 0.02*c.es)
			agree(t, "EC", s.EC, c.p, c.ec, 0)
		})
	}
}

func TestDecimalLossesAddExactly(t *testing.T) {
	s := sampleOf(t, 0.98, credit.Exposure{EAD: 0.1, PD: 0.1, LGD: 1}, credit.Exposure{EAD: 0.2, PD: 0.1, LGD: 1}, credit.Exposure{EAD: 0.3, PD: 0.1, LGD: 1})
	agree(t, "TailProb", s.TailProb, 0.3, 0.019, 0.001)
}

func TestTinyAndHugeExposuresAddUp(t *testing.T) {
	var p credit.Portfolio
	var want float64
	for range 100 {
		for ead := 1.0; ead <= 1e12; ead *= 10 {
			p.Exposures = append(p.Exposures, credit.Exposure{EAD: ead, PD: 0.5, LGD: 0.25, Rho: 0.5})
			want += ead / 4
		}
	}
	if got := modelOf(t, &p).Loss([]float64{-20}, rand.New(rand.NewPCG(1, 2))); got != want {
		t.Errorf("the loss when all default is %.2f, want %.2f", got, want)
	}
}

func TestTinyPDIsNotRoundedAway(t *testing.T) {
	const obligors, n, pd = 10_000, 50_000, 1e-7
	p := &credit.Portfolio{Exposures: slices.Repeat([]credit.Exposure{{EAD: 1, PD: pd, LGD: 1}}, obligors)}
	s, err := sampling.Run(t.Context(), modelOf(t, p), sampling.Settings{N: n, Seed: 1})
	must(t, err)
	agree(t, "TailProb", s.TailProb, 0, -math.Expm1(obligors*math.Log1p(-pd)), 2e-4)
}

// A row of the identity, times sqrt(rho), is the sector form.
func TestLoadingsAgreeWithSectors(t *testing.T) {
	dir := caseDir("sectors")
	p, err := credit.ReadFiles(dir+"/portfolio.csv", dir+"/factors.csv")
	must(t, err)
	for i := range p.Exposures {
		e := &p.Exposures[i]
		e.Loadings = make([]float64, len(p.Factors.Names))
		e.Loadings[slices.Index(p.Factors.Names, e.Sector)], e.Rho = math.Sqrt(e.Rho), 0
	}
	s, err := adaptive.Run(t.Context(), modelOf(t, p), adaptive.Settings{N: 20_000, Seed: 1})
	must(t, err)
	agree(t, "ES", s.ES, 0.999, loadCase(t, dir).at(0.999).ES, 5)
}

// Two returns with correlation r are both negative with probability
// 1/4 + asin(r)/2π, and here r = a'Cb.
func TestLoadingsOnCorrelatedFactors(t *testing.T) {
	p := &credit.Portfolio{
		Factors: &credit.Factors{Names: []string{"unused", "a", "b"}, Corr: [][]float64{{1, 0.2, 0.1}, {0.2, 1, 0.5}, {0.1, 0.5, 1}}},
		Exposures: []credit.Exposure{
			{EAD: 1, PD: 0.5, LGD: 1, Loadings: []float64{0, 0.8, -0.8}},
			{EAD: 1, PD: 0.5, LGD: 1, Loadings: []float64{0, 0.9, 0.1}},
		},
	}
	s, err := sampling.Run(t.Context(), modelOf(t, p), sampling.Settings{N: 100_000, Seed: 1})
	must(t, err)
	agree(t, "TailProb", s.TailProb, 1, 0.25+math.Asin(0.32)/(2*math.Pi), 0.002)
	agree(t, "TailProb", s.TailProb, 0, 0.75-math.Asin(0.32)/(2*math.Pi), 0.002)
}

func TestSameBitsForAnyWorkers(t *testing.T) {
	model := loadCase(t, caseDir("sectors")).model
	var want []float64
	for _, workers := range []int{1, 2, 7} {
		s, err := adaptive.Run(t.Context(), model, adaptive.Settings{RelErr: 0.003, Seed: 3, Workers: workers})
		must(t, err)
		var got []float64
		for loss, logWeight := range s.Draws() {
			got = append(got, loss, logWeight)
		}
		if want == nil {
			want = got
		}
		if len(got) == 0 || !reflect.DeepEqual(got, want) {
			t.Errorf("%d workers give other draws than 1", workers)
		}
	}
}

func TestScenariosDoNotAllocate(t *testing.T) {
	spec, err := sampling.SpecOf(loadCase(t, caseDir("sectors")).model)
	must(t, err)
	evaluate, err := spec.NewEvaluator()
	must(t, err)
	const n = 64
	b := &sampling.Batch{Z: numeric.Matrix(n, spec.Dim), Rand: rand.New(rand.NewPCG(1, 2)), Loss: make([]float64, n), LogRatio: make([]float64, n)}
	if allocs := testing.AllocsPerRun(5, func() { must(t, evaluate(t.Context(), b)) }); allocs > 1 {
		t.Errorf("a batch of %d allocates %v times", n, allocs)
	}
}

// uncorrelated returns the sectors case with every rho set to 0.
func uncorrelated(t *testing.T) *credit.Portfolio {
	p, err := credit.ReadFiles(caseDir("sectors")+"/portfolio.csv", "")
	must(t, err)
	for i := range p.Exposures {
		p.Exposures[i].Rho = 0
	}
	return p
}
