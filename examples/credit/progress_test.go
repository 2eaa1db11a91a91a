package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tailrisk-go/tailrisk/sampling"
)

func TestBar(t *testing.T) {
	var out strings.Builder
	var now time.Duration
	columns := 80
	b := newBar(nil)
	b.w, b.elapsed, b.columns = &out, func() time.Duration { return now }, func() int { return columns }
	draws := func(when string, do func(), want string) {
		t.Helper()
		out.Reset()
		if do(); out.String() != want {
			t.Errorf("%s the bar wrote %q, want %q", when, &out, want)
		}
	}
	line := func(s string) string { return "\r" + s + strings.Repeat(" ", columns-1-len(s)) + "\r" }
	update := func() { b.update(sampling.Progress{Done: 250, Total: 1000, RelErr: 0.0123}) }

	now = 299 * time.Millisecond
	draws("early on", update, "")
	draws("with nothing to erase", b.erase, "")
	now = 1500 * time.Millisecond
	draws("later", update, line("[======                  ]  25%  250 scenarios  +/-1.2%  5s left"))
	draws("at once again", update, "")
	now, columns = 2*time.Second, 10
	draws("in a narrow window", update, line("[======  "))
	draws("at the end", b.erase, line(""))
}

func TestBarIsSilentInAFile(t *testing.T) {
	f, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	b := newBar(f)
	b.elapsed = func() time.Duration { return time.Minute }
	b.update(sampling.Progress{Done: 1, Total: 2})
	b.erase()
	b.printTime()
	if got, err := os.ReadFile(f.Name()); err != nil || len(got) > 0 {
		t.Errorf("the file holds %q (error: %v)", got, err)
	}
}
