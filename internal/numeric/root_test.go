package numeric

import (
	"fmt"
	"math"
	"testing"
)

func TestHalleyFromAfar(t *testing.T) {
	// Newton's method diverges on the arctangent from each of these.
	for _, start := range []float64{-1e6, -5, 10, 1e9} {
		got := Halley(func(u float64) (g, slope, bend float64) {
			v := u - 2
			return math.Atan(v), 1 / (1 + v*v), -2 * v / (1 + v*v)
		}, start)
		if !(math.Abs(got-2) < 1e-14) {
			t.Errorf("from %v the root is %v, want 2", start, got)
		}
	}
	if got := Halley(func(u float64) (g, slope, bend float64) { return 1 + math.Exp(u), math.Exp(u), 1 }, 0); !math.IsNaN(got) {
		t.Errorf("a function with no root gives %v, want NaN", got)
	}
}

func TestLeastIsExact(t *testing.T) {
	for _, want := range []float64{math.Inf(-1), -1e300, -5e-324, 0, 5e-324, math.Pi, math.Inf(1)} {
		calls := 0
		got := Least(func(x float64) bool { calls++; return x >= want }, math.Inf(-1), math.Inf(1))
		if got != want || calls > 64 {
			t.Errorf("got %v in %d calls, want %v in at most 64", got, calls, want)
		}
	}
}

func ExampleLeast() {
	fmt.Println(Least(func(x float64) bool { return x*x >= 2 }, 0, math.Inf(1)))
	// Output: 1.4142135623730951
}
