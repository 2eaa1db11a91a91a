// Reliability estimates the failure probability P(g < 0) of eight benchmark
// problems, with nothing set but the number of calls.
//
// The RP problems are from TNO's black-box reliability challenge, as collected
// in otbenchmark; fourbranch is from Waarts (2000).
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

func repeat(n int, law marginal.Law) []marginal.Law { return slices.Repeat([]marginal.Law{law}, n) }

func normals(n int) []marginal.Law { return repeat(n, marginal.Normal{Sigma: 1}) }

// lognormal returns the law with this mean and standard deviation.
func lognormal(mean, sd float64) marginal.Law {
	variance := math.Log1p(sd * sd / (mean * mean))
	return marginal.LogNormal{Mu: math.Log(mean) - variance/2, Sigma: math.Sqrt(variance)}
}

type problem struct {
	name   string
	truth  float64
	inputs []marginal.Law
	g      func(x []float64) float64
}

var problems = []problem{
	{"linear100", 2.866516e-7, normals(100), func(x []float64) float64 { return 5 - floats.Sum(x)/10 }},
	{"linear1000", 2.866516e-7, normals(1000), func(x []float64) float64 { return 5 - floats.Sum(x)/math.Sqrt(1000) }},
	{"fourbranch", 2.222795e-3, normals(2), func(x []float64) float64 {
		gap := math.Abs(x[0] - x[1])
		return min(3+0.1*gap*gap-math.Abs(x[0]+x[1])/math.Sqrt2, 7/math.Sqrt2-gap)
	}},
	{"RP8", 7.897937e-4, append(repeat(4, lognormal(120, 12)), lognormal(50, 10), lognormal(40, 8)), func(x []float64) float64 {
		return x[0] + 2*x[1] + 2*x[2] + x[3] - 5*x[4] - 5*x[5]
	}},
	{"RP25", 4.148566e-5, normals(2), func(x []float64) float64 { return max(x[0]*x[0]-8*x[1]+16, 32-16*x[0]+x[1]) }},
	{"RP54", 9.906031e-4, repeat(20, marginal.Exponential{Rate: 1}), func(x []float64) float64 { return floats.Sum(x) - 8.951 }},
	{"RP63", 3.769436e-4, normals(100), func(x []float64) float64 { return 0.1*floats.Dot(x[1:], x[1:]) - 4.5 - x[0] }},
	{"RP110", 3.195788e-5, normals(2), func(x []float64) float64 {
		a, b := 0.85-0.1*x[0], 2.3-x[1]
		if x[0] > 3.5 {
			a = 4 - x[0]
		}
		if x[1] > 2 {
			b = 0.5 - 0.1*x[1]
		}
		return min(a, b)
	}},
}

func (p problem) solve(ctx context.Context, calls int) (adaptive.Result, error) {
	// Failure is g < 0, so the loss is -g and the threshold 0.
	model, err := sampling.Joint{Marginals: p.inputs, Loss: func(x []float64) float64 { return -p.g(x) }}.Model()
	if err != nil {
		return adaptive.Result{}, err
	}
	return adaptive.Probability(ctx, model, 0, adaptive.Settings{N: calls, Seed: 1})
}

func main() {
	fmt.Printf("%-11s %7s %10s  %s\n", "Problem", "Regions", "Truth", "Estimate from 45,000 calls [95% interval]")
	for _, p := range problems {
		r, err := p.solve(context.Background(), 45_000)
		if err != nil {
			log.Fatal(err)
		}
		steps := r.Tuning.Steps
		fmt.Printf("%-11s %7d %10.4g  %v\n", p.name, steps[len(steps)-1].Regions, p.truth, r.Estimate)
	}
}
