package main

import (
	"context"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestContributionsAndFiles(t *testing.T) {
	dir := t.TempDir()
	page, table := filepath.Join(dir, "report.html"), filepath.Join(dir, "parts.csv")
	args := []string{"-n", "10000", "-by", "sector", "-json"}
	out := succeed(t, append(args, "-html", page, "-csv", table)...)
	if out != succeed(t, args...) {
		t.Error("writing files changed the output")
	}
	type report struct {
		Levels []struct {
			Exact         map[string]float64 `json:"es_by_sector"`
			Contributions []struct {
				Name string
				ES   struct{ Value, StdErr float64 }
			}
		}
	}
	read := func(path string) []byte {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	var got, exact report
	for data, r := range map[string]*report{out: &got, string(read(sectors + "exact.json")): &exact} {
		if err := json.Unmarshal([]byte(data), r); err != nil {
			t.Fatal(err)
		}
	}
	parts, want := got.Levels[0].Contributions, exact.Levels[1].Exact
	if len(parts) != len(want) {
		t.Fatalf("%d parts, want %d", len(parts), len(want))
	}
	for _, c := range parts {
		if !(math.Abs(c.ES.Value-want[c.Name]) <= 4*c.ES.StdErr && c.ES.StdErr < 0.02*want[c.Name]) {
			t.Errorf("got %+v, want %v", c, want[c.Name])
		}
		if !strings.Contains(string(read(page)), ">"+c.Name+"<") || !strings.Contains(string(read(table)), ","+c.Name+",") {
			t.Errorf("a file lacks %s", c.Name)
		}
	}
	if left, _ := os.ReadDir(dir); len(left) != 2 {
		t.Errorf("the folder holds %v, want two files", left)
	}
}

func TestFilesAreCheckedBeforeTheRun(t *testing.T) {
	dir := t.TempDir()
	book, out := filepath.Join(dir, "book.csv"), filepath.Join(dir, "out")
	if err := os.WriteFile(book, []byte("ead,pd,lgd\n1,0.01,0.5\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel() // a run would end as interrupted
	for _, c := range []struct {
		want string
		args []string
	}{
		{"cannot write", []string{"-html", filepath.Join(dir, "missing", "a.html")}},
		{"is a folder", []string{"-html", dir}},
		{"already uses", []string{"-by", "id", "-csv", book}},
		{"already uses", []string{"-by", "id", "-csv", out, "-html", out}},
		{"needs -by", []string{"-allocate", "es"}},
		{`"colour"`, []string{"-by", "colour"}},
	} {
		if status, _, stderr := call(ctx, append(c.args, book)...); status == 0 || status == exitInterrupted || !strings.Contains(stderr, c.want) {
			t.Errorf("%q: status %d, message %q; want %q", c.args, status, stderr, c.want)
		}
	}
}
