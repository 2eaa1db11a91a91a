package sampling_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/quantile"
	"github.com/tailrisk-go/tailrisk/sampling"
)

func imported(t *testing.T, table sampling.Table) *sampling.Sample {
	t.Helper()
	s, err := sampling.Import(table)
	must(t, err)
	return s
}

// The rows come sorted, as exported tables often do.
func TestImportedIntervalsHold(t *testing.T) {
	if testing.Short() {
		t.Skip("200 seeds")
	}
	var all []*trial.Tally
	for _, c := range []struct {
		name          string
		weighting     quantile.Weighting
		shift, offset float64
	}{{"ratios", quantile.FromTop, 2.5, 0}, {"relative", quantile.Normalized, 0.8, 900}} {
		vaR, es := &trial.Tally{Name: c.name + " VaR", Truth: q99}, &trial.Tally{Name: c.name + " ES", Truth: es99}
		for seed := range uint64(200) {
			rng := rand.New(rand.NewPCG(seed, 77))
			table := sampling.Table{Losses: make([]float64, 2000), Weighting: c.weighting, LogWeights: true}
			for i := range table.Losses {
				table.Losses[i] = c.shift + rng.NormFloat64()
			}
			slices.Sort(table.Losses)
			for _, z := range table.Losses {
				table.Weights = append(table.Weights, c.offset+c.shift*c.shift/2-c.shift*z)
			}
			s := imported(t, table)
			add(vaR, get(t, s.VaR, 0.99))
			add(es, get(t, s.ES, 0.99))
		}
		all = append(all, vaR, es)
	}
	t.Log(all)
	must(t, trial.Hold(all...))
}

// Normalised, these ratios give an interval that holds about two times in three.
func TestNormalizedRatiosWarn(t *testing.T) {
	for seed := range uint64(10) {
		for shift, want := range map[float64]bool{1: false, 3: true} {
			rng := rand.New(rand.NewPCG(seed, 78))
			table := sampling.Table{Weighting: quantile.Normalized, LogWeights: true}
			for range 2000 {
				z := shift + rng.NormFloat64()
				table.Losses, table.Weights = append(table.Losses, z), append(table.Weights, -shift*z)
			}
			if e := get(t, imported(t, table).VaR, 0.99); warns(e, ci.DominantWeights) != want {
				t.Errorf("seed %d, shift %v: VaR is %v, want a warning: %v", seed, shift, e, want)
			}
		}
	}
}

func TestTableOfRatiosNeedsMean(t *testing.T) {
	_, err := imported(t, sampling.Table{Losses: []float64{1, 2}, Weights: []float64{1, 0.1}, Weighting: quantile.FromTop}).EC(0.99)
	wantError(t, err, "Table.Mean")
}

func TestImportedValues(t *testing.T) {
	count := func(n int) (values []float64) {
		for i := range n {
			values = append(values, float64(i+1))
		}
		return values
	}
	for name, c := range map[string]struct {
		table      sampling.Table
		p, vaR, es float64
	}{
		"decimal level": {sampling.Table{Losses: count(100)}, 0.07, 7, 54},
		"empty tail":    {sampling.Table{Losses: count(40)}, 0.999, 40, 40},
		"tiny weights":  {sampling.Table{Losses: count(10), Weights: slices.Repeat([]float64{1e-320}, 10), Weighting: quantile.Normalized}, 0.8, 8, 9.5},
		"zero weights":  {sampling.Table{Losses: []float64{-50, 3, 4, 900}, Weights: []float64{0, 1, 1, 0}, Weighting: quantile.Normalized}, 0.99, 4, 4},
		"ratios":        {sampling.Table{Losses: count(4), Weights: []float64{0.4, 0.2, 0.1, 0.02}, Weighting: quantile.FromTop}, 0.99, 3, 3.5},
		"empty years":   {sampling.Table{Losses: count(4), Count: 1000}, 0.99, 0, 1},
	} {
		s := imported(t, c.table)
		vaR, es := get(t, s.VaR, c.p), get(t, s.ES, c.p)
		if vaR.Value != c.vaR || math.Abs(es.Value-c.es) > 1e-12 || warns(es, ci.FewTailPoints) == (c.p < 0.1) {
			t.Errorf("%s: VaR %v, ES %v, want %v and %v", name, vaR, es, c.vaR, c.es)
		}
		slices.Reverse(c.table.Losses)
		slices.Reverse(c.table.Weights)
		if again := get(t, imported(t, c.table).ES, c.p); !reflect.DeepEqual(again, es) {
			t.Errorf("%s: in reverse order ES is %v, not %v", name, again, es)
		}
	}
}

func TestBadTables(t *testing.T) {
	two := []float64{1, 2}
	for text, table := range map[string]sampling.Table{
		"at least 2":         {},
		"Losses[1] is NaN":   {Losses: []float64{1, math.NaN()}},
		"Count is 1":         {Losses: two, Count: 1},
		"weight unknown":     {Losses: two, Weights: two, Weighting: quantile.Normalized, Count: 5},
		"but 1 Weights":      {Losses: two, Weights: []float64{1}},
		"Weighting is":       {Losses: two, Weights: two},
		"Weights[0] is -1":   {Losses: two, Weights: []float64{-1, 1}, Weighting: quantile.FromTop},
		"Weights[1] is +Inf": {Losses: two, Weights: []float64{1, math.Inf(1)}, Weighting: quantile.Normalized},
		"every weight is 0":  {Losses: two, Weights: []float64{0, 0}, Weighting: quantile.Normalized},
	} {
		_, err := sampling.Import(table)
		wantError(t, err, text)
	}
}

func TestShortfallOfATableIsTheMeanOfItsWorstRows(t *testing.T) {
	losses := make([]float64, 1000)
	for i := range losses {
		losses[i] = float64((i*37)%1000 + 1)
	}
	if es := get(t, imported(t, sampling.Table{Losses: losses}).ES, 0.9); math.Abs(es.Value-950.5) > 1e-9 {
		t.Errorf("ES is %v, want the mean of 901 to 1000", es.Value)
	}
}
