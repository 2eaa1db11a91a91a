// Sabr prices puts far out of the money in the fractional SABR model, and reads
// the critical negative moment q from the slope of their implied variance:
// section 3.3 of Agarwal, De Marco, Gobet and Liu (2017), "Rare event simulation
// related to financial risks: efficient estimation and sensitivity analysis".
//
// The paper's Table 3.3.1 comes out if the slope is taken between the
// log-strikes -3 and -3.75. Each q belongs to those strikes: in the limit, a
// price with lognormal volatility has no negative moments.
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
	spot, sigma0 = 40.0, 0.235
	steps        = 100 // in one year, with no interest
	dt           = 1.0 / steps
	near, far    = -3.0, -3.75 // the log-strikes of the slope
	calls        = 200_000
)

// A market has the volatility sigma0·exp(alpha·Bᴴt - alpha²·t^2H/2), whose
// driver has the correlation rho with the price's.
type market struct{ hurst, alpha, rho, paperQ float64 }

var markets = []market{{0.15, 0.5, -0.3, 2.6133}, {0.25, 0.5, -0.9, 2.0653}, {0.9, 0.5, -0.3, 2.9753}, {0.75, 1, -0.7, 0.8686}}

func strike(x float64) float64 { return spot * math.Exp(x) }

// simulate climbs to the near strike. The loss is minus the final price. Its
// payoff is the near put, and its one weight the far put, so that the
// "sensitivity" is the ratio of their prices, with the error of a ratio.
func (m market) simulate(ctx context.Context, n int, seed uint64) (splitting.Result, error) {
	times := path.Grid(1, steps)
	motions, err := path.New(path.Fractional{Times: times, H: m.hurst, Rho: m.rho})
	if err != nil {
		return splitting.Result{}, err
	}
	var median [steps]float64 // of the volatility
	for k, t := range times {
		median[k] = sigma0 * math.Exp(-m.alpha*m.alpha*math.Pow(t, 2*m.hurst)/2)
	}
	price := func(z []float64) float64 {
		var w [2 * steps]float64
		motions.Values(w[:], z)
		x, driver, sigma := 0.0, 0.0, sigma0
		for k := range steps {
			x += sigma*(w[2*k]-driver) - sigma*sigma*dt/2
			driver, sigma = w[2*k], median[k]*math.Exp(m.alpha*w[2*k+1])
		}
		return spot * math.Exp(x)
	}
	payoff := func(x float64) func([]float64) float64 {
		return func(z []float64) float64 { return max(strike(x)-price(z), 0) }
	}
	model := sampling.Func(motions.Dim(), func(z []float64) float64 { return -price(z) })
	return splitting.Probability(ctx, model, -strike(near), splitting.Settings{
		N: n, Seed: seed, Payoff: payoff(near), Weights: []func([]float64) float64{payoff(far)},
	})
}

// put returns the price at log-strike x, and its standard error. With p the
// chance of exercise, it is p·(K + ES at 1 - p), so one run prices every strike.
func put(s *splitting.Sample, x float64) (price, stdErr float64, err error) {
	p, err := s.TailProb(-strike(x))
	if err != nil {
		return 0, 0, err
	}
	es, err := s.ES(1 - p.Value)
	return p.Value * (strike(x) + es.Value), p.Value * es.StdErr, err
}

func phi(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// impliedVariance inverts the Black-Scholes price of a put, by bisection.
func impliedVariance(x, price float64) float64 {
	lo, hi := 0.0, 10.0
	for range 50 {
		if sd := (lo + hi) / 2; strike(x)*phi(x/sd+sd/2)-spot*phi(x/sd-sd/2) < price {
			lo = sd
		} else {
			hi = sd
		}
	}
	return lo * hi
}

// moment returns q by Lee's (2004) moment formula, and its standard error. The
// errors from the near price and from the ratio are simply added, which is safe
// whatever their correlation.
func moment(r splitting.Result) (q, stdErr float64) {
	lee := func(price, ratio float64) float64 {
		beta := (impliedVariance(far, price*ratio) - impliedVariance(near, price)) / (near - far)
		return 1/(2*beta) + beta/8 - 0.5
	}
	price, ratio := r.Expectation, r.Sensitivities[0]
	q = lee(price.Value, ratio.Value)
	const h = 1e-3
	return q, (math.Abs(lee(price.Value+h*price.StdErr, ratio.Value)-q) + math.Abs(lee(price.Value, ratio.Value+h*ratio.StdErr)-q)) / h
}

func main() {
	log.SetFlags(0)
	const z95 = 1.96
	fmt.Printf("One run of %d calls for each market, with 95%% intervals\n", calls)
	for i, m := range markets {
		r, err := m.simulate(context.Background(), calls, uint64(i))
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("\nH = %v, alpha = %v, rho = %v\nLog-strike  %-29s  Implied variance\n", m.hurst, m.alpha, m.rho, "Put")
		for _, x := range []float64{-0.75, -1.5, -2.25, near, far} {
			price, stdErr, err := put(r.Sample, x)
			if err != nil {
				log.Fatal(err)
			}
			factor := math.Exp(z95 * stdErr / price)
			lo, hi := price/factor, price*factor
			fmt.Printf("%10.2f  %.2e [%.2e, %.2e]  %.3f [%.3f, %.3f]\n", x, price, lo, hi,
				impliedVariance(x, price), impliedVariance(x, lo), impliedVariance(x, hi))
		}
		q, stdErr := moment(r)
		fmt.Printf("q = %.2f [%.2f, %.2f]; the paper has %v\n", q, q-z95*stdErr, q+z95*stdErr, m.paperQ)
		for _, w := range r.Expectation.Warnings {
			fmt.Println("warning:", w)
		}
	}
}
