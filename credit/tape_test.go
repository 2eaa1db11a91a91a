package credit_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// exactShares returns each obligor's share of ES and of VaR at 99.9%.
func exactShares(t *testing.T, name string) map[string][2]float64 {
	f, err := os.Open(filepath.Join(caseDir(name), "contributions.csv"))
	must(t, err)
	defer f.Close()
	rows, err := csv.NewReader(f).ReadAll()
	must(t, err)
	shares := map[string][2]float64{}
	for _, row := range rows[1:] {
		var share [2]float64
		for k := range share {
			share[k], err = strconv.ParseFloat(row[1+k], 64)
			must(t, err)
		}
		shares[row[0]] = share
	}
	return shares
}

// shareErrors returns, for ES and for VaR, the median relative error of the shares
// and the part of them that their intervals cover.
func shareErrors(t *testing.T, r *credit.Report, exact map[string][2]float64) (median, covered [2]float64) {
	parts := r.Levels[0].Contributions
	if len(parts) != len(exact) {
		t.Fatalf("%d parts, want %d", len(parts), len(exact))
	}
	for k := range median {
		var errs []float64
		for _, c := range parts {
			e, want := []ci.Estimate{c.ES, c.VaR}[k], exact[c.Name][k]
			if errs = append(errs, math.Abs(e.Value/want-1)); e.Lo <= want*(1+1e-5) && want*(1-1e-5) <= e.Hi {
				covered[k] += 1 / float64(len(parts))
			}
		}
		slices.Sort(errs)
		median[k] = errs[len(errs)/2]
	}
	return median, covered
}

func TestEveryObligorsShareOfTape(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	p, exact, s := portfolioIn(t, caseDir("tape")), exactShares(t, "tape"), credit.Settings{By: "obligor", N: 6000}
	whole := mustReport(t, p, s)
	// As drawn, the median share of ES would be off by 9%.
	if median, covered := shareErrors(t, whole, exact); !(median[0] < 0.015 && median[1] < 0.04 && min(covered[0], covered[1]) > 0.8) {
		t.Errorf("the median errors of ES and VaR are %v, and %v are covered", median, covered)
	}
	var paths []string
	for i := range 2 {
		s.Shard, s.Save = sampling.Shard{I: i + 1, K: 2}, filepath.Join(t.TempDir(), "shard")
		mustReport(t, p, s)
		paths = append(paths, s.Save)
	}
	merged, err := credit.Load(credit.Settings{}, paths...)
	must(t, err)
	if len(merged.Warnings) > 0 {
		t.Errorf("from shards: %v", merged.Warnings)
	}
	var es, vaR float64
	for j, c := range merged.Levels[0].Contributions {
		if es, vaR = es+c.ES.Value, vaR+c.VaR.Value; fmt.Sprint(c) != fmt.Sprint(whole.Levels[0].Contributions[j]) {
			t.Fatalf("from shards %v, in one piece %v", c, whole.Levels[0].Contributions[j])
		}
	}
	if l := whole.Levels[0]; !(math.Abs(es/l.ES.Value-1) < 1e-9 && math.Abs(vaR/l.VaR.Value-1) < 1e-9) {
		t.Errorf("the shares add up to %v and %v, want %v and %v", es, vaR, l.ES, l.VaR)
	}
}

func TestSharesOfTapeHold(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	p, exact := portfolioIn(t, caseDir("tape")), exactShares(t, "tape")
	var covered [2]float64
	for seed := range uint64(*seeds) {
		_, some := shareErrors(t, mustReport(t, p, credit.Settings{By: "obligor", N: 20_000, Seed: seed}), exact)
		covered[0], covered[1] = covered[0]+some[0]/float64(*seeds), covered[1]+some[1]/float64(*seeds)
	}
	if t.Logf("of the shares of ES and VaR, %v are covered", covered); min(covered[0], covered[1]) < 0.935 {
		t.Fail()
	}
}

func governed(r *credit.Report, of sampling.Measure) ci.Estimate {
	l := r.Levels[0]
	return []ci.Estimate{l.ES, l.VaR, l.EC}[of]
}

// Without the controls, ES would take 75,000 scenarios and VaR 400,000.
func TestTapeStopsAtEachMeasure(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	c := namedCase(t, "tape")
	want := c.at(0.999)
	for of, most := range map[sampling.Measure]int{sampling.OfES: 8000, sampling.OfVaR: 60_000, sampling.OfEC: 80_000} {
		r := mustReport(t, c.portfolio, credit.Settings{RelErr: 0.001, RelErrOf: of})
		e, truth := governed(r, of), []float64{want.ES, want.VaR, want.EC}[of]
		if err := trial.Agrees(e.Value, e.StdErr, truth, 0.0005*truth); err != nil || r.Scenarios > most || len(r.Warnings) > 0 {
			t.Errorf("%v: %v after %d scenarios: %v", of, e, r.Scenarios, err)
		}
	}
	if r := mustReport(t, c.portfolio, credit.Settings{RelErr: 0.01}); r.Scenarios > 1000 {
		t.Errorf("±1%% took %d scenarios", r.Scenarios)
	}
}

func TestIntervalsHoldWhenTheRunStopsItself(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	var all []*trial.Tally
	for _, name := range []string{"bank", "tape", "lumpy"} {
		c := namedCase(t, name)
		for _, s := range []credit.Settings{{RelErr: 0.01}, {RelErr: 0.003}, {RelErr: 0.001}, {RelErr: 0.01, RelErrOf: sampling.OfVaR}, {RelErr: 0.001, RelErrOf: sampling.OfVaR}} {
			if name == "lumpy" && s.RelErr < 0.01 {
				continue
			}
			truth := []float64{c.at(0.999).ES, c.at(0.999).VaR}[s.RelErrOf]
			tally := &trial.Tally{Name: fmt.Sprint(name, " ", s.RelErrOf, " ", s.RelErr), Truth: truth, Discrete: name == "lumpy" && s.RelErrOf == sampling.OfVaR}
			for s.Seed = 0; s.Seed < uint64(*seeds); s.Seed++ {
				e := governed(mustReport(t, c.portfolio, s), s.RelErrOf)
				tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
			}
			t.Log(tally)
			all = append(all, tally)
		}
	}
	must(t, trial.Hold(all...))
}
