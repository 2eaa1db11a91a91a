package main

import (
	"io/fs"
	"os"
	"slices"
	"strings"
	"testing"
)

// Advice that the library rewords would silently reach the user in Go's terms.
func TestTheLibraryStillGivesEachAdvice(t *testing.T) {
	var source strings.Builder
	tree := os.DirFS("../..")
	for _, pattern := range []string{"sampling/*.go", "sampling/internal/estimate/*.go", "credit/internal/run/*.go"} {
		names, _ := fs.Glob(tree, pattern)
		for _, name := range names {
			data, err := fs.ReadFile(tree, name)
			if err != nil {
				t.Fatal(err)
			}
			if !strings.HasSuffix(name, "_test.go") {
				source.Write(data)
			}
		}
	}
	for pair := range slices.Chunk(goAdvice, 2) {
		if !strings.Contains(source.String(), pair[0]) {
			t.Errorf("no message says %q", pair[0])
		}
	}
}
