package adaptive_test

import (
	"flag"
	"testing"

	"github.com/tailrisk-go/tailrisk/adaptive"
	"github.com/tailrisk-go/tailrisk/internal/trial"
	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/floats"
)

var long = flag.Bool("long", false, "run the tests of coverage, which take minutes")

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Kaplan, Li and Nakayama's example, where the ideal shift gives n times the
// mean squared error as 26.1, and crude sampling 871.
func TestCapitalOfTenNormals(t *testing.T) {
	const n = 20_000
	seeds, tally := uint64(10), trial.Tally{Name: "EC", Truth: 9.772173}
	if *long {
		seeds = 1000
	}
	for seed := range seeds {
		s, err := adaptive.Run(t.Context(), sampling.Func(10, floats.Sum), adaptive.Settings{N: n, Seed: seed})
		must(t, err)
		e, err := s.EC(0.999)
		must(t, err)
		tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, len(e.Warnings) > 0)
	}
	mse := n * tally.RMSE() * tally.RMSE()
	t.Logf("%v  n·MSE %.2f", &tally, mse)
	if c := tally.Coverage(); !(mse <= 29) || *long && !(0.93 <= c && c <= 0.97) {
		t.Error("want n·MSE at most 29, and coverage of 93% to 97%")
	}
}
