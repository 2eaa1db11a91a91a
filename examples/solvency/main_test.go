package main

import (
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// The model's mean is exact, from the laws of the counts and the claims.
func TestDrawnYearsHaveTheExactMean(t *testing.T) {
	spec := must(sampling.SpecOf(newModel()))
	want := *spec.Mean
	spec.Mean = nil
	s := must(sampling.Run(t.Context(), sampling.New(spec), sampling.Settings{N: 5000}))
	gross := must(must(s.Output("gross")).Mean())
	if err := trial.Agrees(gross.Value, gross.StdErr, want, 0.01*want); err != nil {
		t.Error(err)
	}
}
