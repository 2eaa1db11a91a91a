package sequential

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/trial"
)

// rounds runs l to ±1% on figures that reach it at exactly need draws, with a cap on all
// the draws. It returns the sizes of the rounds.
func rounds(t *testing.T, l Loop, need float64, limit int) (sizes []int, met bool) {
	t.Helper()
	total := 0
	l.RelErr = 0.01
	l.Left = func() int { return limit - total }
	l.Draw = func(n int) (float64, error) {
		sizes = append(sizes, n)
		total += n
		if !l.Restart {
			n = total
		}
		return 0.01 * math.Sqrt(need/float64(n)), nil
	}
	met, err := l.Run()
	if err != nil {
		t.Fatal(err)
	}
	return sizes, met
}

// The first cases are the schedule by which stored runs resume.
func TestRounds(t *testing.T) {
	for name, c := range map[string]struct {
		loop  Loop
		need  float64
		limit int
		want  []int
		met   bool
	}{
		"met at once":          {Loop{First: 1000}, 900, 1e6, []int{1000}, true},
		"8 times, 85%, 25% on": {Loop{First: 1000}, 20_001, 1e6, []int{1000, 7000, 9000, 4250}, true},
		"too few draws":        {Loop{First: 1000}, math.Inf(1), 9000, []int{1000, 6650, 1350}, false},
		"a small remainder":    {Loop{First: 1000, Least: 64}, 1100, 1300, []int{1000, 300}, true},
		"whole batches":        {Loop{First: 64, Batch: 64}, 200, 1e6, []int{64, 256}, true},
		"a lucky first batch":  {Loop{First: 64, Batch: 64}, 60, 1e6, []int{64, 64}, true},
		"the only batch":       {Loop{First: 64, Batch: 64}, 60, 64, []int{64}, true},
		"restart":              {Loop{First: 1000, Restart: true}, 40_001, 1e6, []int{1000, 48_001}, true},
		"restart, stratified":  {Loop{First: 1000, Restart: true, Stratified: true}, 40_001, 1e6, []int{1000, 16_000, 48_001}, true},
		"no room to restart":   {Loop{First: 1000, Restart: true}, 1100, 2000, []int{1000}, false},
	} {
		if got, met := rounds(t, c.loop, c.need, c.limit); !slices.Equal(got, c.want) || met != c.met {
			t.Errorf("%s: the rounds are %v and met is %v, want %v and %v", name, got, met, c.want, c.met)
		}
	}
}

func TestStopsOnlyAtTheNeedOrTheCap(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 1000 {
		l := Loop{First: 64 + rng.IntN(1000), Least: rng.IntN(64), Batch: 32 * rng.IntN(2), Restart: rng.IntN(2) == 0}
		need, limit := math.Exp(15*rng.Float64()), l.First+rng.IntN(1e6)
		sizes, met := rounds(t, l, need, limit)
		total := 0
		for _, n := range sizes {
			total += n
		}
		behind, capped := total, total == limit
		if l.Restart {
			behind = sizes[len(sizes)-1]
			capped = limit-total <= behind
		}
		if total > limit || met != (float64(behind) >= need) || !met && !capped || len(sizes) > 12 {
			t.Fatalf("%+v, needing %.0f of at most %d: the rounds are %v and met is %v", l, need, limit, sizes, met)
		}
	}
}

func TestIntervalsOfAMeanHold(t *testing.T) {
	for _, restart := range []bool{false, true} {
		tally := &trial.Tally{Name: "the mean of an exponential", Truth: 1}
		for seed := range uint64(1000) {
			rng := rand.New(rand.NewPCG(seed, 0))
			var count, sum, squares float64
			var e ci.Estimate
			draw := func(n int) (float64, error) {
				if restart {
					count, sum, squares = 0, 0, 0
				}
				for range n {
					x := rng.ExpFloat64()
					count++
					sum += x
					squares += x * x
				}
				mean := sum / count
				e = ci.Student(0.95, int(count)-1).Symmetric(mean, math.Sqrt((squares/count-mean*mean)/(count-1)))
				return e.RelErr(), nil
			}
			met, err := Loop{RelErr: 0.08, First: 100, Restart: restart, Draw: draw, Left: func() int { return 1e6 }}.Run()
			if !met || err != nil || e.RelErr() > 0.08 {
				t.Fatalf("got %v, %v and %v, want ±8%%", e, met, err)
			}
			tally.Add(e.Value, e.StdErr, e.Lo, e.Hi, false)
		}
		if err := trial.Hold(tally); err != nil {
			t.Errorf("Restart is %v: %v", restart, err)
		}
	}
}

func TestForecastsAndStopsAtAnError(t *testing.T) {
	failure, need := errors.New("the model failed"), 0
	l := Loop{RelErr: 0.25, First: 100, Left: func() int { return 1e6 }, Forecast: func(_ float64, n int) { need = n }}
	l.Draw = func(n int) (float64, error) {
		if n == l.First {
			return 0.5, nil
		}
		return 0, failure
	}
	if met, err := l.Run(); met || err != failure || need != 400 {
		t.Errorf("got %v, %v and a forecast of %d, want the error and 400", met, err, need)
	}
}

func TestNotReached(t *testing.T) {
	w := NotReached(0.005, 3000, "steps")
	if w.Code != ci.RelErrNotReached || !strings.Contains(w.Message, "3000 steps") || !strings.Contains(w.Message, "±0.5%") {
		t.Errorf("got %+v, want the cap and the precision", w)
	}
}
