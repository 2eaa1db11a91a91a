package credit_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

var (
	long  = flag.Bool("long", false, "run the tests of coverage, which take minutes")
	books = flag.String("books", "", "more folders with portfolio.csv and exact.json, separated by commas, for -long")
)

// An exactCase is a folder with a portfolio and its true figures.
type exactCase struct {
	model        sampling.Model
	ExpectedLoss float64 `json:"expected_loss"`
	Levels       []exactLevel
}

type exactLevel struct {
	Level, VaR, ES, EC float64
	CrudeSD            float64 `json:"es_crude_sd"`
}

func caseDir(name string) string { return filepath.Join("..", "testdata", "credit", name) }

func loadCase(t *testing.T, dir string) exactCase {
	t.Helper()
	var c exactCase
	data, err := os.ReadFile(filepath.Join(dir, "exact.json"))
	must(t, err)
	must(t, json.Unmarshal(data, &c))
	factors := filepath.Join(dir, "factors.csv")
	if _, err := os.Stat(factors); err != nil {
		factors = ""
	}
	p, err := credit.ReadFiles(filepath.Join(dir, "portfolio.csv"), factors)
	must(t, err)
	c.model, err = p.Model()
	must(t, err)
	return c
}

func (c exactCase) at(p float64) exactLevel {
	for _, l := range c.Levels {
		if l.Level == p {
			return l
		}
	}
	return exactLevel{VaR: math.NaN(), ES: math.NaN()}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func agree(t *testing.T, name string, measure func(float64) (ci.Estimate, error), at, want, limit float64) {
	t.Helper()
	e, err := measure(at)
	must(t, err)
	if err := trial.Agrees(e.Value, e.StdErr, want, limit); err != nil {
		t.Errorf("%s(%v): %v", name, at, err)
	}
}

func TestExactCasesAgree(t *testing.T) {
	for _, name := range []string{"sectors", "bank"} {
		t.Run(name, func(t *testing.T) {
			const n, p = 20_000, 0.999
			c := loadCase(t, caseDir(name))
			s, err := adaptive.Run(t.Context(), c.model, adaptive.Settings{N: n, Seed: 1})
			must(t, err)
			want := c.at(p)
			limit := want.CrudeSD / math.Sqrt(n*500)
			agree(t, "VaR", s.VaR, p, want.VaR, 2*limit)
			agree(t, "ES", s.ES, p, want.ES, limit)
			agree(t, "EC", s.EC, p, want.EC, 2*limit)
			if mean, err := s.Mean(); err != nil || math.Abs(mean.Value-c.ExpectedLoss) > 1e-6 {
				t.Errorf("expected loss = %v, %v, want %v", mean, err, c.ExpectedLoss)
			}
		})
	}
}

// score runs 200 seeds, and returns the tallies of VaR and ES and the variance
// reduction of ES.
func score(t *testing.T, name string, c exactCase, settings adaptive.Settings) (tallies []*trial.Tally, reduction float64) {
	want := c.at(settings.Level)
	v := &trial.Tally{Name: fmt.Sprint(name, " VaR ", want.Level), Truth: want.VaR, Slack: 1e-9 * want.VaR, Discrete: true}
	es := &trial.Tally{Name: fmt.Sprint(name, " ES ", want.Level), Truth: want.ES, Slack: 1e-6 * want.ES}
	for seed := range uint64(200) {
		settings.Seed = seed
		s, err := adaptive.Run(t.Context(), c.model, settings)
		must(t, err)
		for tally, measure := range map[*trial.Tally]func(float64) (ci.Estimate, error){v: s.VaR, es: s.ES} {
			e, err := measure(want.Level)
			must(t, err)
			tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
		}
	}
	reduction = math.Pow(want.CrudeSD/es.RMSE(), 2) / float64(settings.N)
	t.Logf("\n%v\n%v  variance reduction %.0f", v, es, reduction)
	return []*trial.Tally{v, es}, reduction
}

func TestIntervalsHold(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	var all []*trial.Tally
	for _, name := range []string{"sectors", "bank"} {
		tallies, reduction := score(t, name, loadCase(t, caseDir(name)), adaptive.Settings{Level: 0.999, N: 50_000})
		if all = append(all, tallies...); !(reduction >= 1000) {
			t.Errorf("%s: variance reduction %.0f, want at least 1,000", name, reduction)
		}
	}
	must(t, trial.Hold(all...))
}

func TestIntervalsHoldOnOtherBooks(t *testing.T) {
	if !*long || *books == "" {
		t.Skip("needs -long and -books")
	}
	var all []*trial.Tally
	for dir := range strings.SplitSeq(*books, ",") {
		tallies, _ := score(t, filepath.Base(dir), loadCase(t, dir), adaptive.Settings{Level: 0.999, N: 50_000})
		all = append(all, tallies...)
	}
	must(t, trial.Hold(all...))
}
