package steer

import (
	"math/rand/v2"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/normal"
)

// InSliver reports whether the step that just failed does so only within a width of one of its
// draws. That happens where rounding leaves a gap between two of its events.
func (r *Rand) InSliver(fails func(*rand.Rand) bool, width float64) bool {
	scores := slices.Clone(r.used)
	for j, z := range scores {
		failsAt := func(u float64) bool {
			if u <= 0 || u >= 1 {
				return false
			}
			r.begin()
			r.given = append(r.given, scores...)
			r.set(j, normal.Quantile(u))
			return fails(r.rng)
		}
		if u := normal.Tail(-z); !failsAt(u-width) && !failsAt(u+width) {
			return true
		}
	}
	return false
}
