package copula

import (
	"fmt"

	"github.com/tailrisk-go/tailrisk/internal/frailty"
)

// Clayton is the copula of Clayton (1978),
//
//	C(u) = (Σ u_i^-θ - n + 1)^(-1/θ),
//
// under which low values come together. Kendall's tau is θ/(θ + 2).
//
// It takes n + 1 inputs: one for a gamma frailty, then one for each score, in
// the construction of Marshall and Olkin (1988). Scores rise with every input.
type Clayton struct {
	Theta float64 // above 0; near 0 is independence
}

func (c Clayton) transform(n int) (*Transform, error) {
	if err := checkParameter("Clayton.Theta", c.Theta); err != nil {
		return nil, err
	}
	return archimedean(frailty.Clayton(c), n), nil
}

// Gumbel is the copula of Gumbel (1960),
//
//	C(u) = exp(-(Σ (-log u_i)^θ)^(1/θ)),
//
// under which high values come together. Kendall's tau is 1 - 1/θ.
//
// It takes n + 2 inputs: two for a stable frailty, by Kanter's (1975)
// representation, then one for each score. Scores rise with every input.
type Gumbel struct {
	Theta float64 // at least 1, which is independence
}

func (c Gumbel) transform(n int) (*Transform, error) {
	if !(c.Theta >= 1) {
		return nil, fmt.Errorf("Gumbel.Theta is %v, want at least 1, which is independence", c.Theta)
	}
	if c.Theta > maxParameter {
		return nil, fmt.Errorf("Gumbel.Theta is %v, want at most %v", c.Theta, maxParameter)
	}
	return archimedean(frailty.Gumbel(c), n), nil
}

// archimedean returns the map to the scores of U_i = ψ(E_i/V).
func archimedean(f frailty.Family, n int) *Transform {
	k := f.Inputs()
	return &Transform{k + n, n, func(scores, z []float64) {
		logV := f.LogV(z)
		for i, own := range z[k:] {
			scores[i] = f.Score(frailty.LogExponential(own) - logV)
		}
	}}
}
