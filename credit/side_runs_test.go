package credit_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"runtime/metrics"
	"testing"
	"time"

	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// scalings returns n what-ifs, of which the k-th multiplies a column by 1 + k/100.
func scalings(n int, column func(k int) (name, where string)) *credit.WhatIfs {
	w := new(credit.WhatIfs)
	for k := 1; k <= n; k++ {
		name, where := column(k)
		w.Edits = append(w.Edits, credit.Edit{Scenario: fmt.Sprint(k), Where: where, Column: name, Action: "times", Value: 1 + float64(k)/100})
	}
	return w
}

func everyEAD(int) (name, where string) { return "ead", "" }

func TestLaterGroupsOfWhatIfsAgree(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	const poolES = 95.2404
	p := bookOf([]credit.Exposure{{Count: 1000, EAD: 1, PD: 0.02, LGD: 0.45, Rho: 0.15}})
	r := mustReport(t, p, credit.Settings{N: 20_000, WhatIfs: scalings(45, everyEAD)})
	for k, c := range r.Changes {
		share := float64(k+1) / 100
		if near(t, c.Name, c.Levels[0].ES, share*poolES, 0.005*share*poolES); c.Name != fmt.Sprint(k+1) || c.Exposure < 999*share {
			t.Errorf("change %d is %+v", k+1, c)
		}
	}
	if len(r.Changes) != 45 || r.Partial {
		t.Errorf("there are %d changes, and the warnings %v", len(r.Changes), r.Warnings)
	}
}

// Each book has side runs: for groups of what-ifs and the base of a stress, or for pairs and a deal.
func TestSideRunsGoOnAndAreSharedOut(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	stressed := bookOf([]credit.Exposure{{Sector: "a", Count: 1000, EAD: 1, PD: 0.02, LGD: 0.45, Rho: 0.15}})
	stressed.Factors, stressed.Given = &credit.Factors{Names: []string{"a", "b"}, Corr: [][]float64{{1, 0.3}, {0.3, 1}}}, map[string]float64{"b": -2}
	lumpy := bookOf(loans(3, 10, 0.01, 0.2))
	for name, c := range map[string]struct {
		p *credit.Portfolio
		s credit.Settings
	}{
		"groups": {stressed, credit.Settings{N: 12_000, WhatIfs: scalings(21, everyEAD)}},
		"pairs":  {lumpy, credit.Settings{N: 12_000, WhatIfs: scalings(2, everyEAD), Compare: bookOf(loans(3, 10, 0.02, 0.2)), Deals: bookOf(loans(1, 50, 0.01, 0.2))}},
	} {
		t.Run(name, func(t *testing.T) {
			s, dir := c.s, t.TempDir()
			var total, drawn int
			s.Progress = func(now sampling.Progress) { total = now.Done }
			whole := mustReport(t, c.p, s)

			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			s.Save, s.Progress = filepath.Join(dir, "run"), func(now sampling.Progress) {
				if now.Done > total-5000 { // in the last run
					cancel()
				}
			}
			cut, err := credit.Run(ctx, c.p, s)
			if !errors.Is(err, context.Canceled) || cut == nil || !cut.Partial || len(cut.Changes) == 0 || len(cut.Changes) >= len(whole.Changes) || !reflect.DeepEqual(cut.Levels, whole.Levels) {
				t.Fatalf("interrupted: %+v, %v", cut, err)
			}
			s.Progress = func(now sampling.Progress) { drawn = now.Done }
			for _, most := range []int{total - 10_000, s.N} {
				if got := mustReport(t, c.p, s); !reflect.DeepEqual(got, whole) || drawn > most {
					t.Errorf("gone on with %d scenarios, want at most %d:\n%+v\nin one piece\n%+v", drawn, most, got, whole)
				}
			}

			var paths []string
			for i := 3; i > 0; i-- {
				s.Deals, s.Shard, s.Save = nil, sampling.Shard{I: i, K: 3}, filepath.Join(dir, fmt.Sprint(i))
				mustReport(t, c.p, s)
				paths = append(paths, s.Save)
			}
			merged, err := credit.Load(credit.Settings{}, paths...)
			if must(t, err); merged.Partial || !reflect.DeepEqual(merged.Changes, whole.Changes[:len(merged.Changes)]) || !reflect.DeepEqual(merged.Base, whole.Base) {
				t.Errorf("from shards\n%+v\nin one piece\n%+v", merged, whole)
			}
			if other, err := credit.Load(credit.Settings{Level: 0.998}, paths...); err != nil || !other.Partial || len(other.Changes) >= len(merged.Changes) {
				t.Errorf("at another level: %+v, %v", other, err)
			}
		})
	}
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
