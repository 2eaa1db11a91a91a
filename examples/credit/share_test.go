package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tailrisk-go/tailrisk/credit"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// TestMain lets the test binary stand in for the program.
func TestMain(m *testing.M) {
	if os.Getenv("BE_CREDIT") != "" {
		main()
	}
	os.Exit(m.Run())
}

func process(t *testing.T, args ...string) *exec.Cmd {
	if err := exec.Command(os.Args[0], "-test.run=^$").Run(); errors.Is(err, syscall.ENOEXEC) {
		t.Skip("an emulated binary cannot start itself")
	}
	cmd := exec.CommandContext(t.Context(), os.Args[0], args...)
	cmd.Env = append(os.Environ(), "BE_CREDIT=1")
	return cmd
}

func reportFrom(t *testing.T, args ...string) (r credit.Report) {
	t.Helper()
	if err := json.Unmarshal([]byte(succeed(t, append(args, "-json")...)), &r); err != nil {
		t.Fatal(err)
	}
	return r
}

func TestShardsFromThreeProcessesEqualOneRun(t *testing.T) {
	for name, args := range map[string][]string{
		"controlled": {"-by", "sector", "-level", "0.99,0.999"},
		"twisted":    {"-by", "id", small},
		"crude":      {"-by", "sector", "-method", "crude"},
	} {
		args = slices.Clip(append(args, "-n", "2e4", "-seed", "5", "-json"))
		var files []string
		for i := 3; i >= 1; i-- {
			files = append(files, filepath.Join(t.TempDir(), "shard"))
			if out, err := process(t, append(args, "-shard", fmt.Sprint(i, "/3"), "-save", files[3-i])...).CombinedOutput(); err != nil {
				t.Fatalf("%s: %v: %s", name, err, out)
			}
		}
		if got, want := succeed(t, "-merge", strings.Join(files, ","), "-json"), succeed(t, args...); got != want ||
			succeed(t, append(args, "-merge", strings.Join(files, ","))...) != want {
			t.Errorf("%s: merged\n%s\nwant\n%s", name, got, want)
		}
	}
}

func TestMergeSaysWhatIsMissingOrWrong(t *testing.T) {
	dir := t.TempDir()
	shard := func(name, share, seed string) string {
		succeed(t, "-n", "2e4", "-shard", share, "-seed", seed, "-save", filepath.Join(dir, name))
		return filepath.Join(dir, name)
	}
	a, c, other := shard("a", "1/3", "1"), shard("c", "3/3", "1"), shard("other", "2/3", "2")
	shard("tiny", "77/100", "1")

	r := reportFrom(t, "-merge", a+","+c)
	if es := r.Levels[0].ES; !r.Partial || !strings.Contains(fmt.Sprint(r.Warnings), "2") || math.Abs(es.Value-2527.9) > 4*es.StdErr+0.05 {
		t.Errorf("without shard 2: partial %v, warnings %v, ES %v", r.Partial, r.Warnings, es)
	}
	if l := reportFrom(t, "-merge", a, "-level", "0.9999").Levels[0]; l.Level != 0.9999 || l.VaR.Lo < 2600 || l.LargePool != 0 {
		t.Errorf("at another level: %+v", l)
	}
	succeed(t, "-merge", a, "-level", "0.9999", "-html", filepath.Join(dir, "page.html"))

	before, _ := os.ReadFile(other)
	for _, c := range []struct{ want, args string }{
		{other, "-merge " + a + "," + other},
		{a, "-merge " + a + "," + a},
		{"portfolio.csv", "-merge " + small},
		{"not stored by a credit run", "-merge ../../testdata/formats/sample-v1-shard1.bin"},
		{"start afresh", "-n 2e4 -save " + other},
		{"cannot write", "-save " + filepath.Join(dir, "no", "folder")},
		{"-seed is not that", "-seed 2 -merge " + a},
		{"-relerr does not go", "-relerr 0.1 -merge " + a},
		{"not an input", "-merge " + a + " " + c},
		{"needs -save", "-shard 1/2"},
		{"from 1 to K", "-shard 0/2"},
		{"-relerr does not go with -shard", "-relerr 0.01 -shard 1/2 -save " + filepath.Join(dir, "new")},
	} {
		if status, stdout, stderr := call(t.Context(), strings.Fields(c.args)...); status == 0 || stdout != "" || !strings.Contains(stderr, c.want) {
			t.Errorf("%s: status %d, %q, want an error with %q", c.args, status, stderr, c.want)
		}
	}
	if after, _ := os.ReadFile(other); string(after) != string(before) {
		t.Error("the file of another run was overwritten")
	}
}

