// Defaults estimates the chance that more than 100 of 125 firms default within a
// year, when they share a stochastic volatility and each defaults on first
// touching a barrier. It then gives the curve over the number of defaults. This
// is section 3.2 of Agarwal, De Marco, Gobet and Liu (2017), "Rare event
// simulation related to financial risks: efficient estimation and sensitivity
// analysis".
//
// The paper's figure comes out with Euler steps on the logarithm of a firm's
// value, a barrier watched on the grid only, and "more than" for its "at least".
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/path"
	"github.com/tailrisk-go/tailrisk/splitting"
)

const (
	firms, steps = 125, 50
	dt           = 1.0 / steps
	rate         = 0.06
	// The volatility follows dσ = kappa·(level - σ)dt + gamma·√σ·dW, from its level.
	kappa, level, gamma = 3.5, 0.4, 0.7
	rhoFirms, rhoVol    = 0.1, -0.06 // a firm's correlation with another, and with W
	many                = 100
	calls               = 50_000
)

// barrier is the log return at which a firm defaults.
var barrier = math.Log(36.0 / 90)

// newModel returns the model whose loss is a score of the firms' lowest log returns.
func newModel(score func(lows [firms]float64) float64) (sampling.Model, error) {
	// A firm is driven by rhoVol·W + √own·X, where the X are independent of W.
	const own = 1 - rhoVol*rhoVol
	motions, err := path.New(path.Brownian{Times: path.Grid(1, steps), N: firms, Rho: (rhoFirms - rhoVol*rhoVol) / own})
	if err != nil {
		return nil, err
	}
	return sampling.Func(steps+motions.Dim(), func(z []float64) float64 {
		var dx [steps * firms]float64
		motions.Increments(dx[:], z[steps:])
		var returns, lows [firms]float64
		sigma := level
		for k := range steps {
			dw := math.Sqrt(dt) * z[k]
			common, scale := (rate-sigma*sigma/2)*dt+sigma*rhoVol*dw, sigma*math.Sqrt(own)
			for i, x := range dx[k*firms:][:firms] {
				returns[i] += common + scale*x
				lows[i] = min(lows[i], returns[i])
			}
			sigma += kappa*(level-sigma)*dt + gamma*math.Sqrt(max(sigma, 0))*dw
		}
		return score(lows)
	}), nil
}

// depth is how far the 101st lowest firm fell below the barrier. It is positive
// when more than 100 default and, unlike their count, has a slope to climb.
func depth(lows [firms]float64) float64 {
	slices.Sort(lows[:])
	return barrier - lows[many]
}

// count is the number of defaults, plus a fraction that rises to 1 as the next
// firm nears the barrier. More than k firms default when it exceeds k + 1, so
// its tail is the whole curve, and one run gives that.
func count(lows [firms]float64) float64 {
	slices.Sort(lows[:])
	switch n, _ := slices.BinarySearch(lows[:], barrier); n {
	case 0:
		return math.Exp(barrier - lows[0])
	case firms:
		return firms + barrier - lows[n-1]
	default:
		return float64(n) + (barrier-lows[n-1])/(lows[n]-lows[n-1])
	}
}

func exceed(ctx context.Context, score func([firms]float64) float64, threshold float64, settings splitting.Settings) (splitting.Result, error) {
	model, err := newModel(score)
	if err != nil {
		return splitting.Result{}, err
	}
	return splitting.Probability(ctx, model, threshold, settings)
}

func main() {
	log.SetFlags(0)
	ctx := context.Background()
	r, err := exceed(ctx, depth, 0, splitting.Settings{N: calls, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("P(more than %d of %d firms default), from %d calls\n  here, 95%%:        %v\n", many, firms, r.Sample.N(), r.Estimate)
	fmt.Print("  paper, POP:       5.01e-06, standard deviation 0.80e-06\n  paper, crude 99%: [4.92e-06, 5.13e-06]\n\n")

	// A run that climbs until every firm defaults passes each count on its way.
	r, err = exceed(ctx, count, firms, splitting.Settings{N: 2 * calls, Seed: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("The curve, from one more run of %d calls\n  k  P(more than k default)\n", r.Sample.N())
	for _, k := range []int{0, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100, 110, 120, firms - 1} {
		p, err := r.Sample.TailProb(float64(k + 1))
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%3d  %v\n", k, p)
	}
}
