package sampling

import (
	"strings"
	"testing"
)

func TestConflictNamesThePlatform(t *testing.T) {
	here := plan{platform: platform(), probe: []byte{1}}
	for old, want := range map[string]string{"build: ": "its build is other", "CPU: ": "its kind of CPU is other"} {
		there := here
		there.platform = strings.Replace(here.platform, old, old+"other ", 1)
		if err := here.conflict(there); err != nil {
			t.Errorf("equal losses from another platform are refused: %v", err)
		}
		there.probe = []byte{2}
		if err := here.conflict(there); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}
