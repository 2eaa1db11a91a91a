package condmc_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
	"gonum.org/v1/gonum/stat/distuv"
)

// The figures here are those of Asmussen (2018), recomputed by quadrature: the
// paper's own are simulated, and up to 8% off.

func sampleOf(t testing.TB, sum condmc.Sum, settings condmc.Settings) *condmc.Sample {
	t.Helper()
	s, err := condmc.Run(t.Context(), sum, settings)
	must(t, err)
	return s
}

// varianceRatios returns (3.3), the variance of a draw over crude Monte Carlo's,
// at points x with the true tails p. A run's standard error is itself known to
// only 6%, so many small runs are pooled, and ten times as many under -long.
func varianceRatios(t *testing.T, sum condmc.Sum, estimator condmc.Method, runs int, x, p []float64) []ci.Estimate {
	t.Helper()
	const n = 1000
	if *long {
		runs *= 10
	}
	ratios := make([][]float64, len(x))
	for seed := range uint64(runs) {
		s := sampleOf(t, sum, condmc.Settings{N: n, Level: 0.9, Seed: uint64(estimator)<<32 + seed, Method: estimator, Workers: 1})
		for i := range x {
			e := get(t, s.TailProb, x[i])
			ratios[i] = append(ratios[i], n*e.StdErr*e.StdErr/(p[i]*(1-p[i])))
		}
	}
	means := make([]ci.Estimate, len(x))
	for i := range means {
		var err error
		means[i], err = ci.Mean(ratios[i], 0)
		must(t, err)
	}
	return means
}

// Table 1's column for the twist alone belongs to package sampling.
func TestPaperTable1(t *testing.T) {
	x := []float64{gamma30.Quantile(0.95), gamma30.Quantile(0.99)}
	for _, c := range []struct {
		name      string
		estimator condmc.Method
		want      [2]float64
		limit     float64
	}{
		{"conditional", condmc.Simple, [2]float64{0.6478, 0.5797}, 0.12},
		{"twisted and conditional", condmc.Twisted, [2]float64{0.0485, 0.0106}, 0.03},
	} {
		for i, e := range varianceRatios(t, tenGammas, c.estimator, 12, x, []float64{0.05, 0.01}) {
			t.Logf("%s at %.2f: %v, want %v", c.name, x[i], e, c.want[i])
			agree(t, c.name, e, c.want[i], c.limit)
		}
	}
	s := sampleOf(t, tenGammas, condmc.Settings{N: 4000, Level: 0.95, Seed: 1, Method: condmc.Twisted})
	for _, want := range []riskAt{gammaRisk(0.95), gammaRisk(0.99)} {
		agree(t, "VaR", get(t, s.VaR, want.p), want.valueAtRisk, 0.0015)
		agree(t, "ES", get(t, s.ES, want.p), want.shortfall, 0.0015)
	}
}

func TestPaperTable2(t *testing.T) {
	const draws = 50_000
	halfWidths := map[int][2]float64{5: {0.145, 0.426}, 10: {0.201, 0.546}, 25: {0.294, 0.722}, 50: {0.388, 0.887}}
	for _, c := range logNormalTruths {
		s := sampleOf(t, logNormalSum(c.n), condmc.Settings{N: draws, Level: 0.95, Seed: 1, Method: condmc.Simple})
		for i, want := range c.risks[:2] {
			name, e := fmt.Sprintf("n = %d at %v", c.n, want.p), get(t, s.VaR, want.p)
			agree(t, name+", VaR", e, want.valueAtRisk, 0.011)
			// The half-width has the errors of a spread over 512 blocks, of the count
			// in the tail, and of the density.
			f, half := get(t, s.Density, e.Value), (e.Hi-e.Lo)/2
			rel := math.Sqrt(1.0/(2*511) + 1/(4*draws*(1-want.p)) + math.Pow(f.StdErr/f.Value, 2))
			agree(t, name+", half-width", ci.Estimate{Value: half, StdErr: rel * half}, halfWidths[c.n][i], 0.09)
		}
	}
}

