package main

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tailrisk-go/tailrisk/sampling"
)

func TestProgress(t *testing.T) {
	var out strings.Builder
	quarter := sampling.Progress{Done: 251, Total: 1000, RelErr: 0.0123}
	update, erase := showProgress(&out, time.Now().Add(time.Hour))
	update(quarter)
	erase()
	if out.Len() > 0 {
		t.Errorf("a short run shows %q", &out)
	}
	update, erase = showProgress(&out, time.Time{})
	update(quarter)
	erase()
	if got := out.String(); !strings.Contains(got, "25%") || !strings.HasSuffix(got, " \r") {
		t.Errorf("got %q, want a bar at 25%% that is then erased", got)
	}
}

func TestAFileIsNoTerminal(t *testing.T) {
	f, err := os.Create(filepath.Join(t.TempDir(), "log"))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	if onTerminal(f) != io.Discard {
		t.Error("a bar would be drawn in a file")
	}
}
