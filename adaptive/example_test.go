package adaptive_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/copula"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
	"gonum.org/v1/gonum/floats"
)

// The sum of ten standard normals has an ES at 99.9% of 10.648.
func ExampleRun() {
	model := sampling.Func(10, floats.Sum)
	s, err := adaptive.Run(context.Background(), model, adaptive.Settings{Level: 0.999, N: 50_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	es, err := s.ES(0.999)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("ES %.2f, within 0.1%%: %v\n", es.Value, es.RelErr() < 0.001)
	// Output: ES 10.65, within 0.1%: true
}

// An insurer's capital at 99.5%, when large losses of its lines come together.
func ExampleRun_copula() {
	model, err := sampling.Joint{
		Marginals:  []marginal.Law{marginal.LogNormal{Mu: 3, Sigma: 0.4}, marginal.Pareto{Xm: 5, Alpha: 3}},
		Copula:     copula.Gumbel{Theta: 1.5},
		Parts:      []string{"motor", "storm"},
		PartLosses: func(parts, x []float64) { parts[0], parts[1] = x[0], min(x[1], 50) },
	}.Model()
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	s, err := adaptive.Run(ctx, model, adaptive.Settings{Level: 0.995, N: 30_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	capital, err := s.EC(0.995)
	if err != nil {
		log.Fatal(err)
	}
	lines, err := s.Contributions(ctx, 0.995)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("capital %.0f\n", capital.Value)
	for _, line := range lines {
		fmt.Printf("ES of %s %.0f\n", line.Name, line.ES.Value)
	}
	// Output:
	// capital 51
	// ES of motor 61
	// ES of storm 36
}

// Either tail of a normal beyond 5 has probability 2.87e-7. Both are found.
func ExampleProbability() {
	model := sampling.Func(1, func(z []float64) float64 { return math.Abs(z[0]) })
	r, err := adaptive.Probability(context.Background(), model, 5, adaptive.Settings{N: 50_000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1e\n", r.Estimate.Value)
	// Output: 5.7e-07
}

// A slow solver that can return an error. The structure fails if its margin
// is under 0, which has probability Φ(-1.2/√0.08) = 1.1e-5.
func ExampleProbability_failingModel() {
	margin := func(ctx context.Context, strength, load float64) (float64, error) {
		if load > 100 {
			return 0, errors.New("no convergence")
		}
		return strength - load, ctx.Err()
	}
	strength, load := marginal.LogNormal{Mu: 2.2, Sigma: 0.2}, marginal.LogNormal{Mu: 1, Sigma: 0.2}
	evaluate := func(ctx context.Context, b *sampling.Batch) error {
		for i, z := range b.Z {
			g, err := margin(ctx, strength.FromNormal(z[0]), load.FromNormal(z[1]))
			if err != nil {
				return err
			}
			b.Loss[i] = -g
		}
		return nil
	}
	model := sampling.New(sampling.Spec{
		Dim:          2,
		BatchSize:    1, // so that an error names its inputs
		NewEvaluator: func() (sampling.Evaluator, error) { return evaluate, nil },
	})
	r, err := adaptive.Probability(context.Background(), model, 0, adaptive.Settings{N: 5000, Seed: 1})
	if failed := new(sampling.DrawError); errors.As(err, &failed) {
		log.Fatalf("the solver failed at a load of %v: %v", load.FromNormal(failed.Z[1]), failed.Err)
	} else if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1e\n", r.Estimate.Value)
	// Output: 1.1e-05
}

// Tune today, store the proposal, and reuse it tomorrow.
func ExampleTune() {
	ctx, model := context.Background(), sampling.Func(10, floats.Sum)
	tuning, err := adaptive.Tune(ctx, model, adaptive.Settings{Level: 0.99})
	if err != nil {
		log.Fatal(err)
	}
	stored, err := json.Marshal(tuning.Proposal)
	if err != nil {
		log.Fatal(err)
	}

	var proposal sampling.Proposal
	if err := json.Unmarshal(stored, &proposal); err != nil {
		log.Fatal(err)
	}
	s, err := sampling.Run(ctx, model, sampling.Settings{N: 20_000, Proposal: &proposal})
	if err != nil {
		log.Fatal(err)
	}
	es, err := s.ES(0.99)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", es.Value)
	// Output: 8.4
}

// A catastrophe is a normal loss, with a rare jump drawn from the model's rng.
type catastrophe struct{}

func (catastrophe) Dim() int { return 1 }

func (catastrophe) Loss(z []float64, rng *rand.Rand) float64 {
	if rng.Float64() < 1e-7 {
		return z[0] + 100
	}
	return z[0]
}

// Noise that a model draws for itself is steered like its inputs.
func ExampleProbability_noise() {
	r, err := adaptive.Probability(context.Background(), catastrophe{}, 6, adaptive.Settings{N: 20_000})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1e\n", r.Estimate.Value)
	fmt.Println("draws of noise steered:", r.Tuning.Proposal.Noise[0].Draws)
	// Output:
	// 1.0e-07
	// draws of noise steered: 1
}

// What does a cover of half the claims beyond 20 save in ES?
func Example_outputs() {
	model := sampling.Outputs(2, []string{"gross", "net"}, func(out, z []float64, _ *rand.Rand) {
		gross := math.Exp(z[0]) + math.Exp(z[1])
		out[0], out[1] = gross, gross-max(gross-20, 0)/2
	})
	s, err := adaptive.Run(context.Background(), model, adaptive.Settings{Level: 0.999})
	if err != nil {
		log.Fatal(err)
	}
	d, err := s.Change("gross", "net")
	if err != nil {
		log.Fatal(err)
	}
	saved, err := d.ES(0.999)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("ES changes by %.0f\n", saved.Value)
	// Output: ES changes by -9
}
