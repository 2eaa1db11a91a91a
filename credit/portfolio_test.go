package credit

import (
	"strings"
	"testing"
)

// wantErrorWith fails unless err is of this package and has all of the parts.
func wantErrorWith(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.HasPrefix(err.Error(), "credit: ") || !strings.Contains(err.Error(), part) {
			t.Errorf("error %v, want one with %q", err, part)
		}
	}
}
