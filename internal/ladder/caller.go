package ladder

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"sync/atomic"

	"github.com/tailrisk-go/tailrisk/internal/broken"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/internal/variate"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// A Model is what a population calls.
type Model struct {
	models.Spec // with its noise steered; its NewEvaluator is not used
	// Evaluator returns that of a worker, of which there are Workers.
	Evaluator func(worker int) (models.Evaluator, error)
	Workers   int
	First     int // the number in its run of the first call
	// Progress, if set, is told the calls so far, after each rung.
	Progress func(calls int) error
}

// limit bounds the scaled inputs. Beyond 8.2 the normal CDF rounds to 1, and many models break.
const limit = 8

// A caller shares the calls of one population among the workers.
type caller struct {
	Model
	output int
	singly bool
	edges  []float64
	calls  atomic.Int64
	// unbatched says that the model has drawn noise that is not steered, or failed at scaled inputs.
	unbatched atomic.Bool
	workers   []*worker
}

// A worker is the scratch memory of one goroutine.
type worker struct {
	*caller
	evaluate models.Evaluator
	rng      *rand.Rand // of the group in hand
	normals  variate.Normals
	noise    noise
	trials   []State
	scaled   [][]float64
	batch    models.Batch
	room     models.Batch
}

// noise is the source of the model's rng.
type noise struct {
	rand.PCG
	used bool
}

func (n *noise) Uint64() uint64 {
	n.used = true
	return n.PCG.Uint64()
}

// NoiseOf returns the rng with which the model gave a state its loss.
func NoiseOf(s State) *rand.Rand { return rand.New(rand.NewPCG(s.Noise, s.Noise)) }

// mostInGroup is the most states that a worker moves in step.
const mostInGroup = 64

// each cuts n items into groups, whose size and streams do not depend on the number of
// workers, and works on them all.
func (c *caller) each(ctx context.Context, n int, rng *rand.Rand, work func(ctx context.Context, w *worker, lo, hi int) error) error {
	// Small groups, so that a slow model keeps many workers busy.
	size := min(max(n/16, 1), mostInGroup)
	if c.BatchSize > mostInGroup { // the model asked for large batches, so it is vectorised
		size = mostInGroup
	}
	streams := stream.Family{Seed: rng.Uint64()}
	return stream.RunBlocks(ctx, c.Workers, (n+size-1)/size, func(ctx context.Context, i, group int) error {
		w, err := c.worker(i)
		if err != nil {
			return err
		}
		w.rng = streams.Rand(stream.Ladder, group)
		w.normals.Seed(w.rng)
		return work(ctx, w, group*size, min((group+1)*size, n))
	})
}

// worker returns worker i, which it sets up the first time.
func (c *caller) worker(i int) (w *worker, err error) {
	if c.workers[i] != nil {
		return c.workers[i], nil
	}
	w = &worker{caller: c, scaled: numeric.Matrix(mostInGroup, c.Dim), trials: newStates(mostInGroup, c.Dim)}
	w.room = models.Batch{Rand: rand.New(&w.noise), Loss: make([]float64, mostInGroup), LogRatio: make([]float64, mostInGroup)}
	if len(c.Outputs) > 0 {
		w.room.Outputs = numeric.Matrix(mostInGroup, len(c.Outputs))
	}
	w.evaluate, err = c.Evaluator(i)
	c.workers[i] = w
	return w, err
}

// call sets the loss of each state to the model's at its inputs times scale.
func (w *worker) call(ctx context.Context, states []State, scale float64) error {
	size := min(w.BatchSize, mostInGroup)
	if w.singly {
		size = 1
	}
	for len(states) > 0 {
		n := min(size, len(states))
		err := w.callBatch(ctx, states[:n], scale)
		// Any sets will do on the way down, so scaled inputs at which the model fails are outside.
		failed := scale > 1 && err != nil && ctx.Err() == nil && errors.As(err, new(*models.DrawError))
		switch {
		case failed && n > 1:
			w.unbatched.Store(true)
			size = 1
			continue
		case failed:
			states[0].Loss = math.Inf(-1)
		case err != nil:
			return err
		}
		states = states[n:]
	}
	return nil
}

func (w *worker) callBatch(ctx context.Context, states []State, scale float64) error {
	n := len(states)
	for i, s := range states {
		setScaled(w.scaled[i], s.Z, scale)
	}
	b := &w.batch
	*b = models.Batch{First: w.First, Z: w.scaled[:n], Rand: w.room.Rand, Loss: w.room.Loss[:n], LogRatio: w.room.LogRatio[:n]}
	if w.room.Outputs != nil {
		b.Outputs = w.room.Outputs[:n]
	}
	w.noise.Seed(states[0].Noise, states[0].Noise)
	w.calls.Add(int64(n))
	var err error
	if scale > 1 {
		err = w.evaluate(ctx, b)
	} else { // a breakdown lies in every rung, so that the main run can weigh it
		_, err = broken.Evaluate(ctx, w.evaluate, b)
	}
	if err != nil {
		return err
	}
	if w.noise.used {
		w.unbatched.Store(true)
		w.noise.used = false
	}
	for i := range states {
		states[i].Loss = LossOf(&w.Spec, b, i, w.output)
	}
	return nil
}

// LossOf returns the loss by which a ladder judges draw i of a batch: the greatest of an
// output and its followers, so that it covers their tails too.
func LossOf(spec *models.Spec, b *models.Batch, i, output int) float64 {
	loss := b.Output(i, output)
	for k := output; spec.Followers > 0 && k < len(spec.Outputs); k += len(spec.Outputs) - spec.Followers {
		loss = max(loss, b.Output(i, k))
	}
	return loss
}

// setScaled sets x to z times scale, within the limit unless that is 1.
func setScaled(x, z []float64, scale float64) {
	if scale == 1 {
		copy(x, z)
		return
	}
	x = x[:len(z)]
	for j, v := range z {
		v *= scale
		if math.Abs(v) > limit {
			v = math.Copysign(limit, v)
		}
		x[j] = v
	}
}
