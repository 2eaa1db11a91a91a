package book

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/special"
	"github.com/tailrisk-go/tailrisk/internal/trial"
)

type row = portfolio.Exposure

func build(t testing.TB, p *portfolio.Portfolio) (*Book, Exact) {
	t.Helper()
	if err := p.Check(); err != nil {
		t.Fatal(err)
	}
	b, exact, err := New(p)
	if err != nil {
		t.Fatal(err)
	}
	return b, exact
}

// kinds change the ith of some plain loans into each kind of row.
var kinds = map[string]func(i int, e *row){
	"plain":      func(int, *row) {},
	"facilities": func(i int, e *row) { e.Obligor, e.Rho = fmt.Sprint(e.Sector, i/8), 0.2 },
	"pools":      func(i int, e *row) { e.Count = 1 + i*i },
	"random":     func(i int, e *row) { e.LGDStdDev = 0.2 },
	"tied":       func(i int, e *row) { e.LGDStdDev, e.LGDRho = 0.1+0.05*float64(i%5), 0.1*float64(i%9) },
	"steep": func(i int, e *row) {
		e.LGD, e.LGDStdDev, e.LGDRho, e.Rho = 0.45, 0.4+0.02*float64(i%4), 0.2, 0.1*float64(i%10)
	},
	"all at once": func(i int, e *row) {
		switch e.LGDStdDev, e.LGDRho = 0.15*float64(i%3), 0.3; {
		case i%10 == 0:
			e.PD, e.Count = 1, i
		case i%7 == 0:
			e.Count = 40 * i
		default:
			e.Obligor, e.Rho = fmt.Sprint(e.Sector, i/8), 0.2
		}
	},
}

func portfolioOf(kind string, dof float64, loadings bool) *portfolio.Portfolio {
	p := &portfolio.Portfolio{DoF: dof, UnconditionalLGD: true, SeparateLGDs: true, Factors: &portfolio.Factors{Names: []string{"a", "b"}, Corr: [][]float64{{1, 0.4}, {0.4, 1}}}}
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 60 {
		e := row{ID: fmt.Sprint(i), Sector: p.Factors.Names[i%2], EAD: 1 + 9*rng.Float64(), PD: math.Pow(10, -1-2*rng.Float64()), LGD: 0.3 + 0.3*rng.Float64(), Rho: 0.3 * rng.Float64()}
		if kinds[kind](i, &e); loadings {
			e.Loadings = []float64{math.Sqrt(e.Rho) * 0.7, math.Sqrt(e.Rho) * 0.1 * float64(i/8-3)}
			e.Rho = 0
		}
		p.Exposures = append(p.Exposures, e)
	}
	return p
}

// eachBook runs f on every kind of row, under both copulas and in both forms.
func eachBook(t *testing.T, f func(t *testing.T, p *portfolio.Portfolio)) {
	for _, kind := range slices.Sorted(maps.Keys(kinds)) {
		t.Run(kind, func(t *testing.T) {
			f(t, portfolioOf(kind, 0, false))
			f(t, portfolioOf(kind, 5, true))
			if kind == "all at once" {
				for _, dof := range []float64{0, 5} {
					p := portfolioOf(kind, dof, dof == 0)
					p.Given, p.SeparateLGDs, p.UnconditionalLGD = map[string]float64{"b": -1.5}, false, false
					f(t, p)
				}
			}
		})
	}
	for name, p := range migrating() {
		t.Run(name, func(t *testing.T) { f(t, p) })
	}
}

// draws returns batches·Width losses, at inputs that z fills in.
func draws(b *Book, batches int, z func(z []float64, rng *rand.Rand)) (losses []float64) {
	rng, s, d, inputs := rand.New(rand.NewPCG(3, 4)), b.NewScenarios(), b.NewDrawer(), numeric.Matrix(kernel.Width, b.Dim)
	for range batches {
		for i := range inputs {
			z(inputs[i], rng)
			s.Salts.Set(i, rng.Uint64())
		}
		s.Set(inputs)
		for _, units := range d.Draw(s, nil, nil) {
			losses = append(losses, units/b.PerUnit)
		}
	}
	return losses
}

func stressed(z []float64, _ *rand.Rand) { copy(z, []float64{-2.5, 0.5, -1, 0.3, -1.2, 0.7}) }

func standard(z []float64, rng *rand.Rand) {
	for j := range z {
		z[j] = rng.NormFloat64()
	}
}

