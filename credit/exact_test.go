package credit_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

var (
	long      = flag.Bool("long", false, "run the tests of coverage, which take minutes")
	books     = flag.String("books", "", "more folders with portfolio.csv and exact.json, separated by commas, for -long")
	scenarios = flag.Int("scenarios", 0, "those of each run with changes under -long; 0 for the default")
	seeds     = flag.Int("seeds", 200, "the runs of each case under -long; the limits on coverage suit 200")
)

// An exactCase is a folder with a portfolio and its true figures.
type exactCase struct {
	model            sampling.Model
	portfolio        *credit.Portfolio
	DoF, Persistence float64
	Years            int
	ExpectedLoss     float64 `json:"expected_loss"`
	Levels           []exactLevel
}

type exactLevel struct {
	Level, VaR, ES, EC float64
	CrudeSD            float64            `json:"es_crude_sd"`
	BySector           map[string]float64 `json:"es_by_sector"`
}

func caseDir(name string) string { return filepath.Join("..", "testdata", "credit", name) }

func loadCase(t *testing.T, dir string) exactCase {
	t.Helper()
	var c exactCase
	data, err := os.ReadFile(filepath.Join(dir, "exact.json"))
	must(t, err)
	must(t, json.Unmarshal(data, &c))
	c.portfolio = portfolioIn(t, dir)
	c.portfolio.DoF, c.portfolio.Years, c.portfolio.Persistence = c.DoF, c.Years, c.Persistence
	c.model = modelOf(t, c.portfolio)
	return c
}

func portfolioIn(t *testing.T, dir string) *credit.Portfolio {
	t.Helper()
	var s credit.ReadSettings
	has := func(name string) bool {
		_, err := os.Stat(filepath.Join(dir, name))
		return err == nil
	}
	if has("factors.csv") {
		s.Factors = readIn(t, credit.ReadFactors, credit.ReadSettings{}, dir, "factors.csv")
	}
	if has("transitions.csv") {
		s.Transitions = readIn(t, credit.ReadTransitions, credit.ReadSettings{}, dir, "transitions.csv")
	}
	if has("curves.csv") {
		s.Curves = readIn(t, credit.ReadCurves, credit.ReadSettings{}, dir, "curves.csv")
	}
	p := readIn(t, credit.Read, s, dir, "portfolio.csv")
	p.UnconditionalLGD, p.SeparateLGDs = true, true // as the exact figures take them
	return p
}

func (c exactCase) at(p float64) exactLevel {
	for _, l := range c.Levels {
		if l.Level == p {
			return l
		}
	}
	return exactLevel{VaR: math.NaN(), ES: math.NaN()}
}

