package marginal_test

import (
	"flag"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

func mustCompound(t *testing.T, count, severity marginal.Law) marginal.Compound {
	t.Helper()
	law, err := marginal.NewCompound(count, severity)
	if err != nil {
		t.Fatalf("%+v of %.80v: %v", count, fmt.Sprintf("%+v", severity), err)
	}
	return law
}

// logMass returns log P(N = k) from its textbook formula.
func logMass(count marginal.Law, k float64) float64 {
	lgamma := func(x float64) float64 { y, _ := math.Lgamma(x); return y }
	switch c := count.(type) {
	case marginal.Poisson:
		return k*math.Log(c.Lambda) - c.Lambda - lgamma(k+1)
	case marginal.NegativeBinomial:
		p := c.Mu / c.Variance
		r := c.Mu * p / (1 - p)
		return lgamma(k+r) - lgamma(r) - lgamma(k+1) + r*math.Log(p) + k*math.Log1p(-p)
	}
	c := count.(marginal.Binomial)
	n := float64(c.N)
	switch {
	case k > n || c.P == 1 && k < n:
		return math.Inf(-1)
	case c.P == 1:
		return 0
	}
	return lgamma(n+1) - lgamma(k+1) - lgamma(n-k+1) + k*math.Log(c.P) + (n-k)*math.Log1p(-c.P)
}

var someCounts = []marginal.Law{
	marginal.Poisson{Lambda: 0.01}, marginal.Poisson{Lambda: 1}, marginal.Poisson{Lambda: 12}, marginal.Poisson{Lambda: 10_000},
	marginal.NegativeBinomial{Mu: 0.3, Variance: 6}, marginal.NegativeBinomial{Mu: 300, Variance: 4000},
	marginal.Binomial{N: 3, P: 0.4}, marginal.Binomial{N: 2, P: 1}, marginal.Binomial{N: 5000, P: 0.9},
}

var allTotals = flag.Bool("totals", false, "check compound laws for every count and shape, not a third of them")

var tails = []float64{0.4, 0.1, 5e-3, 1e-3, 1e-5, 1e-7, 1e-9, 1e-10}

func within(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance*math.Abs(want)) {
		t.Errorf("%s is %.8g, want %.8g", what, got, want)
	}
}

func TestCountsMatchTheirMasses(t *testing.T) {
	for _, count := range someCounts {
		for _, z := range []float64{-6, -1, 0.3, 2, 7, 20} {
			k := count.FromNormal(z)
			var cdf, tail, excess float64
			for j := range int(count.TailQuantile(1e-110)) + 1 {
				p := math.Exp(logMass(count, float64(j)))
				if float64(j) <= k {
					cdf += p
				} else {
					tail, excess = tail+p, excess+p*(float64(j)-k-0.25)
				}
			}
			name := fmt.Sprintf("%+v at %v: ", count, k)
			within(t, name+"CDF", count.CDF(k+0.5), cdf, 1e-9)
			within(t, name+"TailProb", count.TailProb(k), tail, 1e-9)
			within(t, name+"Excess", count.Excess(k+0.25), excess, 1e-7)
			q := math.Erfc(z/math.Sqrt2) / 2
			if !(tail <= q && q < count.TailProb(k-1)) || tail > 0 && tail < 0.5 && count.TailQuantile(count.TailProb(k)) != k {
				t.Errorf("%sit is not the least count with a tail of at most %v", name, q)
			}
		}
	}
}

// A sum of k gamma claims is gamma, which gives the total as a series.
func TestCompoundMatchesTheGammaSeries(t *testing.T) {
	for i, count := range someCounts {
		for j, shape := range []float64{0.1, 1, 30} {
			if (i+j)%3 != 0 && !*allTotals {
				continue
			}
			law := mustCompound(t, count, marginal.Gamma{Alpha: shape, Beta: 0.01})
			series := func(f func(marginal.Law, float64) float64, x float64) (sum float64) {
				for k, most := max(count.Quantile(1e-25), 1), count.TailQuantile(1e-25); k <= most; k++ {
					sum += math.Exp(logMass(count, k)) * f(marginal.Gamma{Alpha: k * shape, Beta: 0.01}, x)
				}
				return sum
			}
			name := fmt.Sprintf("%+v of gamma(%v): ", count, shape)
			for _, q := range tails {
				x := law.TailQuantile(q)
				within(t, fmt.Sprint(name, "the tail ", q), law.TailProb(x), series(marginal.Law.TailProb, x), 3e-4)
				within(t, fmt.Sprint(name, "the excess ", q), law.Excess(x), series(marginal.Law.Excess, x), 3e-4)
				x = law.Quantile(q)
				within(t, fmt.Sprint(name, "the CDF ", q), law.CDF(x), count.CDF(0)+series(marginal.Law.CDF, x), 1e-3)
			}
		}
	}
}

