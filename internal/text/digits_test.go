package text

import (
	"math"
	"testing"
)

func TestInterval(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct {
		value, lo, hi float64
		want          [3]string
	}{
		{2527.937, 2524.71, 2531.12, [3]string{"2527.9", "2524.7", "2531.2"}},
		{10743.63, 10456, 11031, [3]string{"10740", "10450", "11040"}},
		{46.3905, 46.3905, 46.3905, [3]string{"46.3905", "46.3905", "46.3905"}},
		{2023, 2019, 2028, [3]string{"2023.0", "2019.0", "2028.0"}},
		{2.8665e-7, 2.851e-7, 2.882e-7, [3]string{"2.867e-07", "2.851e-07", "2.882e-07"}},
		{-0.001, -1, 1, [3]string{"0.0", "-1.0", "1.0"}},
		{40, 38.26, inf, [3]string{"40.0", "38.2", "+Inf"}},
		{12345, -inf, inf, [3]string{"12300", "-Inf", "+Inf"}},
		{2961.923, 2961.923, inf, [3]string{"2960", "2960", "+Inf"}},
		{0, 0, 3.7e-9, [3]string{"0", "0", "3.7e-09"}},
	} {
		v, l, h := Interval(c.value, c.lo, c.hi)
		if got := [3]string{v, l, h}; got != c.want {
			t.Errorf("Interval(%v, %v, %v) = %v, want %v", c.value, c.lo, c.hi, got, c.want)
		}
	}
}
