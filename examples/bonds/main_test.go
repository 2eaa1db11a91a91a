package main

import (
	"strings"
	"testing"
)

func TestRun(t *testing.T) {
	var out strings.Builder
	if err := run(&out, 8000); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"expected loss on migration", "by the end of each year", "Contributions by rating"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("the output lacks %q:\n%s", want, &out)
		}
	}
}
