package main

import (
	"encoding/json"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/internal/trial"
)

const poolVaR, poolES = 80.1, 95.2404

// inBooks splits a command, and finds its files among the small books.
func inBooks(command string) []string {
	args := strings.Fields("-n 30000 " + command)
	for k, arg := range args {
		if strings.HasSuffix(arg, ".csv") {
			args[k] = "../../testdata/books/" + arg
		}
	}
	return args
}

func smallBook(t *testing.T, command string) *credit.Report {
	t.Helper()
	r := reportFrom(t, inBooks(command)...)
	if len(r.Warnings) > 0 {
		t.Errorf("%s warns: %v", command, r.Warnings)
	}
	return &r
}

// agrees allows for a truth that is rounded, and bounds the standard error.
func agrees(t *testing.T, name string, e ci.Estimate, truth, rounding, limit float64) {
	t.Helper()
	if err := trial.Agrees(e.Value, e.StdErr+rounding/4, truth, limit+rounding/4); err != nil {
		t.Errorf("%s: %v", name, err)
	}
}

func TestFiguresOfSmallBooks(t *testing.T) {
	const matrix, bonds = " -transitions matrix.csv", " -transitions ../credit/bonds/transitions.csv -curves ../credit/bonds/curves.csv"
	for command, want := range map[string]struct{ es, rounding, limit float64 }{
		"pool.csv":                              {poolES, 5e-5, 0.02},
		"one-loan.csv":                          {312, 0.5, 1},
		"cut-loan.csv":                          {312, 0.5, 1},
		"perfect-hedge.csv" + matrix:            {poolES, 5e-5, 0.5},
		"short-hedge.csv" + matrix:              {191, 0.5, 1},
		"short-hedge.csv -years 1" + matrix:     {191, 0.5, 1},
		"overdue.csv -date 2026-12-31 -years 1": {97, 0.5, 0.1},
		"en-dash.csv" + matrix:                  {200.25 * 0.5, 1e-9, 0},
		"four-bonds.csv" + bonds:                {100.471, 5e-4, 0.3},
	} {
		agrees(t, command, smallBook(t, command).Levels[0].ES, want.es, want.rounding, want.limit)
	}
	agrees(t, "VaR of four bonds", smallBook(t, "four-bonds.csv"+bonds).Levels[0].VaR, 74.988, 5e-4, 0.3)
	if got := smallBook(t, "one-loan.csv -lgd-rho 0.3").ExpectedLoss; math.Abs(got-11.025) > 1e-4 {
		t.Errorf("with tied LGDs the expected loss is %v, want 11.025", got)
	}
}

func TestDealsThatMoveTheTail(t *testing.T) {
	for command, want := range map[string]struct{ vaR, es float64 }{
		"pool.csv -deals large-deal.csv":                    {842.85, 848.935},
		"long.csv -transitions matrix.csv -deals hedge.csv": {-97.05, -99.481},
	} {
		l := smallBook(t, command).Changes[0].Levels[0]
		agrees(t, command+": VaR", l.VaR, want.vaR, 5e-3, 0.7)
		agrees(t, command+": ES", l.ES, want.es, 5e-4, 0.3)
	}
}

func TestALoanInDefault(t *testing.T) {
	r := smallBook(t, "defaulted.csv -what-if halve-pd.csv -by id -allocate es")
	if got := r.Changes[0].ExpectedLoss; math.Abs(got+4.5) > 1e-9 {
		t.Errorf("halving the PDs changes the expected loss by %v, want -4.5", got)
	}
	l := r.Levels[0]
	if pool, lost := l.Contributions[0], l.Contributions[1]; lost.Name != "lost" || lost.EC.Lo != 0 || lost.EC.Hi != 0 || math.Abs(pool.EC.Value-l.EC.Value) > 1e-9 {
		t.Errorf("of the capital %v, the pool has %v and the certain loss %v", l.EC, pool.EC, lost.EC)
	}
}

func TestOnlyThePDIsBlamed(t *testing.T) {
	c := smallBook(t, "june.csv -compare september.csv").Changes[0]
	for _, step := range c.Steps {
		want := 0.0
		if step.Name == "rating" {
			want = c.Levels[0].ES.Value
		}
		if got := step.Levels[0].ES.Value; math.Abs(got-want) > 1e-9*want {
			t.Errorf("the step %s changes ES by %v, want %v", step.Name, got, want)
		}
	}
	if len(c.Steps) != 6 || !(c.Levels[0].ES.Lo > 19) {
		t.Errorf("the comparison is %+v", c)
	}
}

