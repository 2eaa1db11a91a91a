package estimate

import (
	"testing"

	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

func TestALadderMayLoseLessAsItsCallsGrow(t *testing.T) {
	for _, c := range []struct {
		growth, want float64
		calls        int
	}{
		{growth: 0, calls: 128_000, want: 1.0 / 128},
		{growth: 8, calls: 128_000, want: 1.0 / 16},
		{growth: 8, calls: 256_000, want: 1.0 / 32},
		{growth: 64, calls: 128_000, want: minorRegion},
		{growth: 64, calls: 2000, want: 0.5}, // one chain stands for more
	} {
		l := proposals.Ladder{Rungs: make([]proposals.Rung, 10), Variance: 10_000, Growth: c.growth}
		if got := resolutionOf([]proposals.Ladder{l}, c.calls); got != c.want {
			t.Errorf("%+v: %v", c, got)
		}
	}
}
