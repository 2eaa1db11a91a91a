// Package reduce turns a book into a model, with the variance reduction that its
// law allows: a sketch to tune on, a twist of the names that make a tail by
// themselves, and controls for the noise of the rest.
//
// Normal and saddlepoint laws only steer or control. The estimate is always that
// of the book's own draws.
package reduce

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/portfolio"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/sampling"
	"github.com/tailrisk-go/tailrisk/sampling/models"
)

// A plan is how a book is to be simulated.
type plan struct {
	*book.Book
	exact      book.Exact
	parts      portfolio.Partition
	variants   Variants
	directions [][]float64
	stress     stress
	tiers      *tiers // nil if the book is not worth twisting

	// granular is the part of the book that the factors dwarf: all of it, its bulk,
	// or nil. rough is about the same in the tail, and is quick to take moments of.
	granular, rough *book.Book
	noisiest        *book.Book // of the granular part's names; may be nil
	holdings        *holdings  // of the granular part; nil if its parts are taken as drawn
}

// A Model is that of a book, with its parts and its variants.
type Model struct{ *plan }

// New plans how to simulate a book.
func New(b *book.Book, exact book.Exact, parts portfolio.Partition, variants Variants) Model {
	p := &plan{Book: b, exact: exact, parts: parts, variants: variants, directions: b.Directions()}
	p.stress = worstStress(b, p.directions)
	for _, v := range variants.List {
		if own := v.After.Directions(); len(own) > 0 && !slices.ContainsFunc(p.directions, func(d []float64) bool { return floats.Dot(d, own[0]) > 0.99 }) {
			p.directions = append(p.directions, own[0])
		}
	}
	p.tiers = newTiers(b, p.stress)
	switch {
	case b.Largest == 0:
	case p.tiers == nil:
		p.granular = b
	case p.tiers.classes == nil && p.tiers.bulk.Largest > 0:
		p.granular = p.tiers.bulk
	}
	if p.granular != nil {
		p.rough, p.noisiest, p.holdings = p.roughen(p.granular), noisiest(p.granular, p.stress), newHoldings(p.granular, parts)
	}
	return Model{p}
}

// Spec describes the model to the samplers.
func (p Model) Spec() sampling.Spec {
	spec := sampling.Spec{
		Dim: p.Dim, Mean: &p.exact.ExpectedLoss, Max: &p.exact.GreatestLoss, OwnsNoise: true, Directions: p.directions,
		Parts: p.parts.Names, BatchSize: batchSize(len(p.parts.Names)), NewEvaluator: p.newEvaluator(false),
	}
	p.addOutputs(&spec)
	if p.granular != nil {
		spec.Control, spec.Conditional = true, p.conditional()
		sketch := sampling.Spec{Dim: p.Dim, OwnsNoise: true, BatchSize: batchSize(0), NewEvaluator: p.newEvaluator(true)}
		if spec.Conditional.SketchSuffices && p.variantsAreSmooth() {
			sketch.Outputs = spec.Outputs
		}
		spec.Sketch = sampling.New(sketch)
	}
	return spec
}

// conditional says what the model can integrate.
func (p *plan) conditional() (c models.Conditional) {
	c.PartMeans = p.holdings != nil
	c.TailControl, c.TailScale = p.stress.scale > 0, p.tailScale
	if p.tiers != nil {
		return c
	}
	c.Lines = true
	// A normal loss has no region that one rare loan could make.
	c.SketchSuffices = (p.rough == p.Book || p.Sectored()) && p.Greatest < 2*p.stress.scale
	return c
}

// tailScale returns about the tail's scale at a target.
func (p *plan) tailScale(target float64) float64 {
	growth := math.Sqrt(max((target*p.PerUnit-p.Certain)/(p.stress.mean-p.Certain), 0.01))
	return min(max(p.stress.scale/p.PerUnit*growth, 1e-9*math.Abs(target)), math.MaxFloat64/4)
}

// roughen returns b if its moments are quick, and otherwise a coarse book with the
// same mean loss under the stress.
func (p *plan) roughen(b *book.Book) *book.Book {
	const quick = 64 // steps
	if b.Cost() <= quick {
		return b
	}
	coarse := b.Coarse()
	if 2*coarse.Cost() > b.Cost() {
		return b
	}
	want, _ := p.stress.moments(b)
	got, _ := p.stress.moments(coarse)
	// Where long and short positions nearly cancel, the ratio means little.
	if ratio := (want - b.Certain) / (got - b.Certain); 0.1 < ratio && ratio < 10 {
		coarse.Scale(ratio)
	}
	return coarse
}

// batchSize keeps a worker's parts within 64 MiB. Any size above the default has
// tuning fill the kernel's lanes too.
func batchSize(parts int) int {
	const most = 1 << 23
	return min(max(most/max(parts, 1), 1), 2*kernel.Width)
}