func agree(t *testing.T, name string, terms []float64, want float64) {
	t.Helper()
	mean, sd := stat.MeanStdDev(terms, nil)
	if err := trial.Agrees(mean, sd/math.Sqrt(float64(len(terms))), want, 0.03*want); err != nil {
		t.Errorf("%s: %v", name, err)
	}
}

// These are what give the control its mean of 0.
func TestMomentsAreThoseOfTheDraws(t *testing.T) {
	eachBook(t, func(t *testing.T, p *portfolio.Portfolio) {
		b, exact := build(t, p)
		s, m, z := b.NewScenarios(), new(Moments), make([]float64, b.Dim)
		stressed(z, nil)
		s.Set([][]float64{z})
		if b.NewDrawer().Moments(s, m); m.Exact&1 == 0 {
			t.Errorf("the moments are not exact: the misfit is %v", b.misfit)
		}
		losses := draws(b, 500, stressed)
		agree(t, "mean", losses, m.Mean[0]/b.PerUnit)
		for i, loss := range losses {
			losses[i] = math.Pow(loss-m.Mean[0]/b.PerUnit, 2)
		}
		if m.ExactSD {
			agree(t, "variance", losses, math.Pow(m.SD[0]/b.PerUnit, 2))
		}
		agree(t, "expected loss", draws(b, 300, standard), exact.ExpectedLoss)
	})
}

func TestMeanGivenTheFactorAgreesWithQuadrature(t *testing.T) {
	for kind := range kinds {
		p := portfolioOf(kind, 0, false)
		p.Factors = nil
		b, _ := build(t, p)
		s, m, inputs := b.NewScenarios(), new(Moments), [][]float64{{-5.1}, {-3.3}, {-1.9}}
		s.Set(inputs)
		b.NewDrawer().Moments(s, m)
		for i, z := range inputs {
			var want float64
			for _, e := range p.Exposures {
				share := e.LGD
				if e.LGDStdDev > 0 {
					law := special.NewBeta(betaShapes(e.LGD, e.LGDStdDev*e.LGDStdDev))
					share, _ = numeric.Integrate(func(eta float64) float64 {
						return normal.Density(eta) * law.Quantile(normal.LogTails(-math.Sqrt(e.LGDRho)*z[0]+math.Sqrt(1-e.LGDRho)*eta))
					}, 1e-8, -7, 0, 7)
				}
				want += e.TotalEAD() * share * normal.CDF((normal.Quantile(e.PD)-math.Sqrt(e.Rho)*z[0])/math.Sqrt(1-e.Rho))
			}
			if got := m.Mean[i] / b.PerUnit; math.Abs(got/want-1) > 1e-5 {
				t.Errorf("%s at %v: the mean is %v, want %v", kind, z, got, want)
			}
		}
	}
}

func TestLGDCurvesFollowTheBetaLaw(t *testing.T) {
	var laws lgdLaws
	rng := rand.New(rand.NewPCG(5, 6))
	for range 150 {
		mean := 1 / (1 + math.Exp(1.5*rng.NormFloat64()))
		sd := math.Sqrt(mean*(1-mean)) * (0.01 + 0.94*rng.Float64())
		l, exact := laws.of(mean, sd), special.NewBeta(betaShapes(mean, sd*sd))
		var bias, absolute float64
		for score := -4.0; score < 6; score += 0.02 { // a downturn has the scores about 1
			off := l.at(float32(place(score))) - exact.Quantile(normal.LogTails(score))
			bias, absolute = bias+off*normal.Density(score-1)*0.02, absolute+math.Abs(off)*normal.Density(score-1)*0.02
		}
		if math.Abs(bias) > 2e-5*mean || absolute > 3e-4*mean {
			t.Errorf("mean %v, deviation %v, %d curves: off by %.2g of the mean, and %.2g on the whole", mean, sd, len(l.curves), absolute/mean, bias/mean)
		}
	}
}

