package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestMain(m *testing.M) {
	if slices.Contains(os.Args, "-solve") {
		solve(os.Stdin, os.Stdout)
		return
	}
	os.Exit(m.Run())
}

func TestSolverRunsAndTheJournalReplacesIt(t *testing.T) {
	journal := filepath.Join(t.TempDir(), "calls")
	var first, second strings.Builder
	if err := run(t.Context(), &first, io.Discard, 150, journal, []string{os.Args[0], "-solve"}); err != nil {
		t.Fatal(err)
	}
	var p float64
	if _, err := fmt.Sscanf(first.String(), "P(failure) %g", &p); err != nil || p < 0.8*9.131e-6 || p > 1.2*9.131e-6 {
		t.Errorf("got %q, want a probability near 9.131e-6", first.String())
	}
	if err := run(t.Context(), &second, io.Discard, 150, journal, []string{"no such solver"}); err != nil || second.String() != first.String() {
		t.Errorf("from the journal alone, got %q and %v", second.String(), err)
	}
}
