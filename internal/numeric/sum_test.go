package numeric

import (
	"math"
	"testing"
)

func TestSum(t *testing.T) {
	for _, c := range []struct {
		terms []float64
		want  float64
	}{
		{[]float64{1e16, 1, -1e16}, 1},
		{[]float64{.1, .1, .1, .1, .1, .1, .1, .1, .1, .1}, 1},
		{[]float64{1, math.Inf(1), 2}, math.Inf(1)},
	} {
		var s Sum
		for _, x := range c.terms {
			s = s.Plus(x)
		}
		if s.Value() != c.want {
			t.Errorf("sum of %v = %v, want %v", c.terms, s.Value(), c.want)
		}
	}
}
