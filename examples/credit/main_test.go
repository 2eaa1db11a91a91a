package main

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tailrisk-go/tailrisk/credit"
)

const (
	sectors = "../../testdata/credit/sectors/"
	small   = "../../testdata/credit/lumpy/portfolio.csv"
)

func call(ctx context.Context, args ...string) (status int, stdout, stderr string) {
	var out, errs strings.Builder
	status = program{&out, &errs, func() {}}.run(ctx, args)
	return status, out.String(), errs.String()
}

// succeed returns the output of a run, which must say nothing on standard error.
func succeed(t *testing.T, args ...string) string {
	t.Helper()
	status, stdout, stderr := call(t.Context(), args...)
	if status != 0 || stderr != "" {
		t.Fatalf("%q: status %d, standard error %q", args, status, stderr)
	}
	return stdout
}

func TestBuiltinIsTheSectorsCase(t *testing.T) {
	for name, got := range map[string][]byte{"portfolio.csv": builtinPortfolio, "factors.csv": builtinFactors} {
		want, err := os.ReadFile(sectors + name)
		if err != nil {
			t.Fatal(err)
		}
		if !bytes.Equal(got, want) {
			t.Errorf("the embedded %s differs from %s", name, sectors+name)
		}
	}
}

func TestNoArguments(t *testing.T) {
	out := succeed(t)
	// Exactly, VaR is 2023, ES 2527.9 and economic capital 1892.9.
	for _, line := range []string{
		`Run +adaptive, 100,000 scenarios, seed 0`,
		`Expected loss +130\.08 +exact`,
		`VaR +0\.999 +2,0\d\d.* to .*`,
		`ES +0\.999 +2,5\d\d.* to .*`,
		`Economic capital +0\.999 +1,[89]\d\d.* to .*`,
		`For ES at 0\.999 the run was worth about [\d,]+ crude scenarios.*`,
	} {
		if !regexp.MustCompile(`(?m)^` + line + `$`).MatchString(out) {
			t.Errorf("no line matches %s in\n%s", line, out)
		}
	}
}

func TestJSON(t *testing.T) {
	out := succeed(t, sectors+"portfolio.csv", "-factors", sectors+"factors.csv", "-json", "-n", "1e4", "-seed", "3", "-level", "0.99")
	var top map[string]json.RawMessage
	var inner struct {
		Levels []map[string]json.RawMessage
		Inputs []map[string]string
	}
	if err := errors.Join(json.Unmarshal([]byte(out), &top), json.Unmarshal([]byte(out), &inner)); err != nil {
		t.Fatal(err)
	}
	for key, prefix := range map[string]string{
		"obligors": "2000", "exposure": "", "expected_loss": "130.0766", "scenarios": "10000", "warnings": "[]",
		"partial": "false", "method": `"adaptive"`, "seed": "3", "confidence": "0.95", "version": `"`, "assumptions": "[",
	} {
		if got, ok := top[key]; !ok || !strings.HasPrefix(string(got), prefix) {
			t.Errorf("%q is %s, want it to start with %s", key, got, prefix)
		}
	}
	if len(inner.Levels) != 1 {
		t.Fatalf("levels = %s, want one", top["levels"])
	}
	for _, key := range []string{"level", "var", "es", "ec", "crude_scenarios"} {
		if inner.Levels[0][key] == nil {
			t.Errorf("the level has no %q", key)
		}
	}
	want := []map[string]string{
		{"role": "portfolio", "name": sectors + "portfolio.csv", "sha256": fmt.Sprintf("%x", sha256.Sum256(builtinPortfolio))},
		{"role": "factors", "name": sectors + "factors.csv", "sha256": fmt.Sprintf("%x", sha256.Sum256(builtinFactors))},
	}
	if !reflect.DeepEqual(inner.Inputs, want) {
		t.Errorf("inputs = %v, want %v", inner.Inputs, want)
	}
}

func TestStudentCopula(t *testing.T) {
	const dir = "../../testdata/credit/student/"
	out := succeed(t, dir+"portfolio.csv", "-factors", dir+"factors.csv", "-dof", "5", "-n", "20000")
	// Exactly, ES is 531.0.
	if !regexp.MustCompile(`(?s)ES +0\.999 +5[23]\d.*t copula`).MatchString(out) {
		t.Errorf("want an ES near 531 and the copula among the assumptions, got\n%s", out)
	}
}

func TestOutputDependsOnSeedAndNotWorkers(t *testing.T) {
	output := func(seed, workers string) string {
		return succeed(t, "-json", "-n", "20000", "-seed", seed, "-workers", workers, small)
	}
	want := output("1", "1")
	for _, workers := range []string{"2", "7"} {
		if got := output("1", workers); got != want {
			t.Errorf("%s workers gave\n%s\none gave\n%s", workers, got, want)
		}
	}
	if strings.Replace(output("2", "1"), `"seed": 2`, `"seed": 1`, 1) == want {
		t.Error("the seed changed no figure")
	}
}

