package credit_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime/metrics"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A changeCase is a book with changes, and the exact figures after each.
type changeCase struct {
	base     exactCase
	settings credit.Settings
	after    map[string]exactCase
	discrete bool
}

func readIn[T any](t *testing.T, read func(io.Reader, credit.ReadSettings) (*T, error), s credit.ReadSettings, path ...string) *T {
	t.Helper()
	f, err := os.Open(filepath.Join(path...))
	must(t, err)
	defer f.Close()
	s.Name = f.Name()
	v, err := read(f, s)
	must(t, err)
	return v
}

// tapeExtras returns the cases under a key of the tape's exact figures.
func tapeExtras(t *testing.T) (changes, given map[string]exactCase) {
	var all struct{ Changes, Given map[string]exactCase }
	data, err := os.ReadFile(filepath.Join(caseDir("tape"), "exact.json"))
	must(t, err)
	must(t, json.Unmarshal(data, &all))
	return all.Changes, all.Given
}

func tapeChanges(t *testing.T) changeCase {
	c := changeCase{base: namedCase(t, "tape")}
	c.after, _ = tapeExtras(t)
	c.after["NEW"] = c.after["add deal.csv"]
	delete(c.after, "add deal.csv")
	c.settings.WhatIfs = readIn(t, credit.ReadWhatIfs, credit.ReadSettings{}, caseDir("tape"), "what-if.csv")
	c.settings.Deals = readIn(t, credit.Read, credit.ReadSettings{Factors: c.base.portfolio.Factors}, caseDir("tape"), "deal.csv")
	return c
}

// edited returns a copy of p in which f has seen each row, with more rows.
func edited(p *credit.Portfolio, f func(e *credit.Exposure), more ...credit.Exposure) *credit.Portfolio {
	q := *p
	q.Exposures = slices.Clone(p.Exposures)
	for i := 0; i < len(q.Exposures) && f != nil; i++ {
		f(&q.Exposures[i])
	}
	q.Exposures = append(q.Exposures, more...)
	return &q
}

// islandChanges moves the tail to one of three independent sectors, and adds a deal
// in a fourth that the book does not have.
func islandChanges(t *testing.T) changeCase {
	p := portfolioIn(t, caseDir("islands"))
	p.Factors = &credit.Factors{Names: append(p.Factors.Names, "unused")}
	deal := credit.Exposure{ID: "apart", Sector: "unused", EAD: 12, Count: 200, PD: 0.01, LGD: 0.5, Rho: 0.3}
	return changeCase{
		base: convolved(t, p, 0.999), discrete: true,
		settings: credit.Settings{
			WhatIfs: &credit.WhatIfs{Edits: []credit.Edit{{Scenario: "triple", Where: "sector=materials", Column: "ead", Action: "times", Value: 3}}},
			Deals:   &credit.Portfolio{Exposures: []credit.Exposure{deal}},
		},
		after: map[string]exactCase{"apart": convolved(t, edited(p, nil, deal), 0.999), "triple": convolved(t, edited(p, func(e *credit.Exposure) {
			if e.Sector == "materials" {
				e.EAD *= 3
			}
		}), 0.999)},
	}
}

