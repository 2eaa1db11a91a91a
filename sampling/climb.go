package sampling

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/tailrisk-go/tailrisk/internal/ladder"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
	"github.com/tailrisk-go/tailrisk/sampling/proposals"
)

// climbs are what a proposal's ladders have given each block.
//
// Beyond a ladder's floor the weight of a mixture's draw is capped, and the ladder's states
// carry the rest of the probability there. So the mixture keeps its precision where it
// draws often enough, and what it misses is not lost.
type climbs struct {
	ladders []proposals.Ladder

	mu     sync.Mutex
	blocks map[int]climbed
}

// climbed is what the ladders gave one block.
type climbed struct {
	states [][]ladder.State // of each ladder
	calls  int
	lost   bool // a population died on its way to the floor
}

// newClimbs checks a proposal's ladders, which have this share of the calls in all.
func newClimbs(p *Proposal, share float64, outputs int) (*climbs, error) {
	if p.Draw != nil || p.Screen != nil {
		return nil, errors.New("sampling: Proposal.Ladders is set, want no Draw or Screen beside it")
	}
	for i, l := range p.Ladders {
		if err := ladder.Check(l, outputs); err != nil {
			return nil, fmt.Errorf("sampling: Proposal.Ladders[%d] has %w", i, err)
		}
	}
	if !(share < 1) {
		return nil, fmt.Errorf("sampling: the Share of Proposal.Ladders is %v in all, want a fraction below 1", share)
	}
	return &climbs{ladders: p.Ladders, blocks: map[int]climbed{}}, nil
}

// of returns what a block has been given, which for nil is nothing.
func (c *climbs) of(sp store.Span) climbed {
	if c == nil {
		return climbed{}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.blocks[sp.Number]
}

// capOf returns the cap on the weight of draw i of a batch, in a round of so many draws, and the
// ladder that supplies the rest, which is the one of the least cap.
func (d *drawer) capOf(b *Batch, i, draws int) (limit float64, owner int) {
	limit, owner = math.Inf(1), -1
	for j, l := range d.climbs.ladders {
		if own := ladder.Cap(l, ladder.LossOf(&d.spec, b, i, l.Output), draws); own < limit {
			limit, owner = own, j
		}
	}
	return limit, owner
}

func spansOf(blocks []*store.Block) (spans []store.Span) {
	for _, b := range blocks {
		spans = append(spans, b.Span)
	}
	return spans
}

// places returns how many of a block's tail draws are states of its ladders. They are
// kept with their inputs, so they are few where those are many.
func (d *drawer) places(sp store.Span) int {
	const values, least, most = 1 << 14, 16, 512
	if sp.Climb == 0 {
		return 0
	}
	n := len(d.climbs.ladders)
	return min(max(values/(d.spec.Dim+1), least), most, max(d.besideClimb(sp)/3/n, 1)) * n
}

// besideClimb returns about the tail draws of a block, but the same for all of its round.
func (d *drawer) besideClimb(sp store.Span) int {
	return int(float64(sp.Climb) * (1 - d.plan.ClimbShare) / d.plan.ClimbShare * (1 - d.plan.MeanShare))
}

// climb takes up the ladders the populations that these blocks need and do not have.
// Progress, if set, is told the calls so far.
//
// A population is independent of the others. Where a block has too few calls for one,
// several share it, and each gets the families of some of its first draws: Chan and
// Lai (2013) show that the spread of those gives the variance.
func (d *drawer) climb(ctx context.Context, spans []store.Span, progress func(calls int) error) error {
	done := 0
	for _, sp := range spans {
		if d.climbs == nil || d.places(sp) == 0 || d.climbs.of(sp).states != nil {
			continue
		}
		m := ladder.Model{Spec: d.spec, Workers: len(d.workers), First: sp.First, Evaluator: d.evaluator}
		if progress != nil {
			m.Progress = func(calls int) error { return progress(done + calls) }
		}
		sharing := d.sharing(sp)
		first := sp.Number - sp.Number%d.plan.Period%sharing
		blocks, rng := make([]climbed, sharing), d.streams.Rand(stream.Ladder, first)
		for _, l := range d.climbs.ladders {
			supplied, err := ladder.Supply(ctx, m, d.mixture, l, ladder.Order{
				Calls: int(float64(sharing*sp.Climb) * l.Share / d.plan.ClimbShare), Draws: d.plan.Period * d.besideClimb(sp),
				Sections: sharing, Places: d.places(sp) / len(d.climbs.ladders),
			}, rng)
			if err != nil {
				return err
			}
			done += supplied.Calls
			for i := range blocks {
				blocks[i].states = append(blocks[i].states, supplied.Sections[i])
				blocks[i].calls += (supplied.Calls + i) / sharing
				blocks[i].lost = blocks[i].lost || supplied.Lost
			}
		}
		d.climbs.mu.Lock()
		for i, b := range blocks {
			d.climbs.blocks[first+i] = b
		}
		d.climbs.mu.Unlock()
	}
	return nil
}

// sharing returns how many blocks of this one's round share a population.
func (d *drawer) sharing(sp store.Span) int {
	var wanted float64
	for _, l := range d.climbs.ladders {
		wanted = max(wanted, ladder.AmpleCalls(l, d.spec.Dim)*d.plan.ClimbShare/l.Share)
	}
	n := 1
	for n < d.plan.Period && (float64(n*sp.Climb) < wanted || d.plan.Period%n != 0) {
		n++
	}
	return n
}

func (d *drawer) evaluator(i int) (Evaluator, error) {
	w, err := d.worker(i)
	return w.evaluate, err
}

// climbedBatches is tailBatches for a block with ladders: first the mixture's draws, and
// then the ladders' states.
func (d *drawer) climbedBatches(ctx context.Context, w *worker, sp store.Span, rng *rand.Rand, like Batch, n int, keep func(b *Batch, logWeight []float64)) error {
	drawn, draws := sp.Tail-d.places(sp), d.plan.Period*d.besideClimb(sp)
	logScale := math.Log(float64(sp.Tail) / float64(drawn))
	// If the round's only population was lost, the mixture does better by itself.
	alone := d.climbs.of(sp).lost && d.sharing(sp) == d.plan.Period && len(d.climbs.ladders) == 1
	err := w.batches(ctx, d.tail(drawn, rng), like, min(n, drawn), func(b *Batch, logWeight []float64) {
		for i := range logWeight {
			if limit, _ := d.capOf(b, i, draws); !alone {
				logWeight[i] = min(logWeight[i], math.Log(limit)+b.LogRatio[i])
			}
			logWeight[i] += logScale
		}
		keep(b, logWeight)
	})
	like.First, like.Targets, n = like.First+drawn, nil, n-drawn
	for j, states := range d.climbs.of(sp).states {
		for at := range slices.Chunk(states, batchFor(d.climbs.ladders[j], len(like.Z))) {
			if err != nil || n <= 0 {
				return err
			}
			next := 0
			like.Rand = ladder.NoiseOf(at[0])
			err = w.batches(ctx, func(z []float64) float64 {
				s := at[next]
				next++
				clear(z)
				copy(z, s.Z)
				return math.Log(s.Weight * float64(sp.Tail))
			}, like, min(n, len(at)), func(b *Batch, logWeight []float64) {
				for i := range logWeight {
					if _, owner := d.capOf(b, i, draws); owner != j {
						logWeight[i] = math.Inf(-1)
					}
				}
				keep(b, logWeight)
			})
			like.First, n = like.First+len(at), n-len(at)
		}
	}
	return err
}

func batchFor(l proposals.Ladder, usual int) int {
	if l.Singly {
		return 1
	}
	return usual
}
