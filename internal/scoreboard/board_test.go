package scoreboard

import (
	"flag"
	"fmt"
	"math"
	"strconv"
	"sync"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
)

var full = flag.Bool("full", false, "run every case with many seeds, which takes about a CPU hour")

// An entry is one kind of run, and the figures that it gives.
type entry struct {
	name    string
	n       int
	seeds   int // fewer than 200 marks a slow case, which the quick cut leaves out
	figures []figure
	run     func(t *testing.T, n int, seed uint64) ([]ci.Estimate, error)
}

// A figure is a known truth.
type figure struct {
	name     string
	truth    float64
	crudeSD  float64 // of one crude draw's estimate, or 0 if that is not known
	discrete bool
}

func probability(p float64) []figure {
	return []figure{{name: "P", truth: p, crudeSD: math.Sqrt(p * (1 - p))}}
}

// measures evaluates each function at p.
func measures(p float64, functions ...func(float64) (ci.Estimate, error)) ([]ci.Estimate, error) {
	estimates := make([]ci.Estimate, len(functions))
	for i, f := range functions {
		var err error
		if estimates[i], err = f(p); err != nil {
			return nil, err
		}
	}
	return estimates, nil
}

func TestScoreboard(t *testing.T) {
	for _, group := range []struct {
		name    string
		entries []entry
	}{
		{"sampling", samplingEntries()}, {"adaptive", adaptiveEntries()}, {"splitting", splittingEntries()},
		{"condmc", condmcEntries()}, {"credit", creditEntries(t)}, {"hidden", hiddenEntries(t)}, {"scattered", scatteredEntries()},
	} {
		t.Run(group.name, func(t *testing.T) {
			if testing.Short() && group.name == "scattered" {
				t.Skip("hundreds of components")
			}
			if !*full && group.name == "credit" {
				t.Skip("the tests of package credit run these once")
			}
			if !*full {
				agreeOnce(t, group.entries)
				return
			}
			fmt.Printf("\n### %s\n\n| Case | Figure | N | Seeds | Error | Bias | Covered | Std. error / error | Warned | Gain |\n|---|---|--:|--:|--:|--:|--:|--:|--:|--:|\n", group.name)
			var judged []*trial.Tally
			for _, e := range group.entries {
				t.Run(e.name, func(t *testing.T) {
					for i, tally := range e.score(t) {
						fmt.Println(e.row(e.figures[i], tally))
						if e.seeds >= 200 { // the limits do not suit fewer
							judged = append(judged, tally)
						}
					}
				})
			}
			if err := trial.Hold(judged...); err != nil {
				t.Error(err)
			}
		})
	}
}

func agreeOnce(t *testing.T, entries []entry) {
	for _, e := range entries {
		if e.seeds < 200 {
			continue
		}
		estimates, err := e.run(t, e.n, 1)
		if err != nil {
			t.Fatalf("%s: %v", e.name, err)
		}
		for i, got := range estimates {
			f := e.figures[i]
			if err := trial.Agrees(got.Value, math.Hypot(got.StdErr, slack*f.truth), f.truth, 0.5*math.Abs(f.truth)); err != nil {
				t.Errorf("%s, %s: %v", e.name, f.name, err)
			}
		}
	}
}

// slack is the rounding of a truth, which has seven digits.
const slack = 4e-7

func (e entry) score(t *testing.T) []*trial.Tally {
	results := make([][]ci.Estimate, e.seeds)
	var wg sync.WaitGroup
	const lanes = 2 // tuning is partly serial, so one run leaves cores idle
	for lane := range lanes {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for seed := lane; seed < e.seeds; seed += lanes {
				var err error
				if results[seed], err = e.run(t, e.n, uint64(seed)); err != nil {
					t.Errorf("%s, seed %d: %v", e.name, seed, err)
				}
			}
		}()
	}
	wg.Wait()
	tallies := make([]*trial.Tally, len(e.figures))
	for i, f := range e.figures {
		tallies[i] = &trial.Tally{Name: e.name + " " + f.name, Truth: f.truth, Slack: slack * math.Abs(f.truth), Discrete: f.discrete}
		for _, r := range results {
			if r != nil {
				tallies[i].Add(r[i].Value, r[i].StdErr, r[i].Lo, r[i].Hi, len(r[i].Warnings) > 0)
			}
		}
	}
	return tallies
}

func (e entry) row(f figure, t *trial.Tally) string {
	gain, padding := "", ""
	if f.crudeSD > 0 && e.n > 0 {
		g, _ := strconv.ParseFloat(fmt.Sprintf("%.2g", math.Pow(f.crudeSD/t.RMSE(), 2)/float64(e.n)), 64)
		gain = strconv.FormatFloat(g, 'f', -1, 64)
		if g >= 1e6 {
			gain = fmt.Sprintf("%.1e", g)
		}
	}
	if !f.discrete {
		padding = fmt.Sprintf("%.2f", t.Padding())
	}
	return fmt.Sprintf("| %s | %s | %d | %d | %.2g%% | %+.1fσ | %.1f%% | %s | %.1f%% | %s |",
		e.name, f.name, e.n, t.Runs, 100*t.RMSE()/math.Abs(f.truth), t.Bias(), 100*t.Coverage(), padding, 100*float64(t.Warned)/float64(t.Runs), gain)
}
