package check

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestFirstSeenAgreesWithASearch(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	names := make([]string, 500)
	for i := range names {
		names[i] = strings.TrimLeft(strconv.Itoa(rng.IntN(200)), "01")
	}
	seen := FirstSeen{N: len(names), Name: func(i int) string { return names[i] }}
	for i, name := range names {
		want := slices.Index(names, name)
		if name == "" {
			want = i
		}
		if got := seen.Add(i); got != want {
			t.Errorf("%q at %d was first seen at %d, want %d", name, i, got, want)
		}
	}
}