// twistedChanges has every kind of change to a book whose large names, bulk and pool
// are all twisted.
func twistedChanges(t *testing.T) changeCase {
	p := bookOf(randomLoans(rand.New(rand.NewPCG(1, 2)), 60, 1, 0.01, 0.02), []credit.Exposure{
		{ID: "a", Obligor: "giant", EAD: 60, PD: 0.004, LGD: 1, Rho: 0.1}, {ID: "b", Obligor: "giant", EAD: 30, PD: 0.002, LGD: 1, Rho: 0.1},
		{ID: "pool", EAD: 2, Count: 300, PD: 0.01, LGD: 1, Rho: 0.02},
	})
	c := changeCase{base: convolved(t, p, 0.999), after: map[string]exactCase{}, discrete: true}
	c.settings.WhatIfs, c.settings.Deals = new(credit.WhatIfs), new(credit.Portfolio)
	whatIf := func(where, column string, times float64, f func(e *credit.Exposure)) {
		name := fmt.Sprint(where, " ", column, " times ", times)
		c.settings.WhatIfs.Edits = append(c.settings.WhatIfs.Edits, credit.Edit{Scenario: name, Where: where, Column: column, Action: "times", Value: times})
		c.after[name] = convolved(t, edited(p, func(e *credit.Exposure) {
			if where == "" || where == "id="+e.ID || where == "obligor="+e.Obligor {
				f(e)
			}
		}), 0.999)
	}
	whatIf("id=b", "pd", 3, func(e *credit.Exposure) { e.PD *= 3 })
	whatIf("id=pool", "count", 2, func(e *credit.Exposure) { e.Count *= 2 })
	if *long {
		whatIf("", "pd", 1.5, func(e *credit.Exposure) { e.PD *= 1.5 })
		whatIf("obligor=giant", "rho", 4, func(e *credit.Exposure) { e.Rho *= 4 })
		whatIf("obligor=giant", "ead", 0, func(e *credit.Exposure) { e.EAD = 0 })
		whatIf("id=pool", "pd", 0.5, func(e *credit.Exposure) { e.PD /= 2 })
		whatIf("id=pool", "count", 0.5, func(e *credit.Exposure) { e.Count /= 2 })
	}
	for _, deal := range []credit.Exposure{{Obligor: "giant", EAD: 10, PD: 0.003, LGD: 1, Rho: 0.1}, {Obligor: "rival", EAD: 120, PD: 0.0015, LGD: 1, Rho: 0.2}} {
		c.settings.Deals.Exposures, c.after[deal.Obligor] = append(c.settings.Deals.Exposures, deal), convolved(t, edited(p, nil, deal), 0.999)
	}
	return c
}

// granularChanges lends more to an obligor whose defaults follow from its key.
func granularChanges(t *testing.T) changeCase {
	p := bookOf(randomLoans(rand.New(rand.NewPCG(1, 2)), 300, 0.3, 0.02, 0.35), []credit.Exposure{
		{Obligor: "known", EAD: 12, PD: 0.05, LGD: 1, Rho: 0.3}, {Obligor: "known", EAD: 9, PD: 0.002, LGD: 1, Rho: 0.3},
	})
	deal := []credit.Exposure{{Obligor: "known", EAD: 10, PD: 0.01, LGD: 1, Rho: 0.3}, {Obligor: "known", EAD: 7, PD: 0.001, LGD: 1, Rho: 0.3}}
	return changeCase{convolved(t, p, 0.999), credit.Settings{Deals: bookOf(deal)}, map[string]exactCase{"known": convolved(t, edited(p, nil, deal...), 0.999)}, true}
}

var changeCases = map[string]func(*testing.T) changeCase{"tape": tapeChanges, "islands": islandChanges, "twisted": twistedChanges, "granular": granularChanges}

// each runs the case, and shows f the estimate and the truth of each change of each measure.
func (c changeCase) each(t *testing.T, n int, seed uint64, f func(name, measure string, e ci.Estimate, truth float64)) {
	c.settings.N, c.settings.Seed, c.settings.RelErr = cmp.Or(n, 100_000), seed, 1e-9 // which spares the bridge's runs
	r := mustReport(t, c.base.portfolio, c.settings)
	if len(r.Changes) != len(c.after) {
		t.Fatalf("%d changes, want %d", len(r.Changes), len(c.after))
	}
	for _, got := range r.Changes {
		after, l := c.after[got.Name], got.Levels[0]
		is, was := after.at(0.999), c.base.at(0.999)
		if want := after.ExpectedLoss - c.base.ExpectedLoss; !(math.Abs(got.ExpectedLoss-want) < 1e-6*c.base.ExpectedLoss) {
			t.Errorf("%s changes the expected loss by %v, want %v", got.Name, got.ExpectedLoss, want)
		}
		f(got.Name, "ES", l.ES, is.ES-was.ES)
		f(got.Name, "VaR", l.VaR, is.VaR-was.VaR)
		f(got.Name, "EC", l.EC, is.EC-was.EC)
	}
}

func TestChangesAgree(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	for name, build := range changeCases {
		t.Run(name, func(t *testing.T) {
			if name == "islands" && !*long {
				t.Skip("needs -long")
			}
			c := build(t)
			c.each(t, 40_000, 0, func(name, measure string, e ci.Estimate, truth float64) {
				limit := 0.05 * math.Abs(truth)
				if c.discrete {
					limit = max(limit, 0.04*c.base.at(0.999).VaR)
				}
				if err := trial.Agrees(e.Value, max(e.StdErr, 1e-9), truth, limit); err != nil {
					t.Errorf("%s, %s: %v", name, measure, err)
				}
			})
		})
	}
}

