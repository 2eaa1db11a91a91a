package sampling

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// A tally turns batches into a block.
type tally struct {
	*drawer
	block    *store.Block
	raw      bool                      // the draws are kept one by one
	extremes func(z []float64) float64 // may be nil

	control, tailControl controlSum

	// For each output:
	binners []store.Binner
	means   []numeric.Sum

	// For each draw of a batch with deviations:
	weights []float64
	cells   []*store.Band
}

func (d *drawer) newTally(sp store.Span) *tally {
	t := &tally{drawer: d, raw: sp.Tail <= store.RawBlock, means: make([]numeric.Sum, len(d.parts))}
	for k := range d.parts {
		b := &store.Block{Span: sp}
		if t.raw {
			b.Loss = make([]float64, 0, sp.Tail)
		}
		if sp.Mean > 0 {
			b.MeanTop = math.Inf(-1)
		}
		t.binners = append(t.binners, store.Binner{})
		if k == 0 {
			t.block = b
		} else {
			t.block.Further = append(t.block.Further, b)
		}
	}
	if t.raw {
		t.block.LogWeight = make([]float64, 0, sp.Tail)
	}
	if d.plan.Control && len(d.plan.Targets) > 0 {
		t.control = newControlSum(len(d.plan.Targets), sp.Tail)
	}
	if d.plan.Knots != nil {
		t.tailControl = newControlSum(d.plan.KnotCount(), sp.Tail)
	}
	return t
}

// add takes in tail draws.
func (t *tally) add(batch *Batch, logWeight []float64) {
	if t.raw {
		t.block.LogWeight = append(t.block.LogWeight, logWeight...)
		for i := 0; i < len(batch.Z) && t.extremes != nil; i++ {
			t.block.Extremes = append(t.block.Extremes, t.extremes(batch.Z[i]))
		}
	}
	t.weights, t.cells = t.weights[:0], t.cells[:0]
	for i := range batch.Loss {
		var weight float64
		if !t.raw || batch.Parts != nil || batch.Control != nil || batch.TailControl != nil {
			weight = store.WeightOf(logWeight[i])
		}
		for k, parts := range t.parts {
			b, loss := t.block.Output(k), batch.Output(i, k)
			if t.raw {
				b.Loss = append(b.Loss, loss)
			} else {
				t.binners[k].AddDraw(t.bins.Output(k), loss, weight)
			}
			if parts != nil && batch.Parts != nil {
				n := len(t.plan.Parts)
				b.Bands.Add(parts, loss, weight, batch.Parts[i][k*n:][:n])
			}
		}
		// Their mean is 0 at any inputs, so they need only the weight of the noise.
		var r [residuals]float64
		if batch.Residuals != nil && (batch.Residuals[i][0] != 0 || batch.Residuals[i][1] != 0) {
			floats.ScaleTo(r[:], math.Exp(batch.LogRatio[i]), batch.Residuals[i])
			floats.Add(t.block.Residuals[:], r[:])
		}
		if batch.Control != nil {
			t.control.add(batch.Control[i], weight, r)
		}
		if batch.TailControl != nil {
			t.tailControl.add(batch.TailControl[i], weight, r)
		}
		if batch.Deviations != nil {
			t.weights, t.cells = append(t.weights, weight), append(t.cells, t.block.Bands.Of(t.parts[0], batch.Loss[i], len(batch.Parts[i])))
		}
	}
	if batch.Deviations != nil {
		t.addDeviations(batch)
	}
}

// addDeviations moves each deviation from the loss that would have been without its
// piece to the loss that was.
func (t *tally) addDeviations(batch *Batch) {
	for _, s := range *batch.Deviations {
		with, without := t.cells[s.Draw], batch.Loss[s.Draw]-s.Own
		if !with.Holds(without) {
			amount := t.weights[s.Draw] * s.Amount
			with.Parts[s.Part] += amount
			t.block.Bands.Of(t.parts[0], without, len(with.Parts)).Parts[s.Part] -= amount
		}
	}
}

// addUnshifted takes in draws for the mean.
func (t *tally) addUnshifted(batch *Batch, _ []float64) {
	for k := range t.means {
		b, limit := t.block.Output(k), t.plan.MeanCap(k)
		for i, logRatio := range batch.LogRatio {
			loss := min(batch.Output(i, k), limit)
			t.means[k], b.MeanTop = t.means[k].Plus(loss*math.Exp(logRatio)), max(b.MeanTop, loss)
		}
	}
}

// done returns the finished block.
func (t *tally) done() *store.Block {
	for k := range t.means {
		b := t.block.Output(k)
		b.MeanTotal = t.means[k].Value()
		if !t.raw {
			b.Bins = t.binners[k].Sorted()
		}
	}
	t.block.Control, t.block.TailControl = t.control.done(t.block.Residuals), t.tailControl.done(t.block.Residuals)
	t.block.Share()
	return t.block
}
