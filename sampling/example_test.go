package sampling_test

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"log"
	"math/rand/v2"
	"strconv"
	"strings"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/quantile"
	"github.com/tailrisk-go/tailrisk/sampling"

	//lint:ignore SA1019 users still have sources from this package
	exprand "golang.org/x/exp/rand"
)

// P(z > 6) is 9.87e-10, which crude sampling would never see.
func ExampleShift() {
	model := sampling.Func(1, func(z []float64) float64 { return z[0] })
	s, err := sampling.Run(context.Background(), model, sampling.Settings{N: 50_000, Proposal: sampling.Shift([]float64{6})})
	if err != nil {
		log.Fatal(err)
	}
	p, err := s.TailProb(6)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1e\n", p.Value)
	// Output: 9.9e-10
}

// A model that keeps scratch memory, works in batches, could fail, and has
// parts. The desks lose 3z₁ and 4z₂, so the second takes 16/25 of the risk.
func ExampleSpec() {
	model := sampling.New(sampling.Spec{
		Dim:   2,
		Parts: []string{"rates", "equity"},
		NewEvaluator: func() (sampling.Evaluator, error) {
			desks := make([]float64, 2) // this worker's own
			return func(ctx context.Context, b *sampling.Batch) error {
				for i, z := range b.Z {
					desks[0], desks[1] = 3*z[0], 4*z[1]
					b.Loss[i] = desks[0] + desks[1]
					if b.Parts != nil {
						copy(b.Parts[i], desks)
					}
				}
				return ctx.Err()
			}, nil
		},
	})
	ctx := context.Background()
	s, err := sampling.Run(ctx, model, sampling.Settings{Level: 0.99, Proposal: sampling.Shift([]float64{1.5, 2})})
	if err != nil {
		log.Fatal(err)
	}
	parts, err := s.Contributions(ctx, 0.99)
	if err != nil {
		log.Fatal(err)
	}
	for _, c := range parts {
		fmt.Printf("%s %.1f\n", c.Name, c.ES.Value)
	}
	// Output:
	// rates 4.8
	// equity 8.5
}

// A year-loss table of 10,000 years, of which only 200 had a loss.
func ExampleImport() {
	var losses []float64
	for i := range 200 {
		losses = append(losses, float64(5*(i+1)))
	}
	s, err := sampling.Import(sampling.Table{Losses: losses, Count: 10_000})
	if err != nil {
		log.Fatal(err)
	}
	v, err := s.VaR(0.995)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(v.Value, v.Lo < 750 && 750 < v.Hi)
	// Output: 750 true
}

// A file of losses with their likelihood ratios, from another system's
// importance sampler. Five rows are far too few, and the estimate says so.
func ExampleImport_weightedFile() {
	file := strings.NewReader("loss,weight\n120,0.9\n480,0.02\n310,0.1\n650,0.004\n90,1.6\n")
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		log.Fatal(err)
	}
	table := sampling.Table{Weighting: quantile.FromTop}
	for _, row := range rows[1:] {
		loss, err1 := strconv.ParseFloat(row[0], 64)
		weight, err2 := strconv.ParseFloat(row[1], 64)
		if err := errors.Join(err1, err2); err != nil {
			log.Fatal(err)
		}
		table.Losses, table.Weights = append(table.Losses, loss), append(table.Weights, weight)
	}
	s, err := sampling.Import(table)
	if err != nil {
		log.Fatal(err)
	}
	v, err := s.VaR(0.99)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(v.Value, v.Warnings[0].Code)
	// Output: 310 few_tail_points
}

// The sources of golang.org/x/exp/rand serve as they are.
func ExampleSettings_source() {
	model := sampling.Func(1, func(z []float64) float64 { return z[0] })
	s, err := sampling.Run(context.Background(), model, sampling.Settings{
		Source: func(seed uint64) rand.Source { return exprand.NewSource(seed) },
	})
	if err != nil {
		log.Fatal(err)
	}
	p, err := s.TailProb(0)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f\n", p.Value)
	// Output: 0.5
}

// The loss is normal, so its ES at 0.999 grows by 3.367 for each unit of volatility.
func ExampleVary() {
	model, err := sampling.Vary(func(θ []float64) (sampling.Model, error) {
		return sampling.Func(1, func(z []float64) float64 { return θ[0] * z[0] }), nil
	}, sampling.Parameter{Name: "volatility", Value: 20})
	if err != nil {
		log.Fatal(err)
	}
	s, err := adaptive.Run(context.Background(), model, adaptive.Settings{N: 20_000})
	if err != nil {
		log.Fatal(err)
	}
	slope, err := s.Sensitivity("volatility")
	if err != nil {
		log.Fatal(err)
	}
	es, err := slope.ES(0.999)
	fmt.Printf("%.3f %v\n", es.Value, err)
	// Output: 3.367 <nil>
}
