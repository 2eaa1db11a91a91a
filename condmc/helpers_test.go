package condmc_test

import (
	"flag"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
)

var (
	long  = flag.Bool("long", false, "run the tests of coverage, which take minutes")
	seeds = flag.Uint64("seeds", 200, "seeds a case under -long")
	from  = flag.Uint64("from", 0, "the seed of the first generated problem")
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// get returns a measure, such as a Sample's VaR, at a level or a point.
func get(t testing.TB, measure func(float64) (ci.Estimate, error), at float64) ci.Estimate {
	t.Helper()
	e, err := measure(at)
	must(t, err)
	return e
}

// agree wants e within four standard errors of want, and its standard error at
// most the fraction limit of want.
func agree(t testing.TB, name string, e ci.Estimate, want, limit float64) {
	t.Helper()
	if err := trial.Agrees(e.Value, e.StdErr, want, limit*max(want, -want)); err != nil {
		t.Errorf("%s: %v", name, err)
	}
}

func wantError(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}
