package stream

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"testing"
)

func TestEveryBlockRunsOnce(t *testing.T) {
	for _, workers := range []int{1, 2, 7, 200} {
		runs := make([]int, 100)
		err := RunBlocks(t.Context(), workers, len(runs), func(_ context.Context, _, b int) error {
			runs[b]++
			return nil
		})
		for b, n := range runs {
			if n != 1 || err != nil {
				t.Fatalf("%d workers: block %d ran %d times, error %v", workers, b, n, err)
			}
		}
	}
}

func TestFirstFailureWinsAndCancelsLaterBlocks(t *testing.T) {
	laterFailed := make(chan struct{})
	err := RunBlocks(t.Context(), 3, 50, func(ctx context.Context, _, b int) error {
		switch b {
		case 0:
			<-laterFailed
			if ctx.Err() != nil {
				t.Error("a later failure cancelled an earlier block")
			}
		case 1:
			close(laterFailed)
		default:
			<-ctx.Done()
		}
		return fmt.Errorf("block %d", b)
	})
	if err == nil || err.Error() != "block 0" {
		t.Errorf("error = %v, want block 0", err)
	}
}

func TestGoexitIsAFailure(t *testing.T) {
	err := RunBlocks(t.Context(), 2, 4, func(context.Context, int, int) error {
		runtime.Goexit()
		return nil
	})
	if !errors.Is(err, errExited) {
		t.Errorf("error = %v, want %v", err, errExited)
	}
}
