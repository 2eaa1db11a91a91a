package run_test

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// scalings returns n what-ifs, of which the k-th multiplies every EAD by 1 + k/100.
func scalings(n int) *credit.WhatIfs {
	w := new(credit.WhatIfs)
	for k := 1; k <= n; k++ {
		w.Edits = append(w.Edits, credit.Edit{Scenario: fmt.Sprint(k), Column: "ead", Action: "times", Value: 1 + float64(k)/100})
	}
	return w
}

// loans returns a book of n like loans that lose all in default.
func loans(n int, ead, pd float64) *credit.Portfolio {
	return &credit.Portfolio{Exposures: slices.Repeat([]credit.Exposure{{EAD: ead, PD: pd, LGD: 1, Rho: 0.2}}, n)}
}

func pool() *credit.Portfolio {
	return &credit.Portfolio{Exposures: []credit.Exposure{{Sector: "a", Count: 1000, EAD: 1, PD: 0.02, LGD: 0.45, Rho: 0.15}}}
}

func mustReport(t *testing.T, p *credit.Portfolio, s credit.Settings) *credit.Report {
	t.Helper()
	r, err := credit.Run(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestLaterGroupsOfWhatIfsAgree(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	const poolES = 95.2404
	p := pool()
	r := mustReport(t, p, credit.Settings{N: 20_000, WhatIfs: scalings(45)})
	for k, c := range r.Changes {
		share := float64(k+1) / 100
		es := c.Levels[0].ES
		if err := trial.Agrees(es.Value, es.StdErr, share*poolES, 0.005*share*poolES); err != nil {
			t.Errorf("%s: %v", c.Name, err)
		}
		if c.Name != fmt.Sprint(k+1) || c.Exposure < 999*share {
			t.Errorf("change %d is %+v", k+1, c)
		}
	}
	if len(r.Changes) != 45 || r.Partial {
		t.Errorf("there are %d changes, and the warnings %v", len(r.Changes), r.Warnings)
	}
}

// Each book has further runs: for groups of what-ifs and the base of a stress, or for pairs and a deal.
func TestFurtherRunsGoOnAndAreSharedOut(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	stressed := pool()
	stressed.Factors, stressed.Given = &credit.Factors{Names: []string{"a", "b"}, Corr: [][]float64{{1, 0.3}, {0.3, 1}}}, map[string]float64{"b": -2}
	lumpy := loans(3, 10, 0.01)
	for name, c := range map[string]struct {
		p *credit.Portfolio
		s credit.Settings
	}{
		"groups": {stressed, credit.Settings{N: 12_000, WhatIfs: scalings(21)}},
		"pairs":  {lumpy, credit.Settings{N: 12_000, WhatIfs: scalings(2), Compare: loans(3, 10, 0.02), Deals: loans(1, 50, 0.01)}},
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
			if err != nil || merged.Partial || !reflect.DeepEqual(merged.Changes, whole.Changes[:len(merged.Changes)]) || !reflect.DeepEqual(merged.Base, whole.Base) {
				t.Errorf("from shards\n%+v\nin one piece\n%+v", merged, whole)
			}
			if other, err := credit.Load(credit.Settings{Level: 0.998}, paths...); err != nil || !other.Partial || len(other.Changes) >= len(merged.Changes) {
				t.Errorf("at another level: %+v, %v", other, err)
			}
		})
	}
}
