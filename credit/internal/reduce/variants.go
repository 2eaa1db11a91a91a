package reduce

import (
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Variant is a changed book, of the same family. Its loss is the base's, less
// that of the rows that changed as they were, plus theirs as they are. So it costs
// only what it touches.
type Variant struct {
	Name          string
	Before, After *book.Book // with a nil Before, After is the whole
	ExpectedLoss  float64
}

// addVariants makes them further outputs.
func (p *plan) addVariants(spec *sampling.Spec) {
	if p.variants == nil {
		return
	}
	spec.Outputs, spec.Means, spec.PartsOfFirst = []string{Base}, []float64{p.exact.ExpectedLoss}, true
	for _, v := range p.variants {
		spec.Outputs, spec.Means = append(spec.Outputs, v.Name), append(spec.Means, v.ExpectedLoss)
	}
}

// Base is the name of the book's own loss, beside its variants.
const Base = "base"

// couple has the evaluator's coupling follow the outcomes that the twist chose.
func (e *evaluator) couple(large, bulk *book.Outcomes) {
	if e.coupling.Note(e.large, e.scenarios, large); bulk != nil {
		e.coupling.Note(e.bulk, e.scenarios, bulk)
	}
}

// drawVariants fills in the outputs.
func (e *evaluator) drawVariants(twisted bool) {
	s, d := e.scenarios, e.variant
	if d.Coupling = nil; twisted {
		d.Coupling = &e.coupling
	}
	rows := e.batch.Outputs[e.first:][:s.N]
	for k, v := range e.variants {
		d.Book = v.After
		loss := d.Draw(s, nil, nil)
		if d.Book = v.Before; v.Before != nil {
			for i, before := range d.Draw(s, nil, nil) {
				loss[i] = e.loss[i] + (loss[i] - before)
			}
		}
		for i, row := range rows {
			row[0], row[k+1] = e.loss[i]/e.PerUnit, loss[i]/e.PerUnit
		}
	}
}
