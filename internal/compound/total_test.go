package compound_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/compound"
	"github.com/tailrisk-go/tailrisk/internal/normal"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// A total is a curve, read in probabilities.
type total struct{ *compound.Curve }

func (s total) TailProb(x float64) float64     { return normal.Tail(s.Score(x)) }
func (s total) TailQuantile(q float64) float64 { return s.FromNormal(normal.TailQuantile(q)) }

func poissonTotal(t *testing.T, λ float64, severity compound.Law) total {
	t.Helper()
	curve, err := compound.Total(compound.Count{Mean: λ}, severity, 1e-250)
	if err != nil {
		t.Fatalf("%v claims of a %T: %v", λ, severity, err)
	}
	return total{curve}
}

func within(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

// panjer returns P(S > k) for a Poisson count and claims with these masses on 0, 1, ...
// Any mass that they lack lies beyond n.
func panjer(λ float64, claim []float64, n int) []float64 {
	g, logScale := make([]float64, n+1), -λ*(1-claim[0])
	g[0] = 1
	for k := 1; k <= n; k++ {
		for j := 1; j <= min(k, len(claim)-1); j++ {
			g[k] += λ * float64(j) / float64(k) * claim[j] * g[k-j]
		}
		if g[k] > 1e200 {
			for j := range g[:k+1] {
				g[j] *= 1e-200
			}
			logScale += 200 * math.Ln10
		}
	}
	tail := make([]float64, n+1)
	var sum numeric.Sum
	for k := n; k >= 0; k-- {
		tail[k] = math.Exp(math.Log(sum.Value()) + logScale)
		sum = sum.Plus(g[k])
	}
	return tail
}

func TestLatticeMatchesPanjer(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for i, λ := range []float64{0.01, 0.7, 30, 10_000} {
		values, masses := []float64{0, 0.1, 0.2, 0.5, 1.3, 20}, make([]float64, 201)
		weights := []float64{rng.Float64(), rng.Float64(), rng.Float64(), rng.Float64(), rng.Float64(), math.Pow(10, float64(i-5))}
		for j, v := range values {
			masses[int(math.Round(10*v))] = weights[j] / numeric.SumOf(weights)
		}
		severity, _ := marginal.NewEmpirical(values, weights)
		law := poissonTotal(t, λ, severity)
		for k, want := range panjer(λ, masses, int(10*law.TailQuantile(1e-30))) {
			x := float64(k) / 10
			if got := law.TailProb(x); want > 1e-15 && (math.Abs(got-want) > 1e-4*want || law.TailProb(x+0.05) != got) {
				t.Fatalf("with a mean count of %v, the tail at %v is %v, want a step of %v", λ, x, got, want)
			}
		}
		if x := law.TailQuantile(0.001); x != math.Round(10*x)/10 || !law.Discrete {
			t.Errorf("the quantile %v is off the lattice", x)
		}
	}
}

// Two independent Poisson totals add up to one of twice the mean count. That ties
// tables of heavy tails to each other, where no series is known.
func TestTailsConvolve(t *testing.T) {
	spliced, _ := marginal.NewSpliced(marginal.LogNormal{Mu: 0, Sigma: 1}, marginal.GeneralizedPareto{Mu: 5, Sigma: 4, Xi: 0.6}, 5, 0)
	for _, severity := range []marginal.Law{
		marginal.LogNormal{Mu: 0, Sigma: 1}, marginal.LogNormal{Mu: 10, Sigma: 2.5}, marginal.Pareto{Xm: 1, Alpha: 1.2},
		marginal.Lomax{Lambda: 3, Alpha: 6}, marginal.Weibull{K: 0.4, Lambda: 1}, marginal.Uniform{Min: 1, Max: 2}, spliced,
	} {
		for _, λ := range []float64{0.01, 8, 10_000} {
			half, whole := poissonTotal(t, λ/2, severity), poissonTotal(t, λ, severity)
			name := fmt.Sprintf("%v claims of %T%.30s: ", λ, severity, fmt.Sprint(severity))
			within(t, name+"the mean", half.Excess(1e-300), λ/2*severity.Mean(), 1e-4)
			for _, q := range []float64{5e-3, 1e-3, 1e-5, 1e-7, 1e-9, 1e-10} {
				// One half is at most x/2, or both are above it.
				x := whole.TailQuantile(q)
				top := half.Score(x / 2)
				var points []float64
				for z := -9.0; z < top; z += 0.25 {
					points = append(points, z)
				}
				one, _ := numeric.Integrate(func(z float64) float64 {
					return half.TailProb(x-min(half.FromNormal(z), x/2)) * normal.Density(z)
				}, 1e-5, append(points, top)...)
				within(t, fmt.Sprint(name, "the tail ", q), 2*one+math.Pow(half.TailProb(x/2), 2), q, 5e-4)
			}
		}
	}
}

func TestAwkwardTotalsKeepTheirMean(t *testing.T) {
	giant, _ := marginal.NewEmpirical([]float64{1, 1e9}, []float64{1, 1e-8})
	for λ, severity := range map[float64]marginal.Law{0.01: giant, 10_000: marginal.Gamma{Alpha: 0.01, Beta: 1}, 100: marginal.Poisson{Lambda: 3}} {
		law := poissonTotal(t, λ, severity)
		within(t, fmt.Sprintf("the mean for a %T", severity), law.Excess(1e-300), λ*severity.Mean(), 2e-4)
	}
}
