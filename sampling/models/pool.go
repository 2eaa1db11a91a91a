package models

import (
	"context"
	"errors"
	"io"
	"sync"
)

// A Pool lends out evaluators that are costly to start and must be closed, such as
// running programs. It opens one only when all are busy, so no more than there are
// workers, and keeps them through every stage and run. Give its NewEvaluator to a [Spec].
type Pool struct {
	// Open starts an evaluator, and returns what ends it. It may be called concurrently.
	Open func() (Evaluator, io.Closer, error)

	mu     sync.Mutex
	idle   []opened
	closed bool
}

// opened is an evaluator with what ends it.
type opened struct {
	evaluate Evaluator
	closer   io.Closer
}

func (o opened) close() error {
	if o.closer == nil {
		return nil
	}
	return o.closer.Close()
}

// NewEvaluator returns an evaluator that borrows one of the pool's for each batch. One
// that fails is closed, since its state is unknown.
func (p *Pool) NewEvaluator() (Evaluator, error) {
	if p.Open == nil {
		return nil, errors.New("the Pool's Open is nil")
	}
	return func(ctx context.Context, b *Batch) (err error) {
		o, err := p.take()
		if err != nil {
			return err
		}
		sound := false
		defer func() {
			if !sound || !p.keep(o) {
				err = errors.Join(err, o.close())
			}
		}()
		err = o.evaluate(ctx, b)
		sound = err == nil
		return err
	}, nil
}

// take returns an idle evaluator, or else opens one.
func (p *Pool) take() (o opened, err error) {
	p.mu.Lock()
	closed, n := p.closed, len(p.idle)
	if n > 0 {
		o, p.idle = p.idle[n-1], p.idle[:n-1]
	}
	p.mu.Unlock()
	switch {
	case closed:
		err = errors.New("the Pool is closed")
	case n == 0:
		o.evaluate, o.closer, err = p.Open()
	}
	return o, err
}

// keep takes back an evaluator, unless the pool is closed.
func (p *Pool) keep(o opened) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.closed {
		p.idle = append(p.idle, o)
	}
	return !p.closed
}

// Close closes every evaluator. One that is busy is closed when its batch ends.
func (p *Pool) Close() (err error) {
	p.mu.Lock()
	idle := p.idle
	p.idle, p.closed = nil, true
	p.mu.Unlock()
	for _, o := range idle {
		err = errors.Join(err, o.close())
	}
	return err
}
