package credit_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/floats"
)

func contributions(t *testing.T, p *credit.Portfolio, column string, level float64, n int, seed uint64) []sampling.Contribution {
	t.Helper()
	m, err := p.ModelBy(column)
	must(t, err)
	s, err := adaptive.Run(t.Context(), m, adaptive.Settings{Level: level, N: n, Seed: seed})
	must(t, err)
	parts, err := s.Contributions(t.Context(), level)
	must(t, err)
	return parts
}

// mixedBook has a row of every kind.
func mixedBook() *credit.Portfolio {
	p := bookOf([]credit.Exposure{
		{ID: "a", Obligor: "A", EAD: 50, PD: 0.01, LGD: 0.5, Rho: 0.1, Sector: "s"},
		{ID: "b", EAD: 1, PD: 0.05, LGD: 0.4, Rho: 0.02, Count: 500, Sector: "r"},
		{ID: "c", Obligor: "A", EAD: 30, PD: 0.1, LGD: 0.5, Rho: 0.1, LGDStdDev: 0.2, LGDRho: 0.3, Sector: "s"},
		{EAD: 2, PD: 1, LGD: 0.3, Count: 3},
		{EAD: 9, PD: 1, LGD: 0.3, LGDStdDev: 0.1, LGDRho: 0.5},
		{EAD: 3, PD: 0.2, LGD: 0.3, LGDStdDev: 0.3, Count: 4},
		{EAD: 0.1, PD: 0.1, LGD: 0.3, Rho: 0.03, LGDStdDev: 0.2, LGDRho: 0.2, Count: 700},
		{EAD: 5, LGD: 1},
	}, loans(20, 1, 0.05, 0.1), slices.Repeat([]credit.Exposure{{EAD: 1, PD: 0.1, LGD: 0.5, Rho: 0.2, LGDStdDev: 0.25, LGDRho: 0.4}}, 40))
	p.LabelNames = []string{"Region"}
	for i := range p.Exposures {
		p.Exposures[i].Labels = []string{fmt.Sprint(2 - i%3)}
	}
	return p
}

func TestPartsAreNamedInOrder(t *testing.T) {
	p := mixedBook()
	p.Exposures = p.Exposures[:4]
	for column, want := range map[string][]string{
		"ID": {"a", "b", "c", "#4"}, "sector": {"s", "r", ""}, "Obligor": {"A", "b", "#4"}, "asset_class": {""}, "region": {"2", "1", "0"},
	} {
		m, err := p.ModelBy(column)
		must(t, err)
		if spec, _ := sampling.SpecOf(m); !slices.Equal(spec.Parts, want) {
			t.Errorf("by %s the parts are %q, want %q", column, spec.Parts, want)
		}
	}
	if _, err := p.ModelBy("desk"); err == nil || !strings.Contains(err.Error(), `"desk"`) || !strings.Contains(err.Error(), `"Region"`) {
		t.Errorf("an unknown column gives %v, want it and the known ones named", err)
	}
}

// SpecOf's evaluator checks that the parts add up.
func TestPartsLeaveTheLossesAlone(t *testing.T) {
	const n = 200
	p := mixedBook()
	m, err := p.ModelBy("id")
	must(t, err)
	spec, err := sampling.SpecOf(m)
	must(t, err)
	evaluate, err := spec.NewEvaluator()
	must(t, err)
	for _, targets := range [][]float64{nil, {60, 90}} {
		want := batchAt(t, modelOf(t, p), 0, n, targets...)
		b := &sampling.Batch{Z: want.Z, Rand: rand.New(rand.NewPCG(1, 2)), Targets: targets, Loss: make([]float64, n), LogRatio: make([]float64, n), Parts: numeric.Matrix(n, len(spec.Parts))}
		must(t, evaluate(t.Context(), b))
		if !slices.Equal(b.Loss, want.Loss) || !slices.Equal(b.LogRatio, want.LogRatio) {
			t.Errorf("aimed at %v, parts change the draws", targets)
		}
		if allocs := testing.AllocsPerRun(2, func() { must(t, evaluate(t.Context(), b)) }); allocs > 1 {
			t.Errorf("aimed at %v, a batch allocates %v times", targets, allocs)
		}
	}
}

// nameContributions returns the exact ES contribution of each loan of a book
// that suits lossLaw, from the law of the others given the factor.
func nameContributions(t *testing.T, p *credit.Portfolio, level float64, names int) []float64 {
	law, v := lossLaw(p), int(convolved(t, p, level).Levels[0].VaR)
	atom := (1 - level - floats.Sum(law[v+1:])) / law[v] // its share in the tail
	want := make([]float64, names)
	for i := range want {
		e := p.Exposures[i]
		loss, others := int(math.Round(e.EAD*e.LGD)), bookOf(p.Exposures[:i], p.Exposures[i+1:])
		const step = 0.25
		for x := -8.0; x <= 6; x += step {
			rest, tail := lawGiven(others, x), 0.0
			for l, mass := range rest {
				if l+loss > v {
					tail += mass
				} else if l+loss == v {
					tail += atom * mass
				}
			}
			want[i] += step * unit.Prob(x) * givenFactor(e, x) * tail * float64(loss) / (1 - level)
		}
	}
	return want
}

func TestSingleNamesOnLumpy(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	const level, names = 0.999, 5
	p := portfolioIn(t, caseDir("lumpy"))
	slices.SortStableFunc(p.Exposures, func(a, b credit.Exposure) int { return int(b.EAD*b.LGD - a.EAD*a.LGD) })
	got := contributions(t, p, "id", level, 20_000, 1)
	for i, want := range nameContributions(t, p, level, names) {
		if err := trial.Agrees(got[i].ES.Value, got[i].ES.StdErr, want, 0.05*want+0.5); err != nil {
			t.Errorf("%s: %v", got[i].Name, err)
		}
	}
}

var exactCases = []string{"bank", "islands", "lumpy", "sectors", "student"}

func TestSectorContributionsAgree(t *testing.T) {
	for _, name := range exactCases {
		c := loadCase(t, caseDir(name))
		want := c.at(0.999)
		for _, got := range contributions(t, c.portfolio, "sector", 0.999, 10_000, 1) {
			if err := trial.Agrees(got.ES.Value, got.ES.StdErr, want.BySector[got.Name], 0.02*want.ES); err != nil {
				t.Errorf("%s, %s: %v", name, got.Name, err)
			}
		}
	}
}

func TestSectorContributionsHold(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	var all []*trial.Tally
	for _, name := range exactCases {
		c, tallies := loadCase(t, caseDir(name)), map[string]*trial.Tally{}
		for sector, want := range c.at(0.999).BySector {
			tallies[sector] = &trial.Tally{Name: name + " " + sector, Truth: want, Slack: 5e-4}
		}
		for seed := range uint64(*seeds) {
			for _, got := range contributions(t, c.portfolio, "sector", 0.999, 30_000, seed) {
				e := got.ES
				tallies[got.Name].Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
			}
		}
		for _, sector := range slices.Sorted(maps.Keys(tallies)) {
			t.Log(tallies[sector])
			all = append(all, tallies[sector])
		}
	}
	must(t, trial.Hold(all...))
}