func must(t testing.TB, err error) {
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

// leastReduction is the variance reduction of ES at 99.9% that each case must show.
var leastReduction = map[string]float64{"sectors": 20_000, "bank": 20_000, "tape": 20_000, "bonds": 20_000, "years": 2000, "islands": 500, "student": 500, "lumpy": 500, "uncorrelated": 500}

var usualLevels = []float64{0.99, 0.999, 0.9999}

func namedCase(t *testing.T, name string) exactCase {
	if name == "uncorrelated" {
		return convolved(t, uncorrelated(t), usualLevels...)
	}
	return loadCase(t, caseDir(name))
}

func TestExactCasesAgree(t *testing.T) {
	for name, reduction := range leastReduction {
		t.Run(name, func(t *testing.T) {
			const n, p = 20_000, 0.999
			c := namedCase(t, name)
			s, err := adaptive.Run(t.Context(), c.model, adaptive.Settings{N: n, Seed: 1})
			must(t, err)
			want := c.at(p)
			limit := want.CrudeSD / math.Sqrt(n*reduction/2)
			forVaR := max(2*want.CrudeSD/math.Sqrt(n*min(reduction, 1000)/2), 1) // the control is for ES
			agree(t, "VaR", s.VaR, p, want.VaR, forVaR)
			agree(t, "ES", s.ES, p, want.ES, limit)
			agree(t, "EC", s.EC, p, want.EC, forVaR)
			if mean, err := s.Mean(); err != nil || math.Abs(mean.Value/c.ExpectedLoss-1) > 1e-6 {
				t.Errorf("expected loss = %v, %v, want %v", mean, err, c.ExpectedLoss)
			}
		})
	}
}

// score runs many seeds aimed at all of levels. It returns the tallies of VaR
// and ES at each level in turn, and the variance reduction of ES at the last.
func score(t *testing.T, c exactCase, levels ...float64) (tallies []*trial.Tally, reduction float64) {
	const n = 50_000
	for _, p := range levels {
		want := c.at(p)
		// Where nothing lies beyond VaR, ES moves in steps with it.
		tallies = append(tallies,
			&trial.Tally{Name: fmt.Sprint(t.Name(), " VaR ", p), Truth: want.VaR, Slack: 1e-9*math.Abs(want.VaR) + 1e-8, Discrete: true},
			&trial.Tally{Name: fmt.Sprint(t.Name(), " ES ", p), Truth: want.ES, Slack: 1e-6 * want.ES, Discrete: want.ES == want.VaR})
	}
	warnings := map[string]int{}
	for seed := range uint64(*seeds) {
		s, err := adaptive.Run(t.Context(), c.model, adaptive.Settings{Levels: levels, N: n, Seed: seed})
		must(t, err)
		for i, tally := range tallies {
			e, err := []func(float64) (ci.Estimate, error){s.VaR, s.ES}[i%2](levels[i/2])
			must(t, err)
			tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
			for _, w := range e.Warnings {
				warnings[w.Code]++
			}
		}
	}
	var log strings.Builder
	for i, tally := range tallies {
		fmt.Fprintf(&log, "\n%v", tally)
		if sd := c.at(levels[i/2]).CrudeSD; i%2 == 1 && sd > 0 {
			reduction = math.Pow(sd/tally.RMSE(), 2) / n
			fmt.Fprintf(&log, "  variance reduction %.0f", reduction)
		}
		if 20*tally.Warned >= tally.Runs {
			t.Errorf("%s: %d of %d runs warn, want under 5%%: %v", tally.Name, tally.Warned, tally.Runs, warnings)
		}
	}
	t.Log(log.String())
	return tallies, reduction
}

// scoreEach scores each of levels alone and then all in one run, as subtests.
func scoreEach(t *testing.T, c exactCase, least float64, levels ...float64) (all []*trial.Tally) {
	for _, p := range levels {
		t.Run(fmt.Sprint(p), func(t *testing.T) {
			tallies, reduction := score(t, c, p)
			if all = append(all, tallies...); p == 0.999 && !(reduction >= least) {
				t.Errorf("variance reduction %.0f, want at least %v", reduction, least)
			}
		})
	}
	t.Run("together", func(t *testing.T) {
		tallies, _ := score(t, c, levels...)
		all = append(all, tallies...)
	})
	return all
}

func TestIntervalsHold(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	var all []*trial.Tally
	for _, name := range slices.Sorted(maps.Keys(leastReduction)) {
		t.Run(name, func(t *testing.T) {
			c, levels := namedCase(t, name), usualLevels
			if c.at(0.9997).Level > 0 {
				levels = []float64{0.99, 0.999, 0.9997}
			}
			all = append(all, scoreEach(t, c, leastReduction[name], levels...)...)
		})
	}
	must(t, trial.Hold(all...))
}

func TestIntervalsHoldOnOtherBooks(t *testing.T) {
	if !*long || *books == "" {
		t.Skip("needs -long and -books")
	}
	var all []*trial.Tally
	for dir := range strings.SplitSeq(*books, ",") {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			all = append(all, scoreEach(t, loadCase(t, dir), 0, usualLevels...)...)
		})
	}
	must(t, trial.Hold(all...))
}

// At this size a bias of a few parts in 100,000 would show.
func TestLongRunsAgree(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	for _, name := range []string{"sectors", "bank", "tape"} {
		c := namedCase(t, name)
		s, err := adaptive.Run(t.Context(), c.model, adaptive.Settings{N: 5_000_000})
		must(t, err)
		want := c.at(0.999)
		agree(t, name+" VaR", s.VaR, 0.999, want.VaR, max(1e-4*want.VaR, 1))
		agree(t, name+" ES", s.ES, 0.999, want.ES, 1e-4*want.ES)
		vaR, _ := s.VaR(0.999)
		es, _ := s.ES(0.999)
		t.Logf("%s: VaR %v, exactly %v; ES %v, exactly %v", name, vaR, want.VaR, es, want.ES)
	}
}
