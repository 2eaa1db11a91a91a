package numeric

import (
	"fmt"
	"math"
	"testing"
)

func TestAdaptive(t *testing.T) {
	for name, c := range map[string]struct {
		f    func(float64) float64
		want float64
	}{
		"polynomial":   {func(x float64) float64 { return math.Pow(x, 15) }, 1. / 16},
		"singular end": {math.Log, -1},
		"kink":         {func(x float64) float64 { return math.Abs(x - 0.3) }, 0.29},
		"peak":         {func(x float64) float64 { return 1 / (1e-6 + x*x) }, 1000 * math.Atan(1000)},
	} {
		if got, err := Integrate(c.f, 1e-12, 0, 1); !(math.Abs(got/c.want-1) < 1e-11 && err <= 1e-12*math.Abs(got)) {
			t.Errorf("%s: %v ± %v, want %v", name, got, err, c.want)
		}
	}
	if got, err := Integrate(func(x float64) float64 { return 1 / x }, 1e-12, 0, 1); !(err > 1e-3*got) {
		t.Errorf("a divergent integral is %v ± %v, want a large error", got, err)
	}
}

func ExampleIntegrate() {
	area, _ := Integrate(math.Sin, 1e-12, 0, math.Pi)
	fmt.Printf("%.10f\n", area)
	// Output: 2.0000000000
}
