package sampling_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

func ExampleJoint() {
	claim := marginal.LogNormal{Mu: 0, Sigma: 1}
	model, err := sampling.Joint{
		Marginals: []marginal.Law{claim, claim},
		Copula:    copula.Gumbel{Theta: 2},
		Loss:      func(x []float64) float64 { return x[0] + x[1] },
	}.Model()
	if err != nil {
		log.Fatal(err)
	}
	s, err := sampling.Run(context.Background(), model, sampling.Settings{N: 50_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	p, err := s.TailProb(15)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("P(L > 15) = %.2f\n", p.Value)
	// Output: P(L > 15) = 0.02
}

func jointModel(t testing.TB, j sampling.Joint) sampling.Model {
	t.Helper()
	m, err := j.Model()
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func lognormals(n int) []marginal.Law {
	return slices.Repeat([]marginal.Law{marginal.LogNormal{Mu: 0, Sigma: 1}}, n)
}

func sumOfFactors(x []float64) (sum float64) {
	for _, v := range x {
		sum += v
	}
	return sum
}

// The sums are those that Asmussen (2018), "Conditional Monte Carlo for sums,
// with applications to insurance and finance", plots. The values are exact.
func TestJointLognormalSums(t *testing.T) {
	clayton, gumbel := copula.Clayton{Theta: 2}, copula.Gumbel{Theta: 2}
	for _, c := range []struct {
		copula   copula.Copula
		two, ten float64 // P(S₂ > 15) and P(S₁₀ > 60)
	}{
		{copula.Gaussian{Rho: 0.5}, 0.0154496, 0.0179877},
		{clayton, 0.0134108, 0.00749734},
		{copula.Survival{Of: clayton}, 0.0207752, 0.0330909},
		{gumbel, 0.0196921, 0.0304470},
		{copula.Survival{Of: gumbel}, 0.0164236, 0.0214128},
	} {
		check := func(n int, x, want float64) {
			m := jointModel(t, sampling.Joint{Marginals: lognormals(n), Copula: c.copula, Loss: sumOfFactors})
			s := run(t, m, sampling.Settings{N: 1 << 15, Seed: 1, Proposal: &sampling.Proposal{}, SkipMean: true})
			agree(t, fmt.Sprintf("%#v: P(S%d > %v)", c.copula, n, x), get(t, s.TailProb, x), want, 0.06*want)
		}
		check(2, 15, c.two)
		check(10, 60, c.ten)
	}
}

// bookOfTwo has the parts X and 2Y, for independent X ~ N(1, 3²), Y ~ N(0, 2²).
func bookOfTwo() sampling.Joint {
	return sampling.Joint{
		Marginals:  []marginal.Law{marginal.Normal{Mu: 1, Sigma: 3}, marginal.Normal{Mu: 0, Sigma: 2}},
		Parts:      []string{"x", "y"},
		PartLosses: func(parts, x []float64) { parts[0] += x[0]; parts[1] += 2 * x[1] },
	}
}

func TestJointContributions(t *testing.T) {
	const p = 0.99
	// The loss is N(1, 5²), and a normal part takes its share of the variance.
	excess := 5 * distuv.UnitNormal.Prob(distuv.UnitNormal.Quantile(p)) / (1 - p)
	s := run(t, jointModel(t, bookOfTwo()), sampling.Settings{N: 20_000, Level: p, Proposal: sampling.Shift([]float64{1.5, 2})})
	agree(t, "ES", get(t, s.ES, p), 1+excess, 0.02)
	parts, err := s.Contributions(t.Context(), p)
	must(t, err)
	want := map[string]float64{"x": 1 + excess*9/25, "y": excess * 16 / 25}
	if len(parts) != len(want) {
		t.Fatalf("contributions = %v, want two", parts)
	}
	for _, part := range parts {
		agree(t, part.Name, part.ES, want[part.Name], 0.05)
	}
}

func TestJointLossCalledDirectly(t *testing.T) {
	j := bookOfTwo()
	m := jointModel(t, j)
	j.Marginals[0] = nil // the model has a copy of its own
	for range 2 {
		if got := m.Loss([]float64{2, -1}, nil); got != 3 {
			t.Errorf("Loss = %v, want 7 - 4", got)
		}
	}
	if got := m.Loss([]float64{2}, nil); !math.IsNaN(got) {
		t.Errorf("Loss of too few inputs = %v, want NaN", got)
	}
	plain := get(t, run(t, m, sampling.Settings{N: 5000, Workers: 1}).ES, 0.9)
	wrapped := get(t, run(t, wrapper{m}, sampling.Settings{N: 5000, Workers: 4}).ES, 0.9)
	if !(math.Abs(wrapped.Value-plain.Value-10) <= 1e-9) {
		t.Errorf("ES = %v through a wrapper that adds 10 to %v", wrapped, plain)
	}
}

func TestJointNamesTheFailingDraw(t *testing.T) {
	for text, fail := range map[string]func() float64{"NaN": math.NaN, "panicked: no price": func() float64 { panic("no price") }} {
		loss := func(x []float64) float64 {
			if x[0] > math.Exp(3) {
				return fail()
			}
			return x[0]
		}
		for _, j := range []sampling.Joint{
			{Marginals: lognormals(1), Loss: loss},
			{Marginals: lognormals(1), Parts: []string{"a"}, PartLosses: func(parts, x []float64) { parts[0] = loss(x) }},
		} {
			_, err := sampling.Run(t.Context(), jointModel(t, j), sampling.Settings{})
			wantError(t, err, text)
			if draw := new(sampling.DrawError); !errors.As(err, &draw) || draw.Count != 1 || draw.Z[0] <= 3 {
				t.Errorf("error = %v, want one that names a draw with z above 3", err)
			}
		}
	}
}

func TestJointStopsBetweenCalls(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var calls atomic.Int64
	m := jointModel(t, sampling.Joint{Marginals: lognormals(1), Loss: func([]float64) float64 {
		if calls.Add(1) == 3 {
			cancel()
		}
		return 0
	}})
	if _, err := sampling.Run(ctx, m, sampling.Settings{Workers: 1}); !errors.Is(err, context.Canceled) || calls.Load() != 3 {
		t.Errorf("error = %v after %d calls, want a cancellation after 3", err, calls.Load())
	}
}

func TestJointBadInput(t *testing.T) {
	for want, spoil := range map[string]func(*sampling.Joint){
		"Joint.Marginals is empty":    func(j *sampling.Joint) { j.Marginals = nil },
		"Joint.Marginals[1] is nil":   func(j *sampling.Joint) { j.Marginals[1] = nil },
		"Joint.Marginals[0] is nil":   func(j *sampling.Joint) { j.Marginals[0] = (*marginal.Normal)(nil) },
		"Joint.Marginals[1]: margina": func(j *sampling.Joint) { j.Marginals[1] = marginal.Normal{Sigma: -1} },
		"Gumbel.Theta is 0.9":         func(j *sampling.Joint) { j.Copula = copula.Gumbel{Theta: 0.9} },
		"one for each of 2":           func(j *sampling.Joint) { j.Copula = copula.Gaussian{Corr: [][]float64{{1}}} },
		"both nil":                    func(j *sampling.Joint) { j.PartLosses = nil },
		"both set":                    func(j *sampling.Joint) { j.Loss = sumOfFactors },
		"Joint.Parts is empty":        func(j *sampling.Joint) { j.Parts = nil },
		"PartLosses in place of Loss": func(j *sampling.Joint) { j.Loss, j.PartLosses = sumOfFactors, nil },
	} {
		j := bookOfTwo()
		spoil(&j)
		_, err := j.Model()
		wantError(t, err, want)
	}
}

func BenchmarkJoint(b *testing.B) {
	m := jointModel(b, sampling.Joint{Marginals: lognormals(10), Copula: copula.Gaussian{Rho: 0.5}, Loss: sumOfFactors})
	b.Run("run", func(b *testing.B) {
		if _, err := sampling.Run(b.Context(), m, sampling.Settings{N: max(b.N, 100), Workers: 1}); err != nil {
			b.Fatal(err)
		}
	})
	b.Run("direct", func(b *testing.B) {
		z := make([]float64, m.Dim())
		for i := range z {
			z[i] = rand.NormFloat64()
		}
		b.ReportAllocs()
		for b.Loop() {
			m.Loss(z, nil)
		}
	})
}
