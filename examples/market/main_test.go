package main

import (
	"math"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/sampling"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// An option is worth its discounted mean payoff, here by the midpoint rule.
func TestValue(t *testing.T) {
	for _, p := range book {
		const step = 0.001
		s, left := spot[p.underlying], p.expiry-horizon
		sd := volatility[p.underlying] * math.Sqrt(left)
		var mean float64
		for z := -8 + step/2; z < 8; z += step {
			payoff := max(p.kind*(s*math.Exp(rate*left-sd*sd/2+sd*z)-p.strike), 0)
			mean += payoff * math.Exp(-z*z/2) / math.Sqrt(2*math.Pi) * step
		}
		got, want := p.value(s, horizon), p.quantity*math.Exp(-rate*left)*mean
		if !(math.Abs(got/want-1) <= 1e-5) {
			t.Errorf("%+v is worth %v, want %v", p, got, want)
		}
	}
}

func TestAgreesWithCrudeSampling(t *testing.T) {
	rows, err := measure(t.Context())
	must(t, err)
	model, err := newModel()
	must(t, err)
	crude, err := sampling.Run(t.Context(), model, sampling.Settings{N: 250_000, Levels: []float64{esLevel, varLevel}, Seed: 2})
	must(t, err)
	es, err := crude.ES(esLevel)
	must(t, err)
	vaR, err := crude.VaR(varLevel)
	must(t, err)
	toES, err := crude.Contributions(t.Context(), esLevel)
	must(t, err)
	toVaR, err := crude.Contributions(t.Context(), varLevel)
	must(t, err)

	agree := func(name string, got, want ci.Estimate) {
		if z := (got.Value - want.Value) / math.Hypot(got.StdErr, want.StdErr); !(math.Abs(z) <= 4) {
			t.Errorf("%s = %v, want %v: off by %.1f standard errors", name, got, want, z)
		}
		if !(got.StdErr <= want.StdErr) || len(got.Warnings) > 0 {
			t.Errorf("%s = %v, want no warning and tighter than the larger crude run's %v", name, got, want)
		}
	}
	total := rows[len(desks)]
	agree("ES", total.es, es)
	agree("VaR", total.vaR, vaR)
	for i, desk := range desks {
		agree(desk+" ES", rows[i].es, toES[i].ES)
		agree(desk+" VaR", rows[i].vaR, toVaR[i].VaR)
	}

	var out strings.Builder
	must(t, write(&out, rows))
	for _, want := range append([]string{"ES 97.5%", "VaR 99%", total.es.String(), total.vaR.String()}, desks...) {
		if !strings.Contains(out.String(), want) {
			t.Errorf("the output lacks %q:\n%s", want, &out)
		}
	}
}
