package reduce

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// Variants are changed books, of the same family. The loss of each is the base's, less
// that of some of its cells, plus that of what stands in their place. So it costs only
// what it changes.
type Variants struct {
	Cells []*book.Book // that add up to the base
	List  []Variant
}

// A Variant is one of those.
type Variant struct {
	Name         string
	Without      []int // its cells
	After        *book.Book
	ExpectedLoss float64
}

// addOutputs adds the variants, and then the earlier years.
func (p *plan) addOutputs(spec *sampling.Spec) {
	if p.variants.List == nil && p.Years == 1 {
		return
	}
	spec.Outputs, spec.Means, spec.PartsOfFirst = []string{Base}, []float64{p.exact.ExpectedLoss}, true
	for _, v := range p.variants.List {
		spec.Outputs, spec.Means = append(spec.Outputs, v.Name), append(spec.Means, v.ExpectedLoss)
	}
	for t, mean := range p.exact.Earlier {
		spec.Outputs, spec.Means = append(spec.Outputs, Year(t+1)), append(spec.Means, mean)
	}
}

// Year returns the name of the loss by the end of a year before the horizon.
func Year(t int) string { return fmt.Sprint("year ", t) }

// Base is the name of the book's own loss, beside its variants.
const Base = "base"

// couple has the evaluator's coupling follow the outcomes that the twist chose.
func (e *evaluator) couple(large, bulk *book.Outcomes) {
	e.coupling.Note(e.large, e.scenarios, large)
	if bulk != nil {
		e.coupling.Note(e.bulk, e.scenarios, bulk)
	}
}

// variantsAreSmooth reports whether a normal law sketches each of them well, and quickly.
func (p *plan) variantsAreSmooth() bool {
	const quick = 256 // steps for each variant
	cost := 0
	for _, cell := range p.variants.Cells {
		cost += cell.Cost()
	}
	for _, v := range p.variants.List {
		cost += v.After.Cost()
		if !(v.After.Greatest < 2*p.stress.scale) {
			return false
		}
	}
	return cost <= quick*len(p.variants.List)
}

// A varier is the scratch memory for the variants.
type varier struct {
	*book.Drawer
	cells []book.Moments // of a draw, the Mean is the loss
	fresh bool           // the cells are those of the evaluator's scenarios
}

// drawCells draws the base cell by cell, and returns its loss.
func (e *evaluator) drawCells(coupling *book.Coupling, earlier [][kernel.Width]float64) (total [kernel.Width]float64) {
	v := e.varier
	v.Earlier = earlier
	for k, cell := range e.variants.Cells {
		v.Book, v.Coupling = cell, coupling
		v.cells[k].Mean = v.Draw(e.scenarios, nil, nil)
		floats.Add(total[:], v.cells[k].Mean[:])
	}
	v.fresh, v.Earlier = true, nil
	return total
}

// drawVariants fills in the outputs.
func (e *evaluator) drawVariants() {
	s, v := e.scenarios, e.varier
	switch {
	case e.sketch:
		for k, cell := range e.variants.Cells {
			v.Book = cell
			v.Moments(s, &v.cells[k])
		}
	case e.twisted():
		e.drawCells(&e.coupling, nil)
	case !v.fresh:
		e.drawCells(nil, nil)
	}
	rows := e.batch.Outputs[e.first:][:s.N]
	for k, variant := range e.variants.List {
		var after book.Moments
		v.Book = variant.After
		if e.sketch {
			v.Moments(s, &after)
		} else {
			after.Mean = v.Draw(s, nil, nil)
		}
		for i, row := range rows {
			loss, variance := after.Mean[i], after.SD[i]*after.SD[i]
			for _, cell := range variant.Without {
				loss, variance = loss-v.cells[cell].Mean[i], variance-v.cells[cell].SD[i]*v.cells[cell].SD[i]
			}
			if sd := e.moments.SD[i]; e.sketch && sd > 0 { // the base's noise, at the variant's size
				loss += (e.loss[i] - e.moments.Mean[i]) * (math.Sqrt(max(1+variance/sd/sd, 0)) - 1)
			}
			loss += e.loss[i]
			if len(variant.Without) == len(v.cells) && !e.sketch { // without the rounding
				loss = after.Mean[i]
			}
			row[k+1] = loss / e.PerUnit
		}
	}
	v.fresh = false
}
