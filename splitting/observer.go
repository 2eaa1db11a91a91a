package splitting

import (
	"fmt"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// An observer sums the user's functions along each chain.
type observer struct {
	functions      []func(z []float64) float64 // the payoff, then the weights
	latest, totals [][]float64
}

func (e *engine) newObserver(chains int) *observer {
	payoff := e.settings.Payoff
	if payoff == nil {
		payoff = func([]float64) float64 { return 1 }
	}
	functions := append([]func([]float64) float64{payoff}, e.settings.Weights...)
	return &observer{functions, numeric.Matrix(chains, len(functions)), numeric.Matrix(chains, len(functions))}
}

// see counts the state z of a chain, which is evaluated only if it is fresh.
func (o *observer) see(chain int, z []float64, fresh bool, draw int) (err error) {
	i := 0
	fail := func(what string, value any) error {
		name := "Payoff"
		if i > 0 {
			name = fmt.Sprintf("Weights[%d]", i-1)
		}
		return &sampling.DrawError{Draw: draw, Count: 1, Z: append([]float64(nil), z...), Err: fmt.Errorf("%s %s %v", name, what, value)}
	}
	defer func() {
		if r := recover(); r != nil {
			err = fail("panicked:", r)
		}
	}()
	for ; i < len(o.functions); i++ {
		if fresh {
			o.latest[chain][i] = o.functions[i](z)
			if !numeric.Finite(o.latest[chain][i]) {
				return fail("returned", o.latest[chain][i])
			}
		}
		o.totals[chain][i] += o.latest[chain][i]
	}
	return nil
}