func TestStressIsBesideItsBase(t *testing.T) {
	const command = "pool.csv -given common=-2"
	r := smallBook(t, command)
	base := r.Base.Levels[0]
	agrees(t, "the base's VaR", base.VaR, poolVaR, 1e-9, 0.2)
	agrees(t, "the base's ES", base.ES, poolES, 5e-5, 0.02)
	if math.Abs(r.Base.ExpectedLoss-9) > 1e-9 || math.Abs(base.StressedCapital.Value-(r.Levels[0].VaR.Value-9)) > 1e-9 {
		t.Errorf("the base is %+v", r.Base)
	}
	if text := succeed(t, inBooks(command)...); !regexp.MustCompile(`Expected loss +9 +exact +37.195 +exact`).MatchString(text) {
		t.Errorf("the text is\n%s", text)
	}
}

// The framework's risk weight for a corporate with a PD of 2% and an LGD of 45% is 114.85%.
func TestBaselCapitalOfThePool(t *testing.T) {
	if got := 12.5 * smallBook(t, "pool.csv").BaselCapital / 1000; math.Abs(got-1.1485) > 1e-4 {
		t.Errorf("the risk weight is %v, want 1.1485", got)
	}
}

func TestNoRawFloats(t *testing.T) {
	raw := regexp.MustCompile(`\d\.\d{9,}|\de-1\d`)
	for _, command := range []string{
		"three-bonds.csv -transitions matrix.csv -curves curves.csv -by id -loss 33.333333333333336",
		"three-bonds.csv -transitions matrix.csv -curves curves.csv -given common=1% -years 2 -persistence 0.3333333333333333 -dof 4.333333333333333",
		"defaulted.csv -by id -what-if halve-pd.csv -compare one-loan.csv -lgd-rho 0.3",
	} {
		if found := raw.FindString(succeed(t, inBooks(command)...)); found != "" {
			t.Errorf("%s prints %s", command, found)
		}
	}
}

func TestMessagesNameFlags(t *testing.T) {
	for message, want := range map[string]string{
		`credit: Years (-years) is 0 in Tower Blocks.csv`:                     `credit: -years is 0 in Tower Blocks.csv`,
		`credit: run: sampling: the part "N" lost nothing: raise N or RelErr`: `credit: run: the part "N" lost nothing: raise -n or -relerr`,
		`the obligor "A (-b), raise N" needs Map (-map "a (EUR)=b")`:          `the obligor "A (-b), raise N" needs -map "a (EUR)=b"`,
		`adaptive: N is 5, want at least 100 with ReadSettings.A (-a B)`:      `credit: -n is 5, want at least 100 with -a B`,
	} {
		if got := inFlags(message); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	for _, command := range []string{"defaulted.csv -what-if halve-pd.csv -n 1500", "pool.csv -merge ../../testdata/formats/credit-v1.bin -deals large-deal.csv"} {
		status, _, stderr := call(t.Context(), inBooks(command)...)
		if status == 0 || slices.ContainsFunc([]string{"Outputs", "Years", "N is", "adaptive"}, func(s string) bool { return strings.Contains(stderr, s) }) {
			t.Errorf("%s: status %d, %s", command, status, stderr)
		}
	}
}

func TestMainJobOnTheTape(t *testing.T) {
	if testing.Short() {
		t.Skip("takes minutes under the race detector")
	}
	const tape = "../../testdata/credit/tape/"
	var exact struct {
		AsEstimated struct {
			ExpectedLoss float64 `json:"expected_loss"`
			Levels       []struct{ Level, VaR, ES float64 }
		} `json:"as_estimated"`
	}
	data, err := os.ReadFile(tape + "exact.json")
	if err != nil || json.Unmarshal(data, &exact) != nil {
		t.Fatal("cannot read the exact figures:", err)
	}
	want := exact.AsEstimated.Levels[slices.IndexFunc(exact.AsEstimated.Levels, func(l struct{ Level, VaR, ES float64 }) bool { return l.Level == 0.999 })]
	r := reportFrom(t, tape+"portfolio.csv", "-factors", tape+"factors.csv", "-relerr", "0.0005")
	agrees(t, "VaR", r.Levels[0].VaR, want.VaR, 0, 0.002*want.VaR)
	agrees(t, "ES", r.Levels[0].ES, want.ES, 0, 0.0003*want.ES)
	if math.Abs(r.ExpectedLoss/exact.AsEstimated.ExpectedLoss-1) > 1e-5 || len(r.Warnings) > 0 {
		t.Errorf("the expected loss is %v, want %v; warnings %v", r.ExpectedLoss, exact.AsEstimated.ExpectedLoss, r.Warnings)
	}
}
