package trial

import (
	"math"
	"math/rand/v2"
	"testing"
)

// tally scores estimates of 10 with normal errors of size 1, which report this standard
// error and an interval of this half-width.
func tally(bias, stdErr, half float64) *Tally {
	t, rng := &Tally{Truth: 10}, rand.New(rand.NewPCG(1, 2))
	for range 20_000 {
		x := 10 + bias + rng.NormFloat64()
		t.Add(x, stdErr, x-half, x+half, false)
	}
	return t
}

func TestHoldPassesOnlyHonestIntervals(t *testing.T) {
	honest := tally(0, 1, 1.96)
	for name, c := range map[string]struct {
		cases []*Tally
		hold  bool
	}{
		"honest":                {[]*Tally{honest}, true},
		"92% in all":            {[]*Tally{tally(0, 1, 1.75)}, false},
		"92% in one case":       {[]*Tally{tally(0, 1, 1.75), honest, honest}, true},
		"87% in one case":       {[]*Tally{tally(0, 1, 1.5), tally(0, 1, 4), tally(0, 1, 4)}, false},
		"biased":                {[]*Tally{tally(0.7, 1, 1.96)}, false},
		"a standard error low":  {[]*Tally{tally(0, 0.7, 1.96)}, false},
		"a standard error high": {[]*Tally{tally(0, 1.4, 1.96)}, false},
		"no runs":               {nil, false},
	} {
		if err := Hold(c.cases...); (err == nil) != c.hold {
			t.Errorf("%s: got the error %v", name, err)
		}
	}
}

func TestTallyCountsMisses(t *testing.T) {
	got := &Tally{Truth: 10}
	got.Add(11, 1, 9, 13, false)  // covers
	got.Add(13, 1, 11, 15, false) // misses
	got.Add(15, 1, 13, 17, false) // misses grossly
	got.Add(15, 1, 13, 17, true)  // does so too, but warns
	if got.Covered != 1 || got.Honest != 2 || got.Gross != 1 || math.Abs(got.RMSE()-math.Sqrt(15)) > 1e-12 {
		t.Errorf("got %#v, want 1 covered, 2 honest, 1 gross and an RMSE of √15", *got)
	}
}

func TestAgrees(t *testing.T) {
	for _, c := range []struct {
		value, stdErr float64
		agrees        bool
	}{{13.9, 1, true}, {14.1, 1, false}, {5.9, 1, false}, {10, 2.1, false}, {math.NaN(), 1, false}, {10, math.NaN(), false}} {
		if err := Agrees(c.value, c.stdErr, 10, 2); (err == nil) != c.agrees {
			t.Errorf("%v ± %v against 10: got the error %v", c.value, c.stdErr, err)
		}
	}
}
