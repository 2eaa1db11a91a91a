// Basket estimates how a put far out of the money on two Black-Scholes assets,
// and its chance of exercise, respond to a holding, a volatility and the
// correlation: section 3.4 of Agarwal, De Marco, Gobet and Liu (2017), "Rare
// event simulation related to financial risks: efficient estimation and
// sensitivity analysis". Their table is for the undiscounted put.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/path"
	"github.com/tailrisk-go/tailrisk/splitting"
)

const (
	strike, drift, horizon = 100.0, 0.01, 1.0
	rho                    = 0.9
	calls                  = 1_000_000
)

type pair = [2]float64

var holding, spot, sigma = pair{10, 5}, pair{10, 20}, pair{0.25, 0.225}

// basket returns the basket's value when the two Brownian motions end at x.
func basket(x pair) (value float64) {
	for i := range x {
		value += holding[i] * spot[i] * math.Exp((drift-sigma[i]*sigma[i]/2)*horizon+sigma[i]*x[i])
	}
	return value
}

func put(x pair) float64 { return max(strike-basket(x), 0) }

func digital(pair) float64 { return 1 }

// pull returns u = C⁻¹x/T, the slope of minus the log density of x. It is the
// paper's L⁻¹W/T, and does not depend on which root L of C made x.
func pull(x pair) pair {
	const det = (1 - rho*rho) * horizon
	return pair{(x[0] - rho*x[1]) / det, (x[1] - rho*x[0]) / det}
}

// A parameter's weight I is the derivative, in that parameter, of the log density
// of the positions' log values. So ∂E[f] = E[f·I] for any payoff f, smooth or not.
var parameters = []struct {
	name   string
	weight func(x pair) float64
	paper  string // for the put: POP's mean and standard deviation
}{
	// A holding p shifts its position's log value by log p.
	{"holding 1", func(x pair) float64 { return pull(x)[0] / (sigma[0] * holding[0]) }, "-0.7155 (0.0046)"},
	// A volatility shifts it by x - σT for each unit, and widens the density.
	{"volatility 1", func(x pair) float64 { return (pull(x)[0]*(x[0]-sigma[0]*horizon) - 1) / sigma[0] }, "24.0078 (0.1760)"},
	// For the correlation, I = T·u₁·u₂ - (C⁻¹)₁₂.
	{"correlation", func(x pair) float64 { u := pull(x); return horizon*u[0]*u[1] + rho/(1-rho*rho) }, "3.1058 (0.0253)"},
}

// measure estimates the mean of a payoff that is paid if the basket ends below
// the strike, and the derivatives of its logarithm.
func measure(ctx context.Context, payoff func(pair) float64, n int, seed uint64) (splitting.Result, error) {
	motions, err := path.New(path.Brownian{Times: []float64{horizon}, N: 2, Rho: rho})
	if err != nil {
		return splitting.Result{}, err
	}
	ofInputs := func(f func(pair) float64) func([]float64) float64 {
		return func(z []float64) float64 {
			var x pair
			motions.Values(x[:], z)
			return f(x)
		}
	}
	settings := splitting.Settings{N: n, Seed: seed, Payoff: ofInputs(payoff)}
	for _, p := range parameters {
		settings.Weights = append(settings.Weights, ofInputs(func(x pair) float64 { return payoff(x) * p.weight(x) }))
	}
	// The tail is on the left, so the loss is minus the value.
	model := sampling.Func(motions.Dim(), ofInputs(func(x pair) float64 { return -basket(x) }))
	return splitting.Probability(ctx, model, -strike, settings)
}

func main() {
	log.SetFlags(0)
	price, err := measure(context.Background(), put, calls, 1)
	if err != nil {
		log.Fatal(err)
	}
	chance, err := measure(context.Background(), digital, calls, 1)
	if err != nil {
		log.Fatal(err)
	}
	const row = "%-14s  %-29v  %-17s  %v\n"
	fmt.Printf("From %d calls each, with 95%% intervals; the paper's standard deviations are in brackets\n\n", calls)
	fmt.Printf(row, "", "Put", "Paper's put", "P(basket < strike)")
	fmt.Printf(row, "Value", price.Expectation, "", fmt.Sprint(chance.Estimate, "; paper 0.0017"))
	fmt.Println("Derivative of its logarithm in")
	for i, p := range parameters {
		fmt.Printf(row, "  "+p.name, price.Sensitivities[i], p.paper, chance.Sensitivities[i])
	}
}