func TestBooksPair(t *testing.T) {
	tail := func(z []float64, rng *rand.Rand) { standard(z, rng); z[0] -= 2 }
	eachBook(t, func(t *testing.T, p *portfolio.Portfolio) {
		for i := 0; i < len(p.Exposures); i += 3 {
			p.Exposures[i].ID = ""
		}
		b, _ := build(t, p)
		base, variant := draws(b, 10, tail), *p
		variant.Exposures = slices.Clone(p.Exposures)
		slices.Reverse(variant.Exposures)
		if b, _ = build(t, &variant); !slices.Equal(draws(b, 10, tail), base) {
			t.Error("the order of the rows changes the losses")
		}
		for _, i := range []int{0, 7, 21, 59} {
			if p.Valued() {
				break // a row may gain
			}
			variant.Exposures = slices.Delete(slices.Clone(p.Exposures), i, i+1)
			if p.Exposures[i].Count > 2 { // one loan fewer
				variant.Exposures = slices.Clone(p.Exposures)
				if variant.Exposures[i].Count--; p.Exposures[i].LGDStdDev > 0 {
					continue // the average of many shares is drawn anew
				}
			}
			b, _ = build(t, &variant)
			for k, loss := range draws(b, 10, tail) {
				if loss > base[k] {
					t.Fatalf("without a loan of row %d, the loss rises from %v to %v", i, base[k], loss)
				}
			}
		}
	})
}

func TestSubsetsKeepEveryLoss(t *testing.T) {
	eachBook(t, func(t *testing.T, p *portfolio.Portfolio) {
		b, _ := build(t, p)
		marked := slices.Repeat([]bool{true, false, false}, len(b.Names()))
		some, rest := b.Select(marked), b.Without(marked)
		total := draws(some, 2, stressed)
		if floats.Add(total, draws(rest, 2, stressed)); !floats.EqualApprox(total, draws(b, 2, stressed), 1e-12) {
			t.Error("the two books do not add up to the whole")
		}
	})
}

func TestSharedLGDsHaveTheirVariance(t *testing.T) {
	p := &portfolio.Portfolio{UnconditionalLGD: true}
	for i := range 8 {
		p.Exposures = append(p.Exposures, row{Obligor: fmt.Sprint(i % 2), EAD: float64(1 + i), PD: []float64{0.9, 0.6, 1}[i%3], LGD: 0.4, LGDStdDev: 0.1 + 0.05*float64(i), LGDRho: 0.1, Rho: 0.1})
	}
	b, _ := build(t, p)
	s, m := b.NewScenarios(), new(Moments)
	s.Set([][]float64{{-2.5}})
	b.NewDrawer().Moments(s, m)
	squares := draws(b, 2000, stressed)
	for i, loss := range squares {
		squares[i] = math.Pow(loss-m.Mean[0]/b.PerUnit, 2)
	}
	agree(t, "variance", squares, math.Pow(m.SD[0]/b.PerUnit, 2))
}

func TestLGDGivenDefaultKeepsTheExpectedLoss(t *testing.T) {
	for _, kind := range []string{"tied", "steep"} {
		p := portfolioOf(kind, 0, false)
		p.UnconditionalLGD = false
		b, exact := build(t, p)
		if math.Abs(exact.ExpectedLoss/UntiedLoss(p)-1) > 2e-6 {
			t.Errorf("%s: the expected loss is %v, want %v", kind, exact.ExpectedLoss, UntiedLoss(p))
		}
		agree(t, kind, draws(b, 4000, standard), UntiedLoss(p))
	}
}

func TestWidenedFactorsKeepTheirLaw(t *testing.T) {
	c := [][]float64{{1, 0.5, 0.3}, {0.5, 1, 0.6}, {0.3, 0.6, 1}}
	p := &portfolio.Portfolio{Factors: &portfolio.Factors{Names: []string{"a", "b", "c"}, Corr: c}}
	in := func(sectors ...string) *portfolio.Portfolio {
		q := p.With(nil)
		for _, sector := range sectors {
			q.Exposures = append(q.Exposures, row{Sector: sector, EAD: 1, PD: 0.1, LGD: 1, Rho: 0.1})
		}
		return q
	}
	narrow, err := NewFamily(in("b"))
	if err != nil {
		t.Fatal(err)
	}
	wide, err := narrow.Widened(in("a", "c"))
	if err != nil || wide.Dim != 3 || wide.Root[0][0] != narrow.Root[0][0] {
		t.Fatalf("got %+v, %v", wide.Factors, err)
	}
	for i, k := range wide.Used {
		for j, l := range wide.Used {
			if got := floats.Dot(wide.Root[i], wide.Root[j]); math.Abs(got-c[k][l]) > 1e-12 {
				t.Errorf("factors %d and %d have the covariance %v, want %v", k, l, got, c[k][l])
			}
		}
	}
}
