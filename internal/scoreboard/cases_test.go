package scoreboard

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/problems"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
	"github.com/tailrisk-go/tailrisk/splitting"
)

// A standard normal loss at 99.9%.
var (
	normalLoss    = sampling.Func(10, problems.Linear)
	normalFigures = []figure{{name: "VaR", truth: 3.090232, crudeSD: 9.387}, {name: "ES", truth: 3.367090, crudeSD: 12.015}, {name: "EC", truth: 3.090232, crudeSD: 9.334}}
	gammaSum      = marginal.Gamma{Alpha: 30, Beta: 1} // of ten gamma(3, 1)
)

func samplingEntries() []entry {
	far := gammaSum.TailQuantile(1e-10)
	return []entry{
		{"crude, ten normals", 100_000, 200, normalFigures, func(t *testing.T, n int, seed uint64) ([]ci.Estimate, error) {
			s, err := sampling.Run(t.Context(), normalLoss, sampling.Settings{N: n, Seed: seed})
			if err != nil {
				return nil, err
			}
			return measures(0.999, s.VaR, s.ES, s.EC)
		}},
		{"twisted, ten gammas at 1e-10", 10_000, 200, probability(1e-10), func(t *testing.T, n int, seed uint64) ([]ci.Estimate, error) {
			s, err := sampling.RunSum(t.Context(), []sampling.Term{sampling.GammaTerm(3, 1).Repeat(10)}, sampling.Settings{N: n, Seed: seed, Thresholds: []float64{far}})
			if err != nil {
				return nil, err
			}
			return measures(far, s.TailProb)
		}},
	}
}

func seedsFor(p problems.Problem) int {
	if p.Dim >= 1000 {
		return 40
	}
	return 200
}

func adaptiveEntries() []entry {
	entries := []entry{{"ten normals", 20_000, 200, normalFigures, func(t *testing.T, n int, seed uint64) ([]ci.Estimate, error) {
		s, err := adaptive.Run(t.Context(), normalLoss, adaptive.Settings{N: n, Seed: seed})
		if err != nil {
			return nil, err
		}
		return measures(0.999, s.VaR, s.ES, s.EC)
	}}}
	add := func(p problems.Problem, seeds int) {
		entries = append(entries, entry{p.Name, 45_000, seeds, probability(p.Truth), func(t *testing.T, n int, seed uint64) ([]ci.Estimate, error) {
			r, err := adaptive.Probability(t.Context(), sampling.Func(p.Dim, p.Loss), p.Threshold, adaptive.Settings{N: n, Seed: seed})
			return []ci.Estimate{r.Estimate}, err
		}})
	}
	for _, p := range problems.Reliability() {
		add(p, seedsFor(p))
	}
	for _, p := range problems.Assorted() {
		add(p, 50)
	}
	return entries
}

func splittingEntries() (entries []entry) {
	for _, p := range problems.Reliability() {
		entries = append(entries, entry{p.Name, 45_000, seedsFor(p), probability(p.Truth), func(t *testing.T, n int, seed uint64) ([]ci.Estimate, error) {
			r, err := splitting.Probability(t.Context(), sampling.Func(p.Dim, p.Loss), p.Threshold, splitting.Settings{N: n, Seed: seed})
			return []ci.Estimate{r.Estimate}, err
		}})
	}
	return append(entries, entry{"ten normals", 20_000, 200, normalFigures[:2], func(t *testing.T, n int, seed uint64) ([]ci.Estimate, error) {
		s, err := splitting.Run(t.Context(), normalLoss, splitting.Settings{N: n, Seed: seed})
		if err != nil {
			return nil, err
		}
		return measures(0.999, s.VaR, s.ES)
	}})
}

func condmcEntries() []entry {
	of := func(name string, sum condmc.Sum, figures []figure, ask func(*condmc.Sample) ([]ci.Estimate, error)) entry {
		return entry{name, 10_000, 200, figures, func(t *testing.T, n int, seed uint64) ([]ci.Estimate, error) {
			s, err := condmc.Run(t.Context(), sum, condmc.Settings{N: n, Seed: seed})
			if err != nil {
				return nil, err
			}
			return ask(s)
		}}
	}
	beyond := func(x float64) func(*condmc.Sample) ([]ci.Estimate, error) {
		return func(s *condmc.Sample) ([]ci.Estimate, error) { return measures(x, s.TailProb) }
	}
	lognormals := condmc.IID(10, marginal.LogNormal{Sigma: 1})
	return []entry{
		of("ten lognormals", lognormals, []figure{{name: "VaR", truth: 58.98140}, {name: "ES", truth: 71.44167}},
			func(s *condmc.Sample) ([]ci.Estimate, error) { return measures(0.999, s.VaR, s.ES) }),
		of("ten lognormals at 15", lognormals, []figure{{name: "density", truth: 0.07166679}},
			func(s *condmc.Sample) ([]ci.Estimate, error) { return measures(15, s.Density) }),
		of("ten lognormals at 9e-7", lognormals, probability(9.120443e-7), beyond(200)),
		of("ten Paretos at 0.013", condmc.IID(10, marginal.Lomax{Lambda: 1, Alpha: 1.5}), probability(1.285534e-2), beyond(100)),
		of("ten gammas at 1e-10", condmc.IID(10, marginal.Gamma{Alpha: 3, Beta: 1}), probability(1e-10), beyond(gammaSum.TailQuantile(1e-10))),
	}
}

func creditEntries(t *testing.T) (entries []entry) {
	for _, name := range []string{"sectors", "bank", "islands", "student", "lumpy"} {
		dir := "../../testdata/credit/" + name
		var exact struct {
			DoF    float64
			Levels []struct {
				Level, VaR, ES float64
				CrudeSD        float64 `json:"es_crude_sd"`
			}
		}
		data, err := os.ReadFile(dir + "/exact.json")
		if err == nil {
			err = json.Unmarshal(data, &exact)
		}
		if err != nil {
			t.Fatal(err)
		}
		p, err := credit.ReadFiles(dir+"/portfolio.csv", dir+"/factors.csv")
		if err != nil {
			t.Fatal(err)
		}
		p.DoF = exact.DoF
		for _, l := range exact.Levels {
			if math.Abs(l.Level-0.999) > 1e-9 {
				continue
			}
			figures := []figure{{name: "VaR", truth: l.VaR, discrete: true}, {name: "ES", truth: l.ES, crudeSD: l.CrudeSD}}
			entries = append(entries, entry{name, 50_000, 200, figures, func(t *testing.T, n int, seed uint64) ([]ci.Estimate, error) {
				r, err := credit.Run(t.Context(), p, credit.Settings{N: n, Seed: seed})
				if err != nil {
					return nil, fmt.Errorf("%s: %w", name, err)
				}
				return []ci.Estimate{r.Levels[0].VaR, r.Levels[0].ES}, nil
			}})
		}
	}
	return entries
}
