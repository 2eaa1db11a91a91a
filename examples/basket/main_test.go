package main

import (
	"flag"
	"fmt"
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
)

var (
	long  = flag.Bool("long", false, "count coverage over many seeds")
	seeds = flag.Int("seeds", 200, "seeds a case under -long; the limits on coverage suit 200")
)

// The value and then the sensitivities, by quadrature.
var cases = []struct {
	name   string
	payoff func(pair) float64
	want   [4]float64
}{
	{"put", put, [4]float64{1.081663e-2, -0.71573, 24.0174, 3.10578}},
	{"probability", digital, [4]float64{1.724929e-3, -0.66821, 20.6564, 2.66044}},
}

func figures(t *testing.T, payoff func(pair) float64, n int, seed uint64) []ci.Estimate {
	t.Helper()
	r, err := measure(t.Context(), payoff, n, seed)
	if err != nil {
		t.Fatal(err)
	}
	return append([]ci.Estimate{r.Expectation}, r.Sensitivities...)
}

func TestAgrees(t *testing.T) {
	for _, c := range cases {
		got := figures(t, c.payoff, 300_000, 1)
		for i, want := range c.want {
			if err := trial.Agrees(got[i].Value, got[i].StdErr, want, 0.03*math.Abs(want)); err != nil || len(got[i].Warnings) > 0 {
				t.Errorf("%s, figure %d = %v: %v", c.name, i, got[i], err)
			}
		}
	}
}

func TestIntervalsHold(t *testing.T) {
	if !*long {
		t.Skip("needs -long")
	}
	var all []*trial.Tally
	for _, c := range cases {
		tallies := make([]trial.Tally, len(c.want))
		for i, want := range c.want {
			tallies[i] = trial.Tally{Name: fmt.Sprint(c.name, " ", i), Truth: want}
			all = append(all, &tallies[i])
		}
		for seed := range uint64(*seeds) {
			for i, e := range figures(t, c.payoff, 50_000, seed) {
				tallies[i].Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
			}
		}
	}
	for _, tally := range all {
		t.Log(tally)
	}
	if err := trial.Hold(all...); err != nil {
		t.Error(err)
	}
}
