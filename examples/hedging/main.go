// Hedging estimates the chance that a trader who sells a call, and hedges it with
// too low a volatility, loses more than 2.4: section 3.1 of Agarwal, De Marco,
// Gobet and Liu (2017), "Rare event simulation related to financial risks:
// efficient estimation and sensitivity analysis".
//
// With -compare it repeats their Table 3.1.1, of POP against IPS.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"

	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/path"
	"github.com/tailrisk-go/tailrisk/splitting"
	"gonum.org/v1/gonum/stat"
)

const (
	spot, strike = 10.0, 10.0
	calm, rough  = 0.2, 0.27 // the volatilities; the trader believes in the first
	steps, every = 50, 5     // steps in the year, and between hedges
	dt           = 1.0 / steps
	threshold    = 2.4
	calls        = 500_000
)

func phi(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// premium is the Black-Scholes price at the money, with no interest.
var premium = spot * (2*phi(calm/2) - 1)

// loss returns the trader's loss from the steps of the Brownian motion.
// Volatility is rough while the price is below the mean of the four before.
func loss(dw *[steps]float64) float64 {
	var prices [steps]float64
	s, gain, delta := spot, premium, 0.0
	for k := range steps {
		if k%every == 0 {
			sd := calm * math.Sqrt(1-float64(k)*dt)
			delta = phi(math.Log(s/strike)/sd + sd/2)
		}
		sigma := calm
		if k >= 4 && 4*s < prices[k-4]+prices[k-3]+prices[k-2]+prices[k-1] {
			sigma = rough
		}
		prices[k] = s
		s *= math.Exp(sigma*dw[k] - sigma*sigma*dt/2)
		gain += delta * (s - prices[k])
	}
	return max(s-strike, 0) - gain
}

func newModel() (sampling.Model, error) {
	motion, err := path.New(path.Brownian{Times: path.Grid(1, steps)})
	if err != nil {
		return nil, err
	}
	return sampling.Func(motion.Dim(), func(z []float64) float64 {
		var dw [steps]float64
		motion.Increments(dw[:], z)
		return loss(&dw)
	}), nil
}

// table has the paper's standard deviation over the mean.
var table = []struct{ rho, pop, ips float64 }{{0.9, 0.07, 0.17}, {0.7, 0.13, 0.41}, {0.5, 0.27, 0.93}}

// byHand returns the mean and standard deviation of runs on the paper's ladder.
func byHand(ctx context.Context, model sampling.Model, method splitting.Method, rho float64, runs int) (mean, sd float64, err error) {
	values := make([]float64, runs)
	for i := range values {
		r, err := splitting.Probability(ctx, model, threshold, splitting.Settings{
			N: calls, Seed: uint64(i), Method: method, Ladder: []float64{0.48, 0.96, 1.44, 1.92}, Rho: []float64{rho},
		})
		if err != nil {
			return 0, 0, err
		}
		values[i] = r.Estimate.Value
	}
	mean, sd = stat.MeanStdDev(values, nil)
	return mean, sd, nil
}

func run(ctx context.Context, runs int) error {
	if runs < 0 || runs == 1 {
		return fmt.Errorf("-compare is %d, want at least 2 runs", runs)
	}
	model, err := newModel()
	if err != nil {
		return err
	}
	r, err := splitting.Probability(ctx, model, threshold, splitting.Settings{N: calls, Seed: 1})
	if err != nil {
		return err
	}
	fmt.Printf("P(loss > %v), from %d calls\n  here, 95%%:        %v\n", threshold, r.Sample.N(), r.Estimate)
	fmt.Print("  paper, POP:       3.13e-06, standard deviation 0.21e-06\n  paper, crude 99%: [2.93e-06, 3.34e-06]\n\n")
	fmt.Println("Loss above  Probability   Rho  Refused")
	for _, s := range r.Sample.Stages() {
		fmt.Printf("%10.2f  %11.3g  %4.2f  %6.0f%%\n", s.Threshold, s.Probability, s.Rho, 100*s.Rejection)
	}
	if runs == 0 {
		return nil
	}

	fmt.Printf("\nThe mean of %d runs, and their standard deviation over it (the paper's)\nRho  %-21s  IPS\n", runs, "POP")
	for _, row := range table {
		pop, popSD, err := byHand(ctx, model, splitting.POP, row.rho, runs)
		if err != nil {
			return err
		}
		ips, ipsSD, err := byHand(ctx, model, splitting.IPS, row.rho, runs)
		if err != nil {
			return err
		}
		fmt.Printf("%.1f  %.2e  %.2f (%.2f)  %.2e  %.2f (%.2f)\n", row.rho, pop, popSD/pop, row.pop, ips, ipsSD/ips, row.ips)
	}
	return nil
}

func main() {
	log.SetFlags(0)
	runs := flag.Int("compare", 0, "compare POP with IPS over this many `runs` of each")
	flag.Parse()
	if err := run(context.Background(), *runs); err != nil {
		log.Fatal(err)
	}
}
