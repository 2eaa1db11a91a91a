package main

import (
	"testing"

	"github.com/tailrisk-go/tailrisk/internal/trial"
)

func TestSmallProblemsAgreeWithTheirPublishedAnswers(t *testing.T) {
	for _, p := range problems {
		if len(p.inputs) > 20 {
			continue
		}
		r, err := p.solve(t.Context(), 12_000)
		if err == nil {
			err = trial.Agrees(r.Estimate.Value, r.Estimate.StdErr, p.truth, 0.05*p.truth)
		}
		if err != nil {
			t.Errorf("%s: %v", p.name, err)
		}
	}
}
