package store

import (
	"strings"
	"testing"
)

func TestConflictNamesThePlatform(t *testing.T) {
	here := Plan{Generator: Generator{Platform: Platform()}, Model: Model{Probe: []byte{1}}}
	for old, want := range map[string]string{"build: ": "its build is other", "CPU: ": "its kind of CPU is other"} {
		there := here
		there.Platform = strings.Replace(here.Platform, old, old+"other ", 1)
		if err := here.Conflict(there); err != nil {
			t.Errorf("equal losses from another platform are refused: %v", err)
		}
		there.Probe = []byte{2}
		if err := here.Conflict(there); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}