func TestPaperTable3(t *testing.T) {
	table := map[int]struct{ simple, averaged, rho [2]float64 }{
		5:  {[2]float64{0.660, 0.669}, [2]float64{0.488, 0.493}, [2]float64{0.674, 0.672}},
		10: {[2]float64{0.770, 0.776}, [2]float64{0.640, 0.643}, [2]float64{0.813, 0.810}},
		25: {[2]float64{0.856, 0.856}, [2]float64{0.771, 0.767}, [2]float64{0.897, 0.892}},
		50: {[2]float64{0.897, 0.893}, [2]float64{0.835, 0.827}, [2]float64{0.930, 0.925}},
	}
	for _, c := range logNormalTruths {
		// The two estimators differ most, and cost least, with few terms.
		if c.n > 10 && !*long {
			continue
		}
		runs, n, want := max(12, 150/c.n), float64(c.n), table[c.n]
		x, p := []float64{c.risks[0].valueAtRisk, c.risks[1].valueAtRisk}, []float64{0.05, 0.01}
		simple := varianceRatios(t, logNormalSum(c.n), condmc.Simple, runs, x, p)
		averaged := varianceRatios(t, logNormalSum(c.n), condmc.Averaged, runs, x, p)
		for i, limit := range []float64{0.07, 0.15} {
			// Averaging multiplies the variance by 1/n + (1 - 1/n)ρ.
			s, a := simple[i], averaged[i]
			rho := ci.Estimate{Value: (n*a.Value/s.Value - 1) / (n - 1),
				StdErr: n / (n - 1) * a.Value / s.Value * math.Hypot(a.StdErr/a.Value, s.StdErr/s.Value)}
			name := fmt.Sprintf("n = %d at %v", c.n, c.risks[i].p)
			t.Logf("%s: simple %v, averaged %v, ρ %.3f ± %.3f", name, s, a, rho.Value, rho.StdErr)
			agree(t, name+", simple", s, want.simple[i], limit)
			agree(t, name+", averaged", a, want.averaged[i], limit)
			agree(t, name+", ρ", rho, want.rho[i], 1.5*limit)
		}
	}
}

// Example 3.2: two exponentials, whose sum has the tail (1 + x)·e⁻ˣ. At 10 a run
// of 1,000 draws seldom sees where the variance lies, so that takes large runs.
func TestPaperTwoExponentials(t *testing.T) {
	sum, tail := condmc.IID(2, marginal.Exponential{Rate: 1}), func(x float64) float64 { return (1 + x) * math.Exp(-x) }
	agree(t, "r₂(1)", varianceRatios(t, sum, condmc.Simple, 16, []float64{1}, []float64{tail(1)})[0], 0.303894, 0.025)

	// The term F̄(10 - X) has the fourth moment 4e⁻¹⁰/3, and the second 2e⁻¹⁰.
	n := 300_000
	if *long {
		n = 4_000_000
	}
	s := sampleOf(t, sum, condmc.Settings{N: n, Level: 0.9, Seed: 1, Method: condmc.Simple})
	e, p, want := get(t, s.TailProb, 10), tail(10), 0.181405
	ratio := ci.Estimate{Value: float64(n) * e.StdErr * e.StdErr / (p * (1 - p)),
		StdErr: want * math.Sqrt(2.0/511+math.Exp(10)/3/float64(n))}
	t.Logf("r₂(10) = %.3f ± %.3f", ratio.Value, ratio.StdErr)
	agree(t, "r₂(10)", ratio, want, 0.2)
}

// Remark 4.1: an average of conditional quantiles would give 2.326.
func TestPaperVaRInvertsTheAverage(t *testing.T) {
	s := sampleOf(t, condmc.IID(10, marginal.Normal{Sigma: 1}), condmc.Settings{N: 10_000, Level: 0.99, Seed: 1, Method: condmc.Simple})
	agree(t, "VaR", get(t, s.VaR, 0.99), math.Sqrt(10)*distuv.UnitNormal.Quantile(0.99), 0.015)
}

func TestPaperLogNormalRisks(t *testing.T) {
	for _, c := range logNormalTruths {
		for name, estimator := range map[string]condmc.Method{"Auto": condmc.Auto, "AsmussenKroese": condmc.AsmussenKroese} {
			s := sampleOf(t, logNormalSum(c.n), condmc.Settings{N: 5000, Seed: 1, Method: estimator})
			name = fmt.Sprintf("%s, n = %d", name, c.n)
			for _, want := range c.risks {
				agree(t, fmt.Sprint(name, ", VaR at ", want.p), get(t, s.VaR, want.p), want.valueAtRisk, 0.007)
				agree(t, fmt.Sprint(name, ", ES at ", want.p), get(t, s.ES, want.p), want.shortfall, 0.007)
			}
			agree(t, name+", density", get(t, s.Density, c.x), c.density, 0.06)
		}
	}
}

// Section 6. So far out in the Pareto tail, the named estimator's interval is
// not to be trusted, but its value is.
func TestPaperAsmussenKroeseTails(t *testing.T) {
	settings := condmc.Settings{N: 10_000, Seed: 1, Method: condmc.AsmussenKroese}
	s := sampleOf(t, tenLogNormals, settings)
	for x, want := range logNormalTails {
		agree(t, fmt.Sprint("lognormal tail at ", x), get(t, s.TailProb, x), want, 0.02)
	}
	s = sampleOf(t, tenParetos, settings)
	agree(t, "Pareto tail at 100", get(t, s.TailProb, 100), paretoTails[100], 0.005)
	for _, x := range []float64{5e4, 2e7} {
		if e := get(t, s.TailProb, x); !(math.Abs(e.Value/paretoTails[x]-1) < 0.001) {
			t.Errorf("Pareto tail at %v = %v, want within 0.1%% of %v", x, e, paretoTails[x])
		}
	}
}
