package credit

import (
	"context"
	"math/bits"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/sampling"
	"gonum.org/v1/gonum/floats"
)

// Model returns the portfolio's loss as a model, which knows its mean and does
// not change with the portfolio afterwards.
//
// Its inputs are the principal components of the factors in use, the largest
// first. Under the t copula one more follows: the normal score of the
// chi-square, whose low values are the adverse ones.
//
// The exposures' own noise is drawn inside the model. If that noise matters to
// the tail, as it does with large names or little correlation, the model bends
// it toward the targets of a run and reports the likelihood ratio. If it does
// not, the model offers a control that removes most of it.
func (p *Portfolio) Model() (sampling.Model, error) {
	if err := p.check(); err != nil {
		return nil, err
	}
	return p.model(partition{})
}

func (p *Portfolio) model(cut partition) (sampling.Model, error) {
	b, err := newBook(p)
	if err != nil {
		return nil, err
	}
	directions := b.directions()
	tiers := newTiers(b, directions)
	var moments *moments
	if tiers == nil { // a twist leaves a control little to remove
		moments = newMoments(b)
	}
	return sampling.New(sampling.Spec{
		Control:    moments != nil,
		Sketch:     moments.sketch(b),
		Max:        &b.greatest,
		Dim:        b.dim,
		Mean:       &b.expectedLoss,
		Directions: directions,
		Parts:      cut.names,
		BatchSize:  cut.batchSize(),
		NewEvaluator: func() (sampling.Evaluator, error) {
			s := newScenarios(b)
			s.tiers, s.moments, s.partOf = tiers, moments, cut.of
			return s.evaluate, nil
		},
	}), nil
}

// scenarios is one worker's scratch memory.
type scenarios struct {
	book  *book
	x     []float32 // the factors
	scale float32   // of the thresholds, by the common shock
	p     []float32 // a chunk's default probabilities
	mask  []uint8   // of the whole book
	rand  kernel.Rand

	partOf              []int32   // the part of each row
	lost                []float64 // the units lost on each facility, when it was last settled
	poolP, poolDefaults []float64

	moments *moments // nil if the book has no control
	tiers   *tiers   // nil if the book is not worth twisting
	twist   *twist   // made when it is first needed
}

func newScenarios(b *book) *scenarios {
	return &scenarios{
		book: b, x: make([]float32, len(b.root)+1), p: make([]float32, chunkSize), mask: make([]uint8, b.size()/8),
		lost: make([]float64, b.facilities), poolP: make([]float64, len(b.pools)), poolDefaults: make([]float64, len(b.pools)),
	}
}

func (s *scenarios) evaluate(ctx context.Context, batch *sampling.Batch) error {
	s.rand.Seed(batch.Rand)
	twisted := s.tiers != nil && len(batch.Targets) > 0
	if twisted {
		if s.twist == nil {
			s.twist = newTwist(s.tiers, s.poolP)
		}
		s.twist.aimAt(batch.Targets, s.book)
	}
	for i, z := range batch.Z {
		if err := ctx.Err(); err != nil {
			return err
		}
		s.condition(z)
		var units float64
		switch {
		case twisted:
			units, batch.LogRatio[i] = s.drawTwisted(batch)
		case batch.Control != nil:
			units = s.drawControlled(batch.Targets, batch.Control[i])
		default:
			units = s.draw(batch.Rand)
		}
		batch.Loss[i] = (s.book.certain + units) / s.book.perUnit
		if batch.Parts != nil {
			s.fill(batch.Parts[i])
		}
	}
	return nil
}

// fill adds the losses of the last scenario to their parts.
func (s *scenarios) fill(parts []float64) {
	b := s.book
	for _, d := range b.defaulted {
		parts[s.partOf[d.row]] += d.units / b.perUnit
	}
	for _, pools := range [][]pool{b.pools, b.workouts} {
		for i := range pools {
			parts[s.partOf[pools[i].row]] += s.lost[pools[i].first] / b.perUnit
		}
	}
	for i, m := range s.mask {
		for ; m != 0; m &= m - 1 {
			at := 8*i + bits.TrailingZeros8(m)
			if o := b.obligorAt(at); o != nil {
				for j := range o.facilities {
					parts[s.partOf[o.facilities[j].row]] += s.lost[o.first+j] / b.perUnit
				}
				continue
			}
			c := &b.chunks[at/chunkSize]
			parts[s.partOf[c.owner[at%chunkSize]]] += c.loss[at%chunkSize] / b.perUnit
		}
	}
}

// condition sets the factors and the common shock from the model's inputs.
func (s *scenarios) condition(z []float64) {
	for k, row := range s.book.root {
		s.x[k] = float32(floats.Dot(row, z[:len(row)]))
	}
	s.scale = s.book.copula.scale(z)
}

// draw returns the units lost in one scenario.
func (s *scenarios) draw(rng *rand.Rand) (units float64) {
	for i := range s.book.chunks {
		c := &s.book.chunks[i]
		units += s.rand.DrawBelow(s.thresholds(c, s.p), c.loss, s.mask[i*chunkSize/8:])
	}
	if s.book.facilities == 0 {
		return units
	}
	s.poolProbabilities()
	return units + s.settleAll(s.book.varied, rng) + s.drawPools(rng) + s.drawWorkouts(rng)
}

// settleAll returns the units lost on the obligors in default, among those that
// varied marks.
func (s *scenarios) settleAll(varied []uint8, rng *rand.Rand) (units float64) {
	for i, m := range varied {
		for m &= s.mask[i]; m != 0; m &= m - 1 {
			units += s.settle(s.book.obligorAt(8*i+bits.TrailingZeros8(m)), rng)
		}
	}
	return units
}

// drawTwisted is draw with the twist between the probabilities and the defaults.
func (s *scenarios) drawTwisted(batch *sampling.Batch) (units, logRatio float64) {
	t := s.twist
	s.allProbabilities(t.p)
	if s.book.facilities > 0 {
		units = s.drawWorkouts(batch.Rand)
		s.resize(units, batch.Rand)
	}
	t.bend(batch.Rand)
	for i := range s.book.chunks {
		loss, lo := s.book.chunks[i].loss, i*chunkSize
		units += s.rand.Draw(t.p[lo:lo+len(loss)], loss, s.mask[lo/8:])
	}
	if s.book.facilities > 0 {
		for k, name := range t.large {
			units += float64(t.p[name.index]) * t.settled[k]
		}
		units += s.settleAll(t.unsettled, batch.Rand) + s.drawPools(batch.Rand)
	}
	return units, t.logRatio(s.mask, s.poolDefaults)
}

// thresholds returns the normal scores of the chunk's conditional default
// probabilities, in room.
func (s *scenarios) thresholds(c *chunk, room []float32) []float32 {
	t := room[:len(c.loss)]
	for _, r := range c.runs {
		kernel.Affine(t[r.lo:r.hi], c.threshold[r.lo:r.hi], r.slope, s.scale, s.x[r.factor])
	}
	for _, r := range c.further {
		kernel.AddScaled(t, r.slope, s.x[r.factor])
	}
	return t
}

func (s *scenarios) probabilities(c *chunk, room []float32) []float32 {
	p := s.thresholds(c, room)
	kernel.Phi(p)
	return p
}

// allProbabilities fills p with those of every chunk in turn, and sets the pools'.
func (s *scenarios) allProbabilities(p []float32) {
	for i := range s.book.chunks {
		s.probabilities(&s.book.chunks[i], p[i*chunkSize:])
	}
	s.poolProbabilities()
}
