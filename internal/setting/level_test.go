package setting

import (
	"math"
	"strings"
	"testing"
)

func TestTailIsDecimal(t *testing.T) {
	for p, want := range map[float64]float64{0.9: 0.1, 0.999: 0.001, 0.999999999: 1e-9, 0.07: 0.93, 1: 0, 1 - 0x1p-52: 0x1p-52} {
		if got := TailMass(p); got != want {
			t.Errorf("TailMass(%v) = %v, want %v", p, got, want)
		}
	}
}

func TestCheck(t *testing.T) {
	for _, p := range []float64{0, 1, -0.1, math.NaN(), math.Inf(1)} {
		if CheckLevel("pkg", "Level", p) == nil {
			t.Errorf("CheckLevel accepts %v", p)
		}
	}
	if err := CheckLevel("pkg", "Level", 99.9); err == nil || !strings.Contains(err.Error(), "write 0.999") {
		t.Errorf("CheckLevel(99.9) = %v, want advice to write 0.999", err)
	}
}
