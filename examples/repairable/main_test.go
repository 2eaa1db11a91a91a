package main

import (
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/trial"
)

// The truth solves the chain's linear equations.
func TestOutageAgreesWithTheEquations(t *testing.T) {
	p := map[state]float64{}
	for range 200 {
		for i := range pumps + 1 {
			for j := max(1-i, 0); j <= generators; j++ {
				if i == pumps || j == generators {
					p[state{i, j}] = 1
					continue
				}
				sum, total := 0.0, 0.0
				for _, next := range transitions(state{i, j}) {
					sum += next.rate * p[next.to]
					total += next.rate
				}
				p[state{i, j}] = sum / total
			}
		}
	}
	r, err := outage(t.Context())
	if truth := p[state{pumps: 1}]; err == nil {
		err = trial.Agrees(r.Estimate.Value, r.Estimate.StdErr, truth, 0.01*truth)
	}
	if err != nil {
		t.Error(err)
	}
}