func TestKilledRunsResumeToTheSameResult(t *testing.T) {
	kills := 4
	if testing.Short() {
		kills = 2
	}
	args := []string{"-n", "2e4", "-workers", "1", "-by", "sector", "-json"}
	start := time.Now()
	want := succeed(t, args...)
	whole, rng, midway := time.Since(start), rand.New(rand.NewPCG(1, 2)), 0
	for range kills {
		file := filepath.Join(t.TempDir(), "run")
		cmd := process(t, append(args, "-save", file)...)
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Duration(1.2 * rng.Float64() * float64(whole)))
		cmd.Process.Kill() // it may have ended already
		cmd.Wait()
		switch s, err := sampling.Load(file); {
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			t.Errorf("the kill left a damaged file: %v", err)
		case !s.Complete():
			midway++
		case succeed(t, "-merge", file, "-json") != want:
			t.Error("the kill left a file that reads as whole, with other figures")
		}
		if got := succeed(t, append(args, "-save", file)...); got != want {
			t.Errorf("resumed\n%s\nwant\n%s", got, want)
		}
	}
	t.Logf("%d of %d kills left part of the run", midway, kills)
}

func TestStoredFileOfVersion1(t *testing.T) {
	r := reportFrom(t, "-merge", "../../testdata/formats/credit-v1.bin")
	l := r.Levels[0]
	if r.Obligors != 2000 || r.Seed != 7 || r.Partial || len(r.Inputs) != 2 || r.BaselCapital == 0 || l.LargePool == 0 ||
		len(l.Contributions) == 0 || l.Contributions[0].Exposure == 0 || math.Abs(l.ES.Value-2527.9) > 4*l.ES.StdErr {
		t.Errorf("got %+v", r)
	}
}

func TestStoredFileOfVersion2(t *testing.T) {
	r := reportFrom(t, "-merge", "../../testdata/formats/credit-v2.bin", "-detail")
	l := r.Levels[0]
	if r.Title != "Years" || r.Years != 3 || len(r.EarlierYears) != 2 || len(r.Changes) != 1 || len(l.Breakdowns) != 2 || len(l.Bridge) != 7 || r.Loss.Probability.Value == 0 ||
		math.Abs(l.ES.Value-1269.683) > 4*l.ES.StdErr || r.Changes[0].Levels[0].ES.Hi >= 0 || r.Detail.Exceedance == nil {
		t.Errorf("got %+v", r)
	}
}

// The file was interrupted in the runs of the second of its two what-ifs.
func TestStoredFileOfVersion3(t *testing.T) {
	r := reportFrom(t, "-merge", "../../testdata/formats/credit-v3.bin")
	if !r.Partial || len(r.Changes) != 1 || r.Base == nil || r.Given["common factor"] != -1 {
		t.Fatalf("got %+v", r)
	}
	agrees(t, "the base's ES", r.Base.Levels[0].ES, 97.151, 5e-4, 1)
	agrees(t, "doubling", r.Changes[0].Levels[0].ES, r.Levels[0].ES.Value, 4*r.Levels[0].ES.StdErr, 1)
}

func TestCheckpointOfVersion1IsLeftAlone(t *testing.T) {
	stored, err := os.ReadFile("../../testdata/formats/credit-v1.bin")
	path := filepath.Join(t.TempDir(), "old.bin")
	if err != nil || os.WriteFile(path, stored, 0o600) != nil {
		t.Fatal("cannot copy the file:", err)
	}
	p, err := credit.ReadFiles("../../testdata/credit/sectors/portfolio.csv", "../../testdata/credit/sectors/factors.csv")
	if err == nil {
		_, err = credit.Run(t.Context(), p, credit.Settings{Seed: 7, By: "sector", Save: path})
	}
	if after, _ := os.ReadFile(path); err == nil || !strings.Contains(err.Error(), "earlier build") || !strings.Contains(err.Error(), "-merge") || !bytes.Equal(after, stored) {
		t.Errorf("the error is %v, and the file has %d bytes of %d", err, len(after), len(stored))
	}
}
