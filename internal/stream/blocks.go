package stream

import (
	"context"
	"errors"
	"sync"
)

// RunBlocks calls work for blocks 0 to n-1, in that order of starting, on at most
// workers goroutines, and returns when all of them have ended. No two calls
// with the same worker number overlap.
//
// A failure cancels only the blocks after it. So the error returned, that of
// the first block to fail, does not depend on the number of workers.
func RunBlocks(ctx context.Context, workers, n int, work func(ctx context.Context, worker, block int) error) error {
	workers = min(workers, n)
	q := queue{end: n, running: make([]int, workers), cancel: make([]context.CancelFunc, workers)}
	contexts := make([]context.Context, workers)
	for w := range workers {
		contexts[w], q.cancel[w] = context.WithCancel(ctx)
		defer q.cancel[w]()
	}
	var wg sync.WaitGroup
	for w := range workers {
		wg.Add(1)
		go func() {
			defer wg.Done()
			for b, ok := q.take(w); ok; b, ok = q.take(w) {
				q.do(b, func() error {
					if err := ctx.Err(); err != nil {
						return err
					}
					return work(contexts[w], w, b)
				})
			}
		}()
	}
	wg.Wait()
	return q.err
}

// A queue hands out the blocks before end, which a failure draws in.
type queue struct {
	mu        sync.Mutex
	next, end int
	err       error // that of block end
	running   []int // each worker's latest block
	cancel    []context.CancelFunc
}

// take gives a worker its next block, if there is one.
func (q *queue) take(worker int) (block int, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	block = q.next
	q.next++
	q.running[worker] = block
	return block, block < q.end
}

var errExited = errors.New("the model ended its goroutine")

// do records the failure of f, even one by runtime.Goexit.
func (q *queue) do(block int, f func() error) {
	err := errExited
	defer func() {
		if err == nil {
			return
		}
		q.mu.Lock()
		defer q.mu.Unlock()
		if block >= q.end {
			return
		}
		q.end, q.err = block, err
		for w, b := range q.running {
			if b > block {
				q.cancel[w]()
			}
		}
	}()
	err = f()
}
