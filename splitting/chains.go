package splitting

import (
	"context"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	calls "github.com/tailrisk-go/tailrisk/internal/pilot"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/internal/tune"
	"github.com/tailrisk-go/tailrisk/internal/variate"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/models"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// An engine runs chains, and counts the calls.
type engine struct {
	spec     sampling.Spec
	model    models.Spec           // the spec's, with further inputs for any noise that is steered
	regions  []proposals.Component // of the tail, as the search found them
	seen     tune.Bound
	found    *proposals.Proposal // the search's mixture
	hidden   bool                // it has regions that no slope leads to
	caller   *calls.Pilot        // of the search and the scouts
	open     bool                // the run has no given size or precision
	settings Settings
	streams  stream.Family
	workers  []worker
	calls    int
	blocks   int // so far; each has a stream of its own
}

// A worker is the scratch memory of one goroutine.
type worker struct {
	evaluate       models.Evaluator
	noise          variate.Normals
	y, z           [][]float64 // the proposals, and those of them that need a call
	moves          []move
	loss, logRatio []float64
	batch          models.Batch
}

func newEngine(model sampling.Model, s Settings) (*engine, error) {
	spec, err := sampling.SpecOf(model)
	if err != nil {
		return nil, err
	}
	open := s.N == 0 && s.RelErr == 0
	if s, err = s.resolve(spec.Dim); err != nil {
		return nil, err
	}
	streams := stream.Family{Seed: s.Seed, Source: s.Source}
	return &engine{
		spec: spec, model: spec, settings: s, streams: streams, workers: make([]worker, s.Workers), open: open,
		found: new(proposals.Proposal), caller: &calls.Pilot{Spec: spec, Streams: streams, Workers: s.Workers},
	}, nil
}

func (e *engine) left() int { return e.settings.N - e.calls }

// rand returns a stream that no block has used.
func (e *engine) rand() *rand.Rand {
	e.blocks++
	return e.streams.Rand(stream.Splitting, e.blocks-1)
}

// A walk is the work of one stage, or a part of it.
type walk struct {
	chains []state // which the walk moves
	steps  int
	shaker shaker
	leaps  leaps
	// A move is refused unless its loss is above the threshold. If acceptAll is set, none is.
	threshold float64
	acceptAll bool
	// visit sees each chain after each step, whether or not it moved. It is
	// called concurrently, but in order for any one chain.
	visit func(chain, step int, s *state, moved bool, rng *rand.Rand) error
}

// A move is the kind of a proposal.
type move int

const (
	shaken  move = iota
	leapt        // to an independent draw
	refused      // a leap that fails whatever the loss there, and so needs no call
)

// A tally counts the outcomes of moves.
type tally struct {
	calls           int
	tried, accepted [refused + 1]int // by kind
}

func (t *tally) add(u tally) {
	t.calls += u.calls
	for m := range t.tried {
		t.tried[m] += u.tried[m]
		t.accepted[m] += u.accepted[m]
	}
}

// rate returns the share of moves of one kind that were accepted.
func (t tally) rate(m move) float64 {
	return float64(t.accepted[m]) / float64(max(t.tried[m], 1))
}

// mostBlocks is the number of workers that a walk can keep busy.
const mostBlocks = 64

// run does the walk. Chains go in blocks that step together, so that a model
// which works in batches gets them.
func (e *engine) run(ctx context.Context, w walk) (tally, error) {
	size := min(e.spec.BatchSize, (len(w.chains)+mostBlocks-1)/mostBlocks)
	tallies := make([]tally, (len(w.chains)+size-1)/size)
	err := stream.RunBlocks(ctx, len(e.workers), len(tallies), func(ctx context.Context, worker, b int) (err error) {
		k := &e.workers[worker]
		if err := k.prepare(e.model, e.seen, size); err != nil {
			return err
		}
		lo := b * size
		rng := e.streams.Rand(stream.Splitting, e.blocks+b)
		tallies[b], err = k.walk(ctx, w, lo, min(lo+size, len(w.chains)), e.calls+lo*w.steps, rng)
		return err
	})
	var total tally
	for _, t := range tallies {
		total.add(t)
	}
	e.calls += total.calls
	e.blocks += len(tallies)
	if s := e.settings; s.Progress != nil && err == nil {
		err = setting.Call("splitting: Progress", func() { s.Progress(sampling.Progress{Done: e.calls, Total: s.N}) })
	}
	return total, err
}

func (k *worker) prepare(model models.Spec, seen tune.Bound, size int) (err error) {
	if k.evaluate == nil {
		k.evaluate, err = model.NewEvaluator()
		k.evaluate = refusingFarBreakdowns(k.evaluate, seen, model.Dim)
	}
	if len(k.y) < size {
		k.y = numeric.Matrix(size, model.Dim)
		k.z = make([][]float64, size)
		k.moves = make([]move, size)
		k.loss, k.logRatio = make([]float64, size), make([]float64, size)
	}
	return err
}

// walk moves chains lo to hi by shaking with rejection, (2.12).
func (k *worker) walk(ctx context.Context, w walk, lo, hi, first int, rng *rand.Rand) (t tally, err error) {
	chains := w.chains[lo:hi]
	k.noise.Seed(rng)
	leap := w.leaps.leaper(rng)
	for step := range w.steps {
		if err := ctx.Err(); err != nil {
			return t, err
		}
		z := k.z[:0]
		for i := range chains {
			k.moves[i] = leap(k.y[i], &chains[i])
			if k.moves[i] == shaken {
				w.shaker.shake(k.y[i], chains[i].z, &k.noise)
			}
			if k.moves[i] != refused {
				z = append(z, k.y[i])
			}
		}
		if len(z) > 0 {
			k.batch = models.Batch{First: first + t.calls, Z: z, Rand: rng, Loss: k.loss[:len(z)], LogRatio: k.logRatio[:len(z)]}
			t.calls += len(z)
			if err := k.evaluate(ctx, &k.batch); err != nil {
				return t, err
			}
		}
		losses := k.loss
		for i := range chains {
			s, moved := &chains[i], false
			if k.moves[i] != refused {
				moved = w.acceptAll || losses[0] > w.threshold
				if moved {
					s.z, k.y[i], s.loss = k.y[i], s.z, losses[0]
					t.accepted[k.moves[i]]++
				}
				losses = losses[1:]
			}
			t.tried[k.moves[i]]++
			if err := w.visit(lo+i, step, s, moved, rng); err != nil {
				return t, err
			}
		}
	}
	return t, nil
}

// origins returns n chains for a first stage, which forgets where they start.
func (e *engine) origins(n int) []state {
	chains := make([]state, n)
	for i, z := range numeric.Matrix(n, e.model.Dim) {
		chains[i].z = z
	}
	return chains
}
