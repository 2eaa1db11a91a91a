package branch_test

import (
	"math/rand/v2"
	"testing"

	"github.com/tailrisk-go/tailrisk/splitting/markov"
)

// A timetable gives the chances of a failure and of a common cause at a time.
type timetable func(time float64) (fails, common float64)

// mission returns the case of three components over some steps. With jitter, the clock also has a
// random part that changes no chance, so that no state recurs.
func (chances timetable) mission(name string, steps int, jitter, limit float64) reachCase {
	const repairs = 0.5
	type state struct {
		failed int
		time   float64
	}
	chain := markov.Chain[state]{
		Step: func(s state, rng *rand.Rand) state {
			now := float64(int(s.time))
			fails, common := chances(now)
			switch u := rng.Float64(); {
			case u < fails:
				s.failed++
			case u < fails+common:
				s.failed = 3
			case u < fails+common+repairs:
				s.failed = max(s.failed-1, 0)
			}
			s.time = now + 1
			if jitter > 0 {
				s.time += jitter * rng.Float64()
			}
			return s
		},
		Score: func(s state) float64 { return float64(s.failed) },
		Stop:  func(s state) bool { return s.time >= float64(steps) },
	}
	down := [4]float64{3: 1} // the chance of that from each count, with the steps that are left
	for time := steps - 1; time >= 0; time-- {
		fails, common := chances(float64(time))
		later := down
		for n := range 3 {
			down[n] = fails*later[n+1] + common + repairs*later[max(n-1, 0)] + (1-fails-common-repairs)*later[n]
		}
	}
	return caseOf(name, chain, 2.5, down[0], limit)
}

func TestRareTransitionsThatDependOnTheClockAreFound(t *testing.T) {
	ageing := timetable(func(time float64) (float64, float64) { return 1e-4 * (1 + time/50), 1e-9 })
	late := func(fails, common float64) timetable {
		return func(time float64) (float64, float64) {
			if time < 25 {
				return fails, 0
			}
			return fails, common
		}
	}
	ageing.mission("ageing", 50, 0, 0.08).agrees(t, 100_000)
	late(1e-4, 1e-9).mission("a late common cause", 50, 0, 0.08).agrees(t, 100_000)
	ageing.mission("ageing in continuous time", 3, 0.5, 0.15).agrees(t, 150_000)

	// The surveys leave steps for only a few paths.
	c := ageing.mission("a long mission in continuous time", 50, 0.5, 1)
	r, err := c.run(t, settings{steps: 60_000})
	must(t, err)
	if e := r.Estimate; e.Warnings == nil || e.Lo > c.truth || e.Hi < c.truth {
		t.Errorf("%s: got %v, want a warning and room for %v", c.name, e, c.truth)
	}
}
