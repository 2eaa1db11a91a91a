package main

import (
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/condmc"
	"github.com/tailrisk-go/tailrisk/internal/trial"
)

func TestTheTwoMethodsAgree(t *testing.T) {
	const level = 0.99
	sum := must(condmc.Run(t.Context(), year, condmc.Settings{Level: level, N: 1000}))
	drawn := must(adaptive.Run(t.Context(), must(year.Model()), adaptive.Settings{Level: level, N: 5000}))
	es := must(sum.ES(level))
	gap := ci.Difference(must(drawn.ES(level)), es, 0)
	if err := trial.Agrees(gap.Value, gap.StdErr, 0, 0.03*es.Value); err != nil {
		t.Error(err)
	}
}