func TestIntervalsHoldForChanges(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	var all []*trial.Tally
	for name, build := range changeCases {
		t.Run(name, func(t *testing.T) {
			c, tallies := build(t), map[string]*trial.Tally{}
			for seed := range uint64(*seeds) {
				c.each(t, *scenarios, seed, func(name, measure string, e ci.Estimate, truth float64) {
					if name += ", " + measure; tallies[name] == nil {
						tallies[name] = &trial.Tally{Name: name, Truth: truth, Slack: 3e-7 * c.base.at(0.999).VaR, Discrete: c.discrete && measure != "ES"}
					}
					tallies[name].Add(e.Value, e.StdErr, e.Lo, e.Hi, slices.ContainsFunc(e.Warnings, func(w ci.Warning) bool { return w.Code != ci.RelErrNotReached }))
				})
			}
			for _, name := range slices.Sorted(maps.Keys(tallies)) {
				all = append(all, tallies[name])
				t.Log(tallies[name])
			}
		})
	}
	must(t, trial.Hold(all...))
}

func TestIntervalsHoldForDealsThatMoveTheTail(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	const dir = "../testdata/books"
	rated := credit.ReadSettings{Transitions: readIn(t, credit.ReadTransitions, credit.ReadSettings{}, dir, "matrix.csv")}
	var all []*trial.Tally
	for _, c := range []struct {
		book, deal string
		read       credit.ReadSettings
		vaR, es    float64
	}{{"pool.csv", "large-deal.csv", credit.ReadSettings{}, 842.85, 848.935}, {"long.csv", "hedge.csv", rated, -97.05, -99.481}} {
		p, s := readIn(t, credit.Read, c.read, dir, c.book), credit.Settings{Deals: readIn(t, credit.Read, c.read, dir, c.deal)}
		vaR, es := &trial.Tally{Name: c.deal + " VaR", Truth: c.vaR, Slack: 1e-6, Discrete: true}, &trial.Tally{Name: c.deal + " ES", Truth: c.es, Slack: 5e-4}
		for s.Seed = range uint64(*seeds) {
			l := mustReport(t, p, s).Changes[0].Levels[0]
			vaR.Add(l.VaR.Value, l.VaR.StdErr, l.VaR.Lo, l.VaR.Hi, l.VaR.Warnings != nil)
			es.Add(l.ES.Value, l.ES.StdErr, l.ES.Lo, l.ES.Hi, l.ES.Warnings != nil)
		}
		t.Log("\n", vaR, "\n", es)
		all = append(all, vaR, es)
	}
	must(t, trial.Hold(all...))
}

func TestComparisonAddsUp(t *testing.T) {
	p := portfolioIn(t, caseDir("sectors"))
	q := edited(p, func(e *credit.Exposure) {
		switch e.Sector {
		case "banks":
			e.EAD *= 2
		case "food":
			e.PD *= 2
		case "health":
			e.Rho += 0.1
		}
	}, credit.Exposure{ID: "new", Sector: "banks", EAD: 100, PD: 0.01, LGD: 0.5, Rho: 0.2})
	q.Exposures = q.Exposures[100:]
	slices.Reverse(q.Exposures)
	r, alone := mustReport(t, p, credit.Settings{Compare: q, N: 30_000}), mustReport(t, q, credit.Settings{N: 30_000, Seed: 1})
	c := r.Changes[0]
	want := ci.Difference(alone.Levels[0].ES, r.Levels[0].ES, 0)
	if gap := ci.Difference(c.Levels[0].ES, want, 0); trial.Agrees(gap.Value, gap.StdErr, 0, 0.02*want.Value) != nil {
		t.Errorf("ES changes by %v, but by %v between two runs", c.Levels[0].ES, want)
	}
	figures := func(c credit.Change) []float64 {
		return []float64{c.Exposure, c.ExpectedLoss, c.Levels[0].ES.Value, c.Levels[0].VaR.Value, c.Levels[0].EC.Value}
	}
	rest, signs := figures(c), ""
	for _, step := range c.Steps {
		for k, x := range figures(step) {
			rest[k] -= x
		}
		signs += fmt.Sprint(step.Name, math.Copysign(min(math.Abs(step.Levels[0].ES.Value), 1), step.Levels[0].ES.Value), " ")
	}
	if signs != "new1 repaid-1 exposure1 rating1 LGD0 correlation1 " || slices.Max(rest) > 1e-8 || slices.Min(rest) < -1e-8 || math.Abs(c.Exposure-(alone.Exposure-r.Exposure)) > 1e-8 {
		t.Errorf("the steps are %q, and leave %v", signs, rest)
	}
	same := mustReport(t, p, credit.Settings{Compare: p, N: 2000}).Changes[0]
	if l := same.Levels[0]; l.ES.Lo != 0 || l.VaR.Hi != 0 || len(same.Steps) != 6 {
		t.Errorf("a book differs from itself by %+v", same)
	}
}

