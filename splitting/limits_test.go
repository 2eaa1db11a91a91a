package splitting_test

import (
	"context"
	"errors"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/splitting"
)

func TestMemoryFollowsTheCallsMade(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var calls atomic.Int64
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := splitting.Probability(ctx, of(func(z float64) float64 {
		if calls.Add(1) == 300_000 {
			cancel()
		}
		return z
	}), 5, splitting.Settings{N: 1e9})
	runtime.ReadMemStats(&after)
	if used := (after.TotalAlloc - before.TotalAlloc) >> 20; !errors.Is(err, context.Canceled) || used > 200 || calls.Load() > 310_000 {
		t.Errorf("%v after %d calls and %d MB", err, calls.Load(), used)
	}
}

func TestLimitsAndPanics(t *testing.T) {
	for want, s := range map[string]splitting.Settings{
		"at most 1000000000":      {N: 1e9 + 1},
		"at most 20000000":        {N: 1e8, Method: splitting.IPS},
		"Progress panicked: boom": {Progress: func(sampling.Progress) { panic("boom") }},
	} {
		if _, err := splitting.Probability(t.Context(), of(func(z float64) float64 { return z }), 5, s); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want one with %q", err, want)
		}
	}
}
