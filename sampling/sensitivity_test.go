package sampling_test

import (
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

var longSensitivities = flag.Bool("sensitivities", false, "measure the coverage of sensitivities")

// A varied problem is a model whose loss has a known law for each value of a parameter.
type varied struct {
	sampling.Parameter
	model func(θ float64) sampling.Model
	law   func(θ float64) marginal.Law
	limit float64 // of the standard error, relative to the figure
}

func oneFunction(dim int, loss func(z []float64, rng *rand.Rand) float64) sampling.Model {
	return sampling.New(sampling.Spec{Dim: dim, Losses: func(out, z []float64, rng *rand.Rand) error {
		out[0] = loss(z, rng)
		return nil
	}})
}

var variedProblems = []varied{
	{sampling.Parameter{Name: "weight", Value: 2}, func(θ float64) sampling.Model {
		return sampling.Func(3, func(z []float64) float64 { return θ*z[0] + z[1] + 2*z[2] })
	}, func(θ float64) marginal.Law { return marginal.Normal{Sigma: math.Sqrt(θ*θ + 5)} }, 0.02},
	{sampling.Parameter{Name: "volatility of the noise", Value: 0.6}, func(θ float64) sampling.Model {
		return oneFunction(1, func(z []float64, rng *rand.Rand) float64 { return math.Exp(0.3*z[0] + θ*rng.NormFloat64()) })
	}, func(θ float64) marginal.Law { return marginal.LogNormal{Sigma: math.Hypot(0.3, θ)} }, 0.02},
	{sampling.Parameter{Name: "frequency", Value: 3, Step: 0.05}, func(θ float64) sampling.Model {
		return sampling.Func(2, func(z []float64) float64 {
			if n := (marginal.Poisson{Lambda: θ}).FromNormal(z[0]); n > 0 {
				return marginal.Gamma{Alpha: n, Beta: 1}.FromNormal(z[1])
			}
			return 0
		})
	}, func(θ float64) marginal.Law {
		law, _ := marginal.NewCompound(marginal.Poisson{Lambda: θ}, marginal.Exponential{Rate: 1})
		return law
	}, 0.1},
}

// estimates returns the sensitivities of VaR, ES and a tail probability, and their truths.
func (v varied) estimates(t *testing.T) (run func(seed uint64) [3]ci.Estimate, truths [3]float64) {
	x, h := v.law(v.Value).Quantile(0.999), 0.01*v.Value
	if v.Step == 0 {
		h = 1e-5
	}
	for _, step := range []float64{-h, h} {
		law := v.law(v.Value + step)
		q := law.Quantile(0.999)
		for i, figure := range []float64{q, q + 1000*law.Excess(q), law.TailProb(x)} {
			truths[i] += figure / (2 * step)
		}
	}
	model, err := sampling.Vary(func(θ []float64) (sampling.Model, error) { return v.model(θ[0]), nil }, v.Parameter)
	must(t, err)
	return func(seed uint64) [3]ci.Estimate {
		s, err := adaptive.Run(t.Context(), model, adaptive.Settings{N: 20_000, Seed: seed, SkipMean: true})
		must(t, err)
		d, err := s.Sensitivity(v.Name)
		must(t, err)
		return [3]ci.Estimate{get(t, d.VaR, 0.999), get(t, d.ES, 0.999), get(t, d.TailProb, x)}
	}, truths
}

func TestSensitivitiesAgreeWithClosedForms(t *testing.T) {
	var tallies []*trial.Tally
	for _, v := range variedProblems {
		run, truths := v.estimates(t)
		for i, e := range run(1) {
			name := v.Name + " " + []string{"VaR", "ES", "tail"}[i]
			agree(t, name, e, truths[i], v.limit*truths[i])
			if !(e.Lo < e.Value-e.StdErr && e.Value+e.StdErr < e.Hi && e.Hi-e.Lo < 8*e.StdErr) {
				t.Errorf("%s: the interval of %+v does not suit its standard error", name, e)
			}
			tallies = append(tallies, &trial.Tally{Name: name, Truth: truths[i]})
		}
		for seed := uint64(0); *longSensitivities && seed < 200; seed++ {
			for i, e := range run(seed) {
				add(tallies[len(tallies)-3+i], e)
			}
		}
	}
	if *longSensitivities {
		for _, tally := range tallies {
			t.Log(tally)
		}
		must(t, trial.Hold(tallies...))
	}
}

func TestSensitivitiesOfOutputsWithPartsAreStored(t *testing.T) {
	model, err := sampling.Vary(func(θ []float64) (sampling.Model, error) {
		return sampling.Joint{
			Marginals: []marginal.Law{marginal.Normal{Mu: θ[0], Sigma: 3}, marginal.Normal{Sigma: 4}},
			Outputs:   []string{"gross", "net"}, Parts: []string{"a", "b"},
			OutputLosses: func(out, x []float64) { out[0], out[1], out[2], out[3] = x[0], x[1], θ[1]*x[0], θ[1]*x[1] },
		}.Model()
	}, sampling.Parameter{Name: "mean"}, sampling.Parameter{Name: "kept", Value: 0.5})
	must(t, err)
	s, err := adaptive.Run(t.Context(), model, adaptive.Settings{N: 10_000})
	must(t, err)
	s, err = sampling.Load(stored(t, s, "varied"))
	must(t, err)
	const es = 5 * 3.367090077
	net := output(t, s, "net")
	for name, want := range map[string]float64{"mean": 0.5, "kept": es} {
		d, err := net.Sensitivity(name)
		must(t, err)
		agree(t, name, get(t, d.ES, 0.999), want, 0.01)
	}
	shares, err := net.Contributions(t.Context(), 0.999)
	must(t, err)
	agree(t, "the share of a", shares[0].ES, 0.5*es*9/25, 0.03)
	_, err = s.Sensitivity("other")
	wantError(t, err, `no parameter "other"`)
}

func TestVaryNamesTheStepThatFails(t *testing.T) {
	_, err := sampling.Vary(func(θ []float64) (sampling.Model, error) {
		return sampling.Joint{Marginals: lognormals(2), Copula: copula.Gaussian{Rho: θ[0]}, Loss: sumOfFactors}.Model()
	}, sampling.Parameter{Name: "rho", Value: 1})
	wantError(t, err, "with rho at 1.001")
}

func TestOneFunctionMayFail(t *testing.T) {
	broken := errors.New("no convergence")
	_, err := sampling.Run(t.Context(), sampling.New(sampling.Spec{Dim: 1, Losses: func(_, z []float64, _ *rand.Rand) error {
		if z[0] > 2 {
			return broken
		}
		return nil
	}}), sampling.Settings{N: 2000})
	if draw := (*sampling.DrawError)(nil); !errors.Is(err, broken) || !errors.As(err, &draw) || draw.Z[0] <= 2 {
		t.Errorf("got %v, want the model's error with its inputs", err)
	}
}

func TestStudentFactorsTakeTheShortWayToTheSameValues(t *testing.T) {
	laws, tie := []marginal.Law{marginal.StudentT{Mu: 1, Sigma: 2, Nu: 4}, marginal.StudentT{Sigma: 1, Nu: 7}}, copula.StudentT{Nu: 4, Rho: 0.3}
	model := jointModel(t, sampling.Joint{Marginals: laws, Copula: tie, Loss: sumOfFactors})
	transform, err := copula.New(tie, 2)
	must(t, err)
	rng, scores := rand.New(rand.NewPCG(1, 2)), make([]float64, 2)
	for range 200 {
		z := []float64{3 * rng.NormFloat64(), 3 * rng.NormFloat64(), 3 * rng.NormFloat64()}
		transform.Scores(scores, z)
		if got, want := model.Loss(z, nil), laws[0].FromNormal(scores[0])+laws[1].FromNormal(scores[1]); math.Abs(got-want) > 1e-9*(1+math.Abs(want)) {
			t.Fatalf("at %v the loss is %v, want %v", z, got, want)
		}
	}
}
