package reduce

import (
	"context"
	"math"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// An evaluator is the scratch memory of one goroutine.
type evaluator struct {
	*plan
	sketch bool // the granular part is drawn as a normal

	scenarios          *book.Scenarios
	whole, large, bulk *book.Drawer
	redrawn            [1 + redraws][kernel.Width]float64
	noisy, rough       *book.Drawer
	moments            book.Moments // of the granular part
	loss, granularLoss [kernel.Width]float64
	earlier            [][kernel.Width]float64 // the loss by the end of each earlier year; nil with one
	twister            *twister                // made when it is first needed
	lines              *lines                  // nil unless all the book is granular
	shares             *shares                 // nil unless the plan has holdings

	varier   *varier // nil unless there are variants
	coupling book.Coupling

	batch    *sampling.Batch
	first    int               // its draw that is in lane 0
	addParts func([]book.Loss) // to its Parts
}

func (p *plan) newEvaluator(sketch bool) func() (sampling.Evaluator, error) {
	return func() (sampling.Evaluator, error) { return p.evaluator(sketch).evaluate, nil }
}

func (p *plan) evaluator(sketch bool) *evaluator {
	e := &evaluator{plan: p, sketch: sketch, scenarios: p.NewScenarios(), whole: p.NewDrawer()}
	e.bulk = e.whole
	if p.tiers != nil {
		e.large, e.bulk = p.tiers.large.NewDrawer(), p.tiers.bulk.NewDrawer()
	}
	if p.Years > 1 {
		e.earlier = make([][kernel.Width]float64, p.Years-1)
	}
	if p.rough != nil {
		e.rough = p.rough.NewDrawer()
	}
	if p.granular == p.Book && !sketch {
		e.lines = &lines{plan: p, rough: e.rough, moved: p.NewScenarios()}
	}
	if p.noisiest != nil {
		e.noisy = p.noisiest.NewDrawer()
	}
	if p.holdings != nil {
		e.shares = newShares(p)
	}
	e.addParts = func(losses []book.Loss) {
		for _, l := range losses {
			e.batch.Parts[e.first+int(l.Lane)][p.parts.Of[l.Row]] += l.Units / p.PerUnit
		}
	}
	if p.variants.List != nil {
		e.varier = &varier{Drawer: p.NewDrawer(), cells: make([]book.Moments, len(p.variants.Cells))}
	}
	return e
}

func (e *evaluator) twisted() bool { return e.tiers != nil && len(e.batch.Targets) > 0 }

// begin turns to a batch, and returns how many of its scenarios to take at once.
func (e *evaluator) begin(b *sampling.Batch) (width int) {
	e.batch, e.first = b, 0
	if !e.twisted() {
		return kernel.Width
	}
	if e.twister == nil {
		e.twister = newTwister(e.tiers)
	}
	e.twister.aimAt(b.Targets, e.size, e.exact.GreatestLoss)
	return e.twister.width
}

// steersByMoments reports whether the twist needs those of the bulk.
func (e *evaluator) steersByMoments() bool { return e.tiers.classes == nil || e.tiers.classes.random }

// evaluate draws the scenarios of a batch, a vector's width at a time.
func (e *evaluator) evaluate(ctx context.Context, b *sampling.Batch) error {
	for width := e.begin(b); e.first < len(b.Z); e.first += width {
		if err := ctx.Err(); err != nil {
			return err
		}
		s := e.scenarios
		s.Set(b.Z[e.first:min(e.first+width, len(b.Z))])
		for i := range s.N {
			s.Salts.Set(i, b.Rand.Uint64())
		}
		e.draw(e.twisted())
		if b.Outputs != nil && e.varier != nil {
			e.drawVariants()
		}
		for i, units := range e.loss[:s.N] {
			b.Loss[e.first+i] = units / e.PerUnit
			if b.Outputs == nil {
				continue
			}
			row := b.Outputs[e.first+i]
			row[0] = units / e.PerUnit
			for t := range e.earlier {
				row[len(row)-len(e.earlier)+t] = e.earlier[t][i] / e.PerUnit
			}
		}
		if b.Control != nil && e.granular != nil {
			e.control()
		}
		if b.Control != nil && b.Line != nil && e.lines != nil {
			e.lines.control(b, s, e.first)
		}
	}
	e.batch = nil
	return nil
}

// size returns a loss, less the certain one, over that of the largest name.
func (p *plan) size(loss float64) float64 { return (loss*p.PerUnit - p.Certain) / p.Largest }

// draw sets the losses of the scenarios and, if they are needed, the moments.
func (e *evaluator) draw(twisted bool) {
	s, b := e.scenarios, e.batch
	var visit func([]book.Loss)
	if b.Parts != nil {
		visit = e.addParts
	}
	var earlier [][kernel.Width]float64
	clear(e.earlier)
	if b.Outputs != nil {
		earlier = e.earlier
	}
	switch {
	case e.sketch:
		e.rough.Earlier = earlier
		e.rough.Moments(s, &e.moments)
	case b.Control != nil && e.granular != nil, twisted && e.steersByMoments():
		e.bulk.Moments(s, &e.moments)
	}
	var large, bulk *book.Outcomes
	if twisted {
		large, bulk = e.twister.decide(e)
		if e.varier != nil {
			e.couple(large, bulk)
		}
	}
	e.keepYears(earlier)
	defer e.keepYears(nil)
	switch {
	case e.sketch:
		for i := range s.N {
			noise := e.moments.SD[i] * b.Rand.NormFloat64()
			e.granularLoss[i] = e.moments.Mean[i] + noise
			for t := range earlier {
				earlier[t][i] += noise * math.Sqrt(float64(t+1)/float64(e.Years))
			}
		}
	case b.Deviations != nil && e.shares != nil:
		e.granularLoss = e.shares.draw(e.bulk, s, b, e.first)
	case twisted:
		e.granularLoss = e.bulk.Draw(s, bulk, visit)
	case b.Outputs != nil && e.varier != nil && visit == nil:
		e.granularLoss = e.drawCells(nil, earlier)
	default:
		e.granularLoss = e.whole.Draw(s, nil, visit)
	}
	e.loss = e.granularLoss
	if e.large != nil && (twisted || e.sketch || b.Deviations != nil && e.shares != nil) {
		for i, units := range e.large.Draw(s, large, visit) {
			e.loss[i] += units
		}
	}
}

// keepYears has the draws of the book add their earlier years to these.
func (e *evaluator) keepYears(earlier [][kernel.Width]float64) {
	e.whole.Earlier, e.bulk.Earlier = earlier, earlier
	if e.large != nil {
		e.large.Earlier = earlier
	}
}