func TestStoredRunAnswersFurtherQuestions(t *testing.T) {
	c, loss := twistedChanges(t), 100.0
	p, s := c.base.portfolio, c.settings
	s.N, s.Loss, s.Breakdowns = 16_000, &loss, []string{"obligor", "id"}
	whole := mustReport(t, p, s)
	var paths []string
	for i := range 2 {
		shard := s
		shard.Deals, shard.Shard, shard.Save = nil, sampling.Shard{I: i + 1, K: 2}, filepath.Join(t.TempDir(), "shard")
		mustReport(t, p, shard)
		paths = append(paths, shard.Save)
	}
	if got := mustReport(t, p, credit.Settings{Stored: paths, Deals: s.Deals, Workers: 1}); !reflect.DeepEqual(got, whole) {
		t.Errorf("from shards\n%+v\nin one piece\n%+v", got, whole)
	}
	loaded, err := credit.Load(credit.Settings{}, paths...)
	if must(t, err); !reflect.DeepEqual(loaded.Changes, whole.Changes[:len(s.WhatIfs.Edits)]) || !reflect.DeepEqual(loaded.Loss.Factors, whole.Loss.Factors) {
		t.Errorf("without the portfolio: %+v", loaded)
	}
	other := edited(p, func(e *credit.Exposure) { e.PD *= 1.01 })
	if _, err := credit.Run(t.Context(), other, credit.Settings{Stored: paths, Deals: s.Deals}); err == nil || !strings.Contains(err.Error(), "differs in its portfolio") {
		t.Errorf("with another book: %v", err)
	}
}

// scalings returns n what-ifs, of which the k-th multiplies a column by 1 + k/100.
func scalings(n int, column func(k int) (name, where string)) *credit.WhatIfs {
	w := new(credit.WhatIfs)
	for k := 1; k <= n; k++ {
		name, where := column(k)
		w.Edits = append(w.Edits, credit.Edit{Scenario: fmt.Sprint(k), Where: where, Column: name, Action: "times", Value: 1 + float64(k)/100})
	}
	return w
}

// BenchmarkManyWhatIfs gives the time of 200 over that of 20, on 2,000 loans, and the memory
// that the process has taken.
func BenchmarkManyWhatIfs(b *testing.B) {
	p := bookOf(randomLoans(rand.New(rand.NewPCG(1, 2)), 2000, 0.7, 0.01, 0.2))
	for i := range p.Exposures {
		p.Exposures[i].Sector = fmt.Sprint(i % 10)
	}
	column := func(k int) (name, where string) {
		return []string{"pd", "ead", "rho"}[k/3%3], []string{"", fmt.Sprint("sector=", k%10), fmt.Sprint("sector!=", k%10)}[k%3]
	}
	var took [2]time.Duration
	for b.Loop() {
		for k, n := range []int{20, 200} {
			start := time.Now()
			_, err := credit.Run(b.Context(), p, credit.Settings{WhatIfs: scalings(n, column)})
			must(b, err)
			took[k] += time.Since(start)
		}
	}
	mapped := []metrics.Sample{{Name: "/memory/classes/total:bytes"}}
	metrics.Read(mapped)
	b.ReportMetric(float64(took[1])/float64(took[0]), "x-20")
	b.ReportMetric(float64(mapped[0].Value.Uint64())/1e6, "MB")
}
