package main

import (
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
)

func TestThePapersMethodAgreesWithCrudeSampling(t *testing.T) {
	const loss = 1029
	model := newModel()
	pooled, err := adaptive.Probability(t.Context(), model, loss, adaptive.Settings{N: 4000, Method: adaptive.Pooled, Leading: 2})
	check(err)
	s, err := sampling.Run(t.Context(), model, sampling.Settings{N: 20_000})
	check(err)
	crude, err := s.TailProb(loss)
	check(err)
	gap := ci.Difference(pooled.Estimate, crude, 0)
	if err := trial.Agrees(gap.Value, gap.StdErr, 0, 0.1*crude.Value); err != nil {
		t.Error(err)
	}
}
