package sampling

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/internal/broken"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// A repair deals with the tail draws of one block at which the model breaks down.
// Package broken has the rule.
type repair struct {
	plan  *store.Plan
	draws int     // of the block
	huge  float64 // the size from which a loss is a breakdown; NaN if none is

	store.Breaks
	hugeWeight float64 // of such losses so far
	limited    float64 // and of those that have been replaced
}

func newRepair(p *store.Plan, sp store.Span) *repair {
	r := &repair{plan: p, draws: sp.Tail, huge: math.NaN()}
	// Only ES depends on the size of a loss in the tail.
	if p.Tilted && p.Aimed && len(p.Targets) > 0 {
		targets := slices.Concat(p.Targets, slices.Concat(p.FurtherTargets...))
		r.huge = broken.Huge(max(slices.Max(targets), -slices.Min(targets)))
	}
	return r
}

// levelsTail returns the mass beyond the deepest level that a run is aimed at, or 1.
func levelsTail(p *store.Plan) float64 {
	if !p.Aimed {
		return 1
	}
	return setting.TailMass(slices.Max(p.Levels))
}

// thresholdsOf returns the losses whose probabilities a run is aimed at. If it was asked for
// no level or threshold, they are those of its proposal.
func thresholdsOf(p *store.Plan) []float64 {
	if p.Aimed || len(p.Thresholds) > 0 {
		return p.Thresholds
	}
	return p.Targets
}

// around returns an evaluator of batches whose inputs have these log weights. It voids the draws
// that give NaN, and keeps count of them, unless they matter whatever the other blocks hold.
// A nil repair does nothing.
func (r *repair) around(evaluate Evaluator, logWeight []float64) Evaluator {
	// Without weights, or without a tail to compare with, no draw is negligible.
	if r == nil || !r.plan.Tilted || !r.plan.Aimed && len(thresholdsOf(r.plan)) == 0 {
		return evaluate
	}
	return func(ctx context.Context, b *Batch) error {
		nans, err := broken.Evaluate(ctx, evaluate, b)
		if err != nil {
			return err
		}
		for _, d := range nans {
			weight := store.WeightOf(logWeight[d.Index])
			r.Add(store.Breaks{Weight: weight, Heaviest: weight, Err: d.Err})
			broken.Fill(b, d.Index, 0)
			b.LogRatio[d.Index] = math.Inf(-1)
		}
		if !broken.Negligible(r.Weight/float64(r.plan.N), levelsTail(r.plan)) {
			return r.Err
		}
		return r.limitHuge(b, logWeight)
	}
}

// errHugeMatters says that a block's huge losses must stand, though some have been limited.
var errHugeMatters = errors.New("sampling: huge losses matter")

// limitHuge limits the huge losses of a batch, as long as those of the block are negligible.
func (r *repair) limitHuge(b *Batch, logWeight []float64) error {
	var draws []int
	for i, loss := range b.Loss {
		if r.isHuge(loss) || b.Outputs != nil && slices.ContainsFunc(b.Outputs[i], r.isHuge) {
			draws = append(draws, i)
			r.hugeWeight += store.WeightOf(logWeight[i] + b.LogRatio[i])
		}
	}
	// One block may hold all of a run's few such draws, so it is allowed more than its share.
	const shares = 10
	if draws != nil && !broken.Negligible(r.hugeWeight/shares/float64(r.draws), levelsTail(r.plan)) {
		r.huge = math.NaN()
		if r.limited > 0 {
			return errHugeMatters
		}
		return nil
	}
	for _, i := range draws {
		r.limit(b, i)
		r.limited += store.WeightOf(logWeight[i] + b.LogRatio[i])
	}
	return nil
}

func (r *repair) isHuge(loss float64) bool { return math.Abs(loss) >= r.huge }

// again returns the repair for drawing the block anew, with its huge losses left as they are.
func (r *repair) again() *repair { return &repair{plan: r.plan, draws: r.draws, huge: math.NaN()} }

// limit brings the losses of draw i just beyond the range of the batch's sound ones and the targets.
// So they keep their side of VaR, and of each threshold.
func (r *repair) limit(b *Batch, i int) {
	losses := make([]float64, max(len(r.plan.Outputs), 1))
	for k := range losses {
		sound := slices.Concat(r.plan.TargetsOf(k), r.plan.Thresholds)
		for j := range b.Loss {
			if loss := b.Output(j, k); !r.isHuge(loss) {
				sound = append(sound, loss)
			}
		}
		if len(sound) == 0 { // a follower has no targets of its own
			sound = r.plan.Targets
		}
		losses[k] = min(max(b.Output(i, k), slices.Min(sound)), math.Nextafter(slices.Max(sound), math.Inf(1)))
	}
	broken.Fill(b, i, losses[0])
	if b.Outputs != nil {
		copy(b.Outputs[i], losses)
	}
	if b.Parts != nil { // they must still add up
		n := len(r.plan.Parts)
		for j := range b.Parts[i] {
			b.Parts[i][j] = losses[j/n] / float64(n)
		}
	}
}

// breakdown returns an error unless the draws that gave NaN are negligible beside every tail
// that the run is aimed at.
func (c contents) breakdown() error {
	var all store.Breaks
	var draws float64
	for _, b := range c.record.Blocks {
		all.Add(b.Breaks)
		draws += float64(b.Tail)
	}
	if all.Err == nil {
		return nil
	}
	chance, tail := all.Weight/draws, levelsTail(&c.record.Plan)
	if thresholds := thresholdsOf(&c.record.Plan); len(thresholds) > 0 {
		e, _ := c.index().TailProb(slices.Max(thresholds)) // 0 from a single block
		tail = min(tail, e.Value)
	}
	if broken.Negligible(chance, tail) {
		return nil
	}
	return fmt.Errorf("%w, as it does with a chance of about %.1g beside a tail of %.1g", all.Err, chance, tail)
}

// dropBroken returns the run's breakdown, if it has one, and then keeps only the blocks with no NaN.
func (r *run) dropBroken() error {
	err := r.breakdown()
	if err != nil {
		r.record.Blocks = slices.DeleteFunc(r.record.Blocks, func(b *store.Block) bool { return b.Breaks.Err != nil })
	}
	return err
}
