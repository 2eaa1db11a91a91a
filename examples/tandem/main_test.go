package main

import (
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/trial"
)

// The truth solves the chain's linear equations, with the first queue cut at 60.
func TestOverflowAgreesWithTheEquations(t *testing.T) {
	var p [62][buffer + 2]float64
	for range 3000 {
		for i := range 61 {
			p[i][buffer+1] = 1
			for j := max(1-i, 0); j <= buffer; j++ {
				in, through, out := rates(queues{i, j})
				p[i][j] = (in*p[i+1][j] + through*p[max(i-1, 0)][j+1] + out*p[i][max(j-1, 0)]) / (in + through + out)
			}
		}
	}
	r, err := overflow(t.Context())
	if err == nil {
		err = trial.Agrees(r.Estimate.Value, r.Estimate.StdErr, p[1][0], 0.1*p[1][0])
	}
	if err != nil {
		t.Error(err)
	}
}