func TestFlags(t *testing.T) {
	for line, want := range map[string]options{
		"-n 50000":                       {settings: credit.Settings{N: 50_000}},
		"-n 50_000":                      {settings: credit.Settings{N: 50_000}},
		"-n=1e6 -seed 010":               {settings: credit.Settings{N: 1_000_000, Seed: 10}},
		"-level 0.999,0.99 -level 0.9":   {settings: credit.Settings{Levels: []float64{0.999, 0.99, 0.9}}},
		"-relerr 0.01 -workers 3":        {settings: credit.Settings{RelErr: 0.01, Workers: 3}},
		"-json a.csv -factors b.csv":     {input: input{portfolio: "a.csv", paths: map[string]string{"factors": "b.csv"}}, json: true},
		"-method crude -- -odd-name.csv": {input: input{portfolio: "-odd-name.csv"}, settings: credit.Settings{Method: credit.Crude}},
	} {
		want.input.lgdGivenDefault, want.input.lgdShared = true, true
		if got, err := parseFlags(strings.Fields(line), nil); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v; want %+v", line, got, err, want)
		}
	}
	if out := succeed(t, "-h"); !strings.Contains(out, "Usage") || !strings.Contains(out, "-relerr") {
		t.Errorf("-h printed %q", out)
	}
}

func TestExamplesOfTheUsageParse(t *testing.T) {
	for _, group := range flagGroups {
		if _, err := parseFlags(strings.Fields(strings.ReplaceAll(group.example, "EUR m", "EUR")), nil); err != nil {
			t.Errorf("%s: %v", group.example, err)
		}
	}
}

func TestBadInput(t *testing.T) {
	refused := func(args []string, wantStatus int, want string) {
		t.Helper()
		status, stdout, stderr := call(t.Context(), args...)
		if status != wantStatus || stdout != "" || !strings.Contains(stderr, want) {
			t.Errorf("%q: status %d, output %q, message %q; want status %d and %q", args, status, stdout, stderr, wantStatus, want)
		}
	}
	for name, values := range map[string][]string{
		"-n":       {"0", "-5", "1.5", "many", "NaN", "1e30", "50,000"},
		"-level":   {"0", "1", "99.9", "NaN", "0.99,", "0,999", "0.99,0.99", "0.5%"},
		"-relerr":  {"-1", "0", "1", "NaN", "1%"},
		"-workers": {"-1", "1.5"},
		"-seed":    {"-1", "1.5"},
		"-method":  {"magic"},
		"-factors": {""},
		"-dof":     {"0", "-3", "Inf", "NaN", "five"},
	} {
		for _, v := range values {
			refused([]string{name, v}, exitUsage, fmt.Sprintf("%q for flag %s", v, name))
		}
	}
	refused([]string{"-level", "99.9"}, exitUsage, "write 0.999")
	refused([]string{"a.csv", "-levels", "0.9"}, exitUsage, "-levels")
	refused([]string{"a.csv", "b.csv"}, exitUsage, "2 files")
	refused([]string{"-factors", "b.csv"}, exitUsage, "-factors needs a portfolio")
	refused([]string{""}, exitUsage, "empty")
	refused([]string{"-dof", "0.001"}, exitFailed, "-dof is 0.001")
	refused([]string{"missing.csv"}, exitFailed, "missing.csv")

	bad := filepath.Join(t.TempDir(), "bad.csv")
	if err := os.WriteFile(bad, []byte("ead,pd,lgd\n1,0.01,0.5\n1,oops,0.5\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	refused([]string{bad}, exitFailed, "oops")
}

func TestInterruptBeforeAnyFigure(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if status, stdout, stderr := call(ctx, small); status != 130 || stdout != "" || !strings.Contains(stderr, "interrupted") {
		t.Errorf("status %d, output %q, message %q", status, stdout, stderr)
	}
}

func TestInterruptPrintsFiguresSoFar(t *testing.T) {
	// Wait longer each time, until the run has something to show.
	for wait := 20 * time.Millisecond; wait < time.Minute; wait *= 2 {
		ctx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(wait, cancel)
		status, stdout, stderr := call(ctx, "-n", "1e8", "-method", "crude", "-workers", "1")
		if status != 130 {
			t.Fatalf("status %d, message %q", status, stderr)
		}
		if stdout != "" {
			if !strings.Contains(stdout, "PARTIAL") || !strings.Contains(stdout, "VaR") {
				t.Errorf("got\n%s\nwant figures marked as partial", stdout)
			}
			return
		}
	}
	t.Error("no interrupted run printed figures")
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, errors.New("disk full") }

func TestFailedWriteIsAnError(t *testing.T) {
	for _, format := range []string{"-json=true", "-json=false"} {
		var stderr strings.Builder
		status := program{fullDisk{}, &stderr, func() {}}.run(t.Context(), []string{format, "-n", "5000", small})
		if status != exitFailed || !strings.Contains(stderr.String(), "disk full") {
			t.Errorf("%s: status %d, message %q", format, status, &stderr)
		}
	}
}
