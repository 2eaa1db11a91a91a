package compound_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/compound"
	"github.com/tailrisk-go/tailrisk/internal/twist"
	"github.com/tailrisk-go/tailrisk/sampling/marginal"
)

// Given N = k, a total of standard normal claims is N(0, k). So its cumulants under a
// twist are sums over the masses of N.
func TestCountTwistMatchesItsMasses(t *testing.T) {
	const θ = 0.6
	claim := twist.Cumulants{Theta: θ, K: θ * θ / 2, Mean: θ, Variance: 1}
	for count, law := range map[compound.Count]marginal.Law{
		{Mean: 3}:                    marginal.Poisson{Lambda: 3},
		{Mean: 2, Contagion: 0.5}:    marginal.NegativeBinomial{Mu: 2, Variance: 4},
		{Mean: 1.5, Contagion: -0.2}: marginal.Binomial{N: 5, P: 0.3},
		{Mean: 4.5, Contagion: -0.2}: marginal.Binomial{N: 5, P: 0.9},
		compound.Fixed(4):            marginal.Binomial{N: 4, P: 1},
	} {
		var mgf, first, second float64 // Σ P(N = k)·exp(k·K)·kʲ
		for k := 0.0; k < 200; k++ {
			mass := (law.TailProb(k-1) - law.TailProb(k)) * math.Exp(k*claim.K)
			mgf += mass
			first += mass * k
			second += mass * k * k
		}
		mean := first / mgf
		variance := second/mgf - mean*mean

		twisted, total := count.Twist(claim)
		name := fmt.Sprintf("%+v: ", count)
		within(t, name+"the mean count", twisted.Mean, mean, 1e-10)
		within(t, name+"K", total.K, math.Log(mgf), 1e-10)
		within(t, name+"K′", total.Mean, mean*θ, 1e-10)
		within(t, name+"K″", total.Variance, mean+variance*θ*θ, 1e-10)
	}
}

func TestTableFollowsItsLaw(t *testing.T) {
	for law, tolerance := range map[marginal.Law]float64{
		marginal.LogNormal{Sigma: 2}:        1e-8,
		marginal.Gamma{Alpha: 0.5, Beta: 3}: 1e-8,
		marginal.Poisson{Lambda: 7}:         0,
	} {
		table := compound.Tabulate(law, -4, 4)
		for z := -5.0; z < 5; z += 0.0137 {
			within(t, fmt.Sprintf("%+v at %v", law, z), table.FromNormal(z), law.FromNormal(z), tolerance)
		}
	}
}
