package ask

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/credit/report"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// mixedTape has a pool, an obligor with two facilities, loans in default, a loan
// that cannot lose, and random LGDs.
func mixedTape() *portfolio.Portfolio {
	return &portfolio.Portfolio{Exposures: []portfolio.Exposure{
		{ID: "pool", EAD: 2, Count: 100, PD: 0.02, LGD: 0.5, Rho: 0.1},
		{ID: "senior", Obligor: "acme", EAD: 30, PD: 0.05, LGD: 0.4, Rho: 0.2, LGDStdDev: 0.2, LGDRho: 0.5},
		{ID: "junior", Obligor: "acme", EAD: 10, PD: 0.05, LGD: 0.8, Rho: 0.2},
		{ID: "bust", EAD: 5, Count: 3, PD: 1, LGD: 0.6},
		{ID: "safe", EAD: 1000, LGD: 0.5},
	}}
}

func TestTotalsAndContributionsAddUp(t *testing.T) {
	r := reportOf(t, mixedTape(), options{By: "id", N: 10_000, Level: 0.99})
	if r.Obligors != 105 || r.Loans != 106 || r.Exposure != 1255 || r.Defaulted != (report.Defaulted{Loans: 3, Exposure: 15, ExpectedLoss: 9}) || len(r.Warnings) > 0 || r.Detail != nil {
		t.Errorf("report = %+v", r)
	}
	l := r.Levels[0]
	var sums [5]float64
	for j, c := range l.Contributions {
		for k, x := range []float64{c.Exposure, c.ExpectedLoss, c.ES.Value, c.VaR.Value, c.EC.Value} {
			sums[k] += x
		}
		if j > 0 && c.ES.Value > l.Contributions[j-1].ES.Value {
			t.Errorf("%s is out of order", c.Name)
		}
		if sure, ok := map[string]float64{"bust": 9, "safe": 0}[c.Name]; ok && !(math.Abs(c.ES.Value-sure)+math.Abs(c.EC.Lo)+math.Abs(c.EC.Hi) < 1e-9 && c.ES.Warnings == nil) {
			t.Errorf("got %+v, want a sure loss of %v", c, sure)
		}
	}
	for k, total := range []float64{r.Exposure, r.ExpectedLoss, l.ES.Value, l.VaR.Value, l.EC.Value} {
		if !(math.Abs(sums[k]-total) <= 1e-9*total) {
			t.Errorf("figure %d of the parts adds up to %v, want %v", k, sums[k], total)
		}
	}
}

func TestRarePartsGiveOneWarning(t *testing.T) {
	p := &portfolio.Portfolio{Exposures: []portfolio.Exposure{{EAD: 1, Count: 500, PD: 0.02, LGD: 1, Rho: 0.2}, {EAD: 1, LGD: 1}}}
	for range 25 {
		p.Exposures = append(p.Exposures, portfolio.Exposure{EAD: 0.01, PD: 1e-9, LGD: 1})
	}
	r := reportOf(t, p, options{By: "id", N: 5000})
	if len(r.Warnings) != 1 || !strings.Contains(r.Warnings[0].Message, "25 of 27 parts seldom") {
		t.Errorf("warnings = %v, want one about 25 parts", r.Warnings)
	}
}

func TestVaROfOneSetOfDefaults(t *testing.T) {
	p := &portfolio.Portfolio{Exposures: []portfolio.Exposure{{EAD: 3, PD: 0.1, LGD: 1}, {EAD: 2, PD: 0.1, LGD: 1}}}
	r := reportOf(t, p, options{By: "id", Level: 0.95, N: 5000})
	if c := r.Levels[0].Contributions[1]; len(r.Warnings) > 0 || c.VaR.Value != 0 || !(math.Abs(c.EC.Value+0.2) < 1e-12) {
		t.Errorf("the smaller loan has %+v, with warnings %v; want none of VaR, and no warning", c, r.Warnings)
	}
}

func TestCancelledReplayKeepsTheTotals(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := simulate(ctx, mixedTape(), options{Method: report.Crude, By: "id", N: 2_000_000, Progress: func(p sampling.Progress) {
		if p.Done > 100_000 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || r == nil || !r.Partial || !(r.Levels[0].ES.Value > 0) {
		t.Fatalf("got %+v, %v; want a partial report", r, err)
	}
	if r.Levels[0].Contributions == nil && !strings.Contains(fmt.Sprint(r.Warnings), "contributions") {
		t.Errorf("warnings = %v, want one for the missing contributions", r.Warnings)
	}
}
