package ci_test

import (
	"math"
	"testing"

	"github.com/tailrisk-go/tailrisk/ci"
)

// A difference is low when the first is low and the second high.
func TestDifferencePairsOppositeSides(t *testing.T) {
	d := ci.Difference(ci.Estimate{Value: 20, Lo: 17, Hi: 25}, ci.Estimate{Value: 2, Lo: -10, Hi: 6}, 0)
	if math.Abs(d.Lo-(18-5)) > 1e-12 || math.Abs(d.Hi-(18+13)) > 1e-12 {
		t.Errorf("got %+v, want 18 from 13 to 31", d)
	}
}
