package journal

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
)

func TestOnlyOneWriterAtATime(t *testing.T) {
	path := filepath.Join(t.TempDir(), "calls.txt")
	first, err := Open(path, "model", 1, 1)
	if err != nil {
		t.Fatal(err)
	}
	// A second writer would take this half of a line for a torn one, and cut it off.
	line := "- 1 2"
	if _, err := first.file.WriteString(line); err != nil {
		t.Fatal(err)
	}
	before, _ := os.ReadFile(path)
	if _, err := Open(path, "model", 1, 1); !errors.Is(err, errInUse) {
		t.Fatalf("the second Open gives %v, want %v", err, errInUse)
	}
	if after, _ := os.ReadFile(path); string(after) != string(before) {
		t.Errorf("the second Open changed %q to %q", before, after)
	}
	if _, err := first.file.WriteString(" " + checksum(line) + "\n"); err != nil || first.Close() != nil {
		t.Fatal(err)
	}
	second, err := Open(path, "model", 1, 1)
	if err != nil {
		t.Fatal(err)
	}
	defer second.Close()
	if calls := second.At([]float64{1}); len(calls) != 1 || calls[0].Results[0] != 2 {
		t.Errorf("after the first has closed, the calls are %v", calls)
	}
}
