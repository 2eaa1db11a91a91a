package sampling_test

import (
	"cmp"
	"flag"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/quantile"
	"github.com/tailrisk-go/tailrisk/sampling"
)

var histories = flag.Uint64("histories", 0, "seeds a case for the coverage of imported histories")

// A process makes a stationary series. Each call of what it returns gives the next loss,
// which is normal with the deviation that comes with it, and the mean 0.
type process func(rng *rand.Rand) func() (loss, deviation float64)

func garch(α, β float64) process {
	return func(rng *rand.Rand) func() (float64, float64) {
		variance := 1.0
		return func() (float64, float64) {
			deviation := math.Sqrt(variance)
			x := deviation * rng.NormFloat64()
			variance = 1 - α - β + α*x*x + β*variance
			return x, deviation
		}
	}
}

func autoregression(ρ float64) process {
	return func(rng *rand.Rand) func() (float64, float64) {
		x := rng.NormFloat64()
		return func() (float64, float64) {
			x = ρ*x + math.Sqrt(1-ρ*ρ)*rng.NormFloat64()
			return x, 1
		}
	}
}

// regimes has a deviation of 1 or wild, and enters and leaves the second with these chances.
func regimes(enter, leave, wild float64) process {
	return func(rng *rand.Rand) func() (float64, float64) {
		deviation := 1.0
		return func() (float64, float64) {
			if u := rng.Float64(); deviation == 1 && u < enter {
				deviation = wild
			} else if deviation == wild && u < leave {
				deviation = 1
			}
			return deviation * rng.NormFloat64(), deviation
		}
	}
}

func (p process) rows(n int, seed uint64) []float64 {
	const warmUp = 1000
	next, rows := p(rand.New(rand.NewPCG(seed, 6))), make([]float64, warmUp+n)
	for i := range rows {
		rows[i], _ = next()
	}
	return rows[warmUp:]
}

// risk returns VaR and ES of the stationary law. That is a mixture of normals, whose
// deviations are counted over n steps, in bins of 0.1%.
func (p process) risk(level float64, n int) (vaR, es float64) {
	next, counts := p(rand.New(rand.NewPCG(0, 7))), map[int]float64{}
	for range n {
		_, deviation := next()
		counts[int(math.Round(1000*math.Log(deviation)))]++
	}
	mean := func(f func(deviation float64) float64) (sum float64) {
		for bin, count := range counts {
			sum += count / float64(n) * f(math.Exp(float64(bin)/1000))
		}
		return sum
	}
	vaR = numeric.Least(func(x float64) bool {
		return mean(func(d float64) float64 { return distuv.UnitNormal.Survival(x / d) }) <= 1-level
	}, 0, 100)
	return vaR, mean(func(d float64) float64 { return d * distuv.UnitNormal.Prob(vaR/d) }) / (1 - level)
}

func TestHistoriesHold(t *testing.T) {
	if *histories == 0 {
		t.Skip("needs -histories 200")
	}
	var all []*trial.Tally
	for _, c := range []struct {
		name    string
		process process
		rows    int
		level   float64
	}{
		{"independent", autoregression(0), 5000, 0.99},
		{"AR 0.5", autoregression(0.5), 5000, 0.99},
		{"AR 0.9", autoregression(0.9), 5000, 0.99},
		{"AR 0.98", autoregression(0.98), 5000, 0.95},
		{"GARCH 0.9", garch(0.05, 0.85), 5000, 0.99},
		{"GARCH 0.95", garch(0.1, 0.85), 2500, 0.975},
		{"GARCH 0.98", garch(0.08, 0.9), 5000, 0.99},
		{"GARCH 0.986", garch(0.101, 0.885), 8000, 0.99},
		{"short regimes", regimes(0.01, 0.05, 3), 5000, 0.99},
		{"long regimes", regimes(0.002, 0.01, 2.5), 8000, 0.99},
	} {
		vaR, es := c.process.risk(c.level, 10_000_000)
		tallies := []*trial.Tally{{Name: c.name + " VaR", Truth: vaR}, {Name: c.name + " ES", Truth: es}, {Name: c.name + " tail", Truth: 1 - c.level}}
		for seed := range *histories {
			s := imported(t, sampling.Table{Losses: c.process.rows(c.rows, 1000+seed)})
			add(tallies[0], get(t, s.VaR, c.level))
			add(tallies[1], get(t, s.ES, c.level))
			add(tallies[2], get(t, s.TailProb, vaR))
		}
		for _, tally := range tallies {
			t.Log(tally)
			if 10*tally.Warned >= tally.Runs {
				t.Errorf("%s: a tenth or more warn", tally.Name)
			}
		}
		all = append(all, tallies...)
	}
	must(t, trial.Hold(all...))
}