// A sum of k claims of Lévy's law is k² times one. It has no mean.
func TestCompoundMatchesTheStableSeries(t *testing.T) {
	for i, count := range someCounts {
		if i%3 != 0 && !*allTotals {
			continue
		}
		law := mustCompound(t, count, marginal.Wrap(levy{}))
		for _, q := range tails {
			x, want := law.TailQuantile(q), 0.0
			for k, most := max(count.Quantile(1e-25), 1), count.TailQuantile(1e-25); k <= most; k++ {
				want += math.Exp(logMass(count, k)) * levy{}.Survival(x/k/k)
			}
			within(t, fmt.Sprintf("%+v: the tail %v", count, q), law.TailProb(x), want, 3e-4)
		}
	}
}

type levy struct{}

func (levy) CDF(x float64) float64      { return math.Erfc(1 / math.Sqrt(2*max(x, 0))) }
func (levy) Survival(x float64) float64 { return math.Erf(1 / math.Sqrt(2*max(x, 0))) }
func (levy) Mean() float64              { return math.Inf(1) }
func (levy) Quantile(p float64) float64 { return 0.5 / math.Pow(math.Erfcinv(p), 2) }
func (levy) Prob(x float64) float64 {
	if x <= 0 {
		return 0
	}
	return math.Exp(-0.5/x - 1.5*math.Log(x) - math.Log(2*math.Pi)/2)
}

func TestSplicedAndTruncatedCounts(t *testing.T) {
	body, _ := marginal.NewEmpirical([]float64{1, 2, 3, 40}, nil)
	law, err := marginal.NewSpliced(body, marginal.Pareto{Xm: 5, Alpha: 2}, 10, 0.1)
	if err != nil || !marginal.HasAtoms(law) || marginal.IsDiscrete(law) || marginal.IsEmpirical(law) {
		t.Fatalf("%v, or the law is of the wrong kind", err)
	}
	within(t, "the mean", law.Mean(), 0.9*2+0.1*20, 1e-9)
	within(t, "the CDF", law.CDF(2), 0.6, 1e-12)
	within(t, "the tail", law.TailProb(100), 1e-3, 1e-12)
	within(t, "the quantile at the join", law.Quantile(0.9), 3, 0)
	within(t, "a far quantile", law.TailQuantile(1e-21), 1e11, 1e-9)
	within(t, "the excess", law.Excess(2.5), 0.3*0.5+0.1*17.5, 1e-9)

	some := marginal.Truncated{Law: marginal.Poisson{Lambda: 2}, Min: 1, Max: math.Inf(1)}
	within(t, "the mean of a count above 0", some.Mean(), 2/-math.Expm1(-2), 1e-12)
	within(t, "its least value", some.FromNormal(-30), 1, 0)
	within(t, "its CDF", some.CDF(1), 2/math.Expm1(2), 1e-12)
}

func TestBadCompoundsAndSplicesAreRefused(t *testing.T) {
	claim, count := marginal.Exponential{Rate: 1}, marginal.Poisson{Lambda: 1}
	compound := func(count, severity marginal.Law) error { _, err := marginal.NewCompound(count, severity); return err }
	splice := func(body, tail marginal.Law, at, p float64) error {
		_, err := marginal.NewSpliced(body, tail, at, p)
		return err
	}
	for want, err := range map[string]error{
		"is nil":                          compound(nil, claim),
		"Poisson.Lambda is -1":            compound(marginal.Poisson{Lambda: -1}, claim),
		"NegativeBinomial.Variance is 1":  compound(marginal.NegativeBinomial{Mu: 2, Variance: 1}, claim),
		"Binomial.P is 2":                 compound(marginal.Binomial{N: 2, P: 2}, claim),
		"want a Poisson":                  compound(claim, claim),
		"negative with probability 0.159": compound(count, marginal.Normal{Mu: 1, Sigma: 1}),
		"made by NewCompound":             marginal.Compound{}.Check(),
		"the body has no probability":     splice(claim, claim, -1, 0.5),
		"the tail has no probability":     splice(claim, marginal.Uniform{Max: 1}, 2, 0),
		"want a tailProb":                 splice(marginal.Uniform{Max: 1}, claim, 2, 0),
		"tailProb is 1":                   splice(claim, claim, 2, 1),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	if none := mustCompound(t, marginal.Poisson{}, marginal.Pareto{Xm: 1, Alpha: 0.5}); none.Mean() != 0 || none.TailProb(0) != 0 || none.FromNormal(9) != 0 {
		t.Error("a total of no claims is not 0")
	}
}

func TestSplicedBodyEndsAtAFarThreshold(t *testing.T) {
	law, err := marginal.NewSpliced(marginal.Exponential{Rate: 1}, marginal.Pareto{Xm: 1e6, Alpha: 2}, 1e6, 0.25)
	if got := law.Quantile(0.75); err != nil || got != 1e6 {
		t.Errorf("the top of the body is %v, with the error %v, want the threshold", got, err)
	}
}
