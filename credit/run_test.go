package credit_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/sampling"
)

var bothMethods = []credit.Method{credit.Adaptive, credit.Crude}

func readExactCase(t *testing.T, name string) *credit.Portfolio {
	t.Helper()
	dir := "../testdata/credit/" + name
	p, err := credit.ReadFiles(dir+"/portfolio.csv", dir+"/factors.csv")
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func mustReport(t *testing.T, p *credit.Portfolio, s credit.Settings) *credit.Report {
	t.Helper()
	r, err := credit.Run(t.Context(), p, s)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestReportAgreesWithExactFigures(t *testing.T) {
	data, err := os.ReadFile("../testdata/credit/sectors/exact.json")
	if err != nil {
		t.Fatal(err)
	}
	var exact struct {
		ExpectedLoss float64 `json:"expected_loss"`
		Levels       []struct {
			Level, VaR, ES, EC float64
			CrudeSD            float64 `json:"es_crude_sd"`
		}
	}
	if err := json.Unmarshal(data, &exact); err != nil {
		t.Fatal(err)
	}
	p := readExactCase(t, "sectors")
	for method, maxRelSE := range map[credit.Method]float64{credit.Adaptive: 0.01, credit.Crude: 0.15} {
		r := mustReport(t, p, credit.Settings{Method: method, N: 30_000, Levels: []float64{0.999, 0.99}, Seed: 1})
		if r.Obligors != 2000 || r.Scenarios != 30_000 || r.Method != method || r.Seed != 1 || r.Partial || len(r.Levels) != 2 {
			t.Fatalf("%v: report = %+v", method, r)
		}
		if !(math.Abs(r.ExpectedLoss-exact.ExpectedLoss) < 1e-6) {
			t.Errorf("%v: expected loss = %v, want %v", method, r.ExpectedLoss, exact.ExpectedLoss)
		}
		for i, got := range r.Levels {
			want := exact.Levels[1-i]
			if got.Level != want.Level {
				t.Fatalf("%v: level %d is %v, want %v", method, i, got.Level, want.Level)
			}
			check := func(name string, e ci.Estimate, truth float64) {
				if !(math.Abs(e.Value-truth) <= 4*e.StdErr && e.StdErr <= maxRelSE*truth) {
					t.Errorf("%v: %s at %v = %v with standard error %.3g, want %v", method, name, got.Level, e, e.StdErr, truth)
				}
			}
			check("VaR", got.VaR, want.VaR)
			check("ES", got.ES, want.ES)
			check("EC", got.EC, want.EC)
			worth := math.Pow(want.CrudeSD/got.ES.StdErr, 2)
			if method == credit.Crude {
				worth = 30_000
			}
			if !(math.Abs(got.CrudeScenarios/worth-1) < 0.2) {
				t.Errorf("%v: worth %v crude scenarios at %v, want about %.0f", method, got.CrudeScenarios, got.Level, worth)
			}
		}
	}
}

func TestRunPassesSettingsOn(t *testing.T) {
	p := readExactCase(t, "lumpy")
	for _, method := range bothMethods {
		var sourced, told atomic.Bool
		r := mustReport(t, p, credit.Settings{
			Method: method, N: 1_000_000, Level: 0.95, RelErr: 0.05, Confidence: 0.9,
			Progress: func(sampling.Progress) { told.Store(true) },
			Source:   func(seed uint64) rand.Source { sourced.Store(true); return rand.NewPCG(seed, seed) },
		})
		if l := r.Levels[0]; l.Level != 0.95 || !(l.ES.RelErr() <= 0.05) || r.Scenarios >= 1_000_000 || r.Confidence != 0.9 {
			t.Errorf("%v: report = %+v", method, r)
		}
		if !sourced.Load() || !told.Load() {
			t.Errorf("%v: Source called: %v; Progress called: %v", method, sourced.Load(), told.Load())
		}

		s := credit.Settings{Method: method, N: 10_000, Workers: 1}
		one := mustReport(t, p, s)
		s.Workers = 7
		if seven := mustReport(t, p, s); !reflect.DeepEqual(one, seven) {
			t.Errorf("%v: 1 worker gave %+v, 7 gave %+v", method, one, seven)
		}
		s.Seed++
		if other := mustReport(t, p, s); other.Levels[0].ES.Value == one.Levels[0].ES.Value {
			t.Errorf("%v: the seed changed nothing", method)
		}
	}
}

func TestCancelledRunGivesPartialReport(t *testing.T) {
	p := readExactCase(t, "islands")
	doubt := ci.Warning{Code: ci.DoubtfulInput, Message: "odd"}
	p.Warnings = []ci.Warning{doubt, doubt}
	for _, method := range bothMethods {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		s := credit.Settings{Method: method, N: 2_000_000, Levels: []float64{0.99, 0.999}, Progress: func(p sampling.Progress) {
			if p.Done >= 110_000 {
				cancel()
			}
		}}
		r, err := credit.Run(ctx, p, s)
		if !errors.Is(err, context.Canceled) || r == nil || !r.Partial || r.Scenarios >= s.N {
			t.Fatalf("%v: got %+v, %v; want a partial report beside the error", method, r, err)
		}
		for _, code := range []string{ci.Partial, ci.DoubtfulInput} {
			others := slices.DeleteFunc(slices.Clone(r.Warnings), func(w ci.Warning) bool { return w.Code == code })
			if len(r.Warnings)-len(others) != 1 {
				t.Errorf("%v: warnings = %v, want %s once", method, r.Warnings, code)
			}
		}
		if r, err := credit.Run(ctx, p, s); r != nil || !errors.Is(err, context.Canceled) {
			t.Errorf("%v: cancelled from the start, got %+v, %v", method, r, err)
		}
	}
}

// A loss that is certain leaves no variance to compare with crude sampling.
func TestReportOfCertainLoss(t *testing.T) {
	p, err := credit.Read(strings.NewReader("ead,pd,lgd,rho\n100,1,0.5,0.2\n"), credit.ReadSettings{})
	if err != nil {
		t.Fatal(err)
	}
	r := mustReport(t, p, credit.Settings{N: 5000})
	if l := r.Levels[0]; r.Exposure != 100 || l.VaR.Value != 50 || l.ES.Value != 50 || l.EC.Value != 0 || l.CrudeScenarios != 0 {
		t.Errorf("report = %+v", r)
	}
	if _, err := json.Marshal(r); err != nil {
		t.Error(err)
	}
}

func TestRunRefusesBadInput(t *testing.T) {
	p := readExactCase(t, "lumpy")
	for _, c := range []struct {
		p    *credit.Portfolio
		s    credit.Settings
		want string
	}{
		{nil, credit.Settings{}, "is nil"},
		{&credit.Portfolio{}, credit.Settings{}, "Exposures"},
		{p, credit.Settings{Method: 9}, "Method is 9"},
		{p, credit.Settings{Level: 99.9}, "99.9"},
		{p, credit.Settings{Workers: -1}, "Workers"},
		{p, credit.Settings{Method: credit.Crude, Workers: -1}, "Workers"},
	} {
		if r, err := credit.Run(t.Context(), c.p, c.s); r != nil || err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("Run(%+v) = %v, %v; want an error with %q", c.s, r, err, c.want)
		}
	}
}