// asIndependent returns ES of the table with its rows sorted, which hides any dependence.
func asIndependent(t *testing.T, table sampling.Table) ci.Estimate {
	table.Losses = slices.Sorted(slices.Values(table.Losses))
	return get(t, imported(t, table).ES, 0.975)
}

func TestImportSeesDependence(t *testing.T) {
	for name, p := range map[string]process{"GARCH": garch(0.1, 0.885), "AR": autoregression(0.9), "regimes": regimes(0.005, 0.02, 3)} {
		var widening []float64
		for seed := range uint64(5) {
			table := sampling.Table{Losses: p.rows(4000, seed)}
			e := get(t, imported(t, table).ES, 0.975)
			widening = append(widening, e.StdErr/asIndependent(t, table).StdErr)
			table.Serial = true
			if serial := get(t, imported(t, table).ES, 0.975); !reflect.DeepEqual(e, serial) {
				t.Errorf("%s, seed %d: ES is %v, and with Serial %v", name, seed, e, serial)
			}
		}
		if mean := stat.Mean(widening, nil); !(mean > 1.4) {
			t.Errorf("%s: the standard error is %.2f times that of independent rows, want over 1.4", name, mean)
		}
	}
}

func TestOrderOfIndependentRowsIsIgnored(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 8))
	by := func(key func(float64) float64) func([]float64) {
		return func(rows []float64) {
			keys := map[float64]float64{}
			for _, x := range rows {
				keys[x] = key(x)
			}
			slices.SortFunc(rows, func(a, b float64) int { return cmp.Compare(keys[a], keys[b]) })
		}
	}
	for name, arrange := range map[string]func([]float64){
		"as drawn":          func([]float64) {},
		"descending":        by(func(x float64) float64 { return -x }),
		"by size":           by(math.Abs),
		"sorted in halves":  func(rows []float64) { slices.Sort(rows[:1000]); slices.Sort(rows[1000:]) },
		"by a related loss": by(func(x float64) float64 { return x + 0.3*rng.NormFloat64() }),
	} {
		table := sampling.Table{Losses: autoregression(0).rows(2000, 1)}
		arrange(table.Losses)
		if got, want := get(t, imported(t, table).ES, 0.975), asIndependent(t, table); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: ES is %v, want %v", name, got, want)
		}
	}
}

func TestWeightedAndCutHistories(t *testing.T) {
	if *histories == 0 {
		t.Skip("needs -histories 200")
	}
	const n, level, truth = 6000, 0.95, 2.062713
	aged, ratios, cut := &trial.Tally{Name: "weighted by age", Truth: truth}, &trial.Tally{Name: "a chain with ratios", Truth: truth}, &trial.Tally{Name: "gains left out", Truth: truth}
	for seed := range *histories {
		rows := autoregression(0.8).rows(n, seed)
		var ages, shifted, logRatios []float64
		for i, x := range rows {
			ages = append(ages, math.Pow(0.9995, float64(n-i)))
			shifted = append(shifted, x+1.5)
			logRatios = append(logRatios, -1.5*x-1.125)
		}
		for tally, table := range map[*trial.Tally]sampling.Table{
			aged:   {Losses: rows, Weights: ages, Weighting: quantile.Normalized},
			ratios: {Losses: shifted, Weights: logRatios, Weighting: quantile.FromTop, LogWeights: true},
			cut:    {Losses: slices.DeleteFunc(slices.Clone(rows), func(x float64) bool { return x < 0 }), Count: n},
		} {
			add(tally, get(t, imported(t, table).ES, level))
		}
	}
	t.Logf("\n%v\n%v\n%v", aged, ratios, cut)
	must(t, trial.Hold(aged, ratios, cut))
}

// A loss that decays between shocks falls on most days, but its rows are not sorted.
func TestASawtoothIsAHistory(t *testing.T) {
	rng, x := rand.New(rand.NewPCG(1, 2)), 1.0
	table := sampling.Table{Losses: make([]float64, 10_000)}
	for i := range table.Losses {
		x *= 0.98
		if rng.Float64() < 0.02 {
			x += rng.ExpFloat64()
		}
		table.Losses[i] = x
	}
	var errs [2]float64
	for i := range errs {
		s, err := sampling.Import(table)
		must(t, err)
		e, err := s.TailProb(2.5)
		must(t, err)
		errs[i] = e.StdErr
		slices.Sort(table.Losses)
	}
	if errs[0] < 3*errs[1] {
		t.Errorf("the standard error is %v in order of time, and %v once sorted", errs[0], errs[1])
	}
}
