package credit

import (
	"context"
	"math/bits"
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/credit/internal/portfolio"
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
func (p *Portfolio) Model() (sampling.Model, error) { return wholeModel(p.inner()) }

func wholeModel(p *portfolio.Portfolio) (sampling.Model, error) {
	if err := p.Check(); err != nil {
		return nil, err
	}
	return newModel(p, portfolio.Partition{})
}

func newModel(p *portfolio.Portfolio, cut portfolio.Partition) (sampling.Model, error) {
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
		OwnsNoise:  true,
		Control:    moments != nil,
		Sketch:     moments.sketch(b),
		Max:        &b.greatest,
		Dim:        b.dim,
		Mean:       &b.expectedLoss,
		Directions: directions,
		Parts:      cut.Names,
		BatchSize:  batchSize(cut),
		NewEvaluator: func() (sampling.Evaluator, error) {
			g := make(group, 1)
			if tiers == nil && b.size() > cached {
				g = make(group, groupSize)
			}
			for k := range g {
				g[k] = newScenarios(b)
				g[k].p, g[k].tiers, g[k].moments, g[k].partOf = g[0].p, tiers, moments, cut.Of
			}
			return g.evaluate, nil
		},
	}), nil
}

// A group is a worker's scenarios that take each chunk in turn, so that a book
// too large for the cache is read once for all of them.
type group []*scenarios

const cached, groupSize = 1 << 15, 8

// scenarios is scratch memory for one scenario after another.
type scenarios struct {
	book  *book
	x     []float32 // the factors
	scale float32   // of the thresholds, by the common shock
	p     []float32 // a chunk's default probabilities
	mask  []uint8   // of the whole book
	rand  kernel.Rand

	units          float64 // lost in the chunks drawn so far
	mean, variance float64 // of those units, over the largest
	summing        bool    // the moments are to be added up from the chunks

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

func (g group) evaluate(ctx context.Context, batch *sampling.Batch) error {
	for _, s := range g {
		s.rand.Seed(batch.Rand)
	}
	first, b := g[0], g[0].book
	twisted := first.tiers != nil && len(batch.Targets) > 0
	if twisted {
		if first.twist == nil {
			first.twist = newTwist(first.tiers, first.poolP)
		}
		first.twist.aimAt(batch.Targets, b)
	}
	for lo := 0; lo < len(batch.Z); lo += len(g) {
		if err := ctx.Err(); err != nil {
			return err
		}
		g := g[:min(len(g), len(batch.Z)-lo)]
		for k, s := range g {
			s.condition(batch.Z[lo+k])
			if s.units, s.summing = 0, false; batch.Control != nil {
				s.startMoments()
			}
		}
		if twisted {
			first.units, batch.LogRatio[lo] = first.drawTwisted(batch)
		} else {
			g.draw(batch.Rand)
		}
		for k, s := range g {
			batch.Loss[lo+k] = (b.certain + s.units) / b.perUnit
			if batch.Control != nil {
				s.control(batch.Targets, batch.Control[lo+k])
			}
			if batch.Parts != nil {
				s.fill(batch.Parts[lo+k])
			}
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

// draw sets the units lost in each scenario.
func (g group) draw(rng *rand.Rand) {
	b := g[0].book
	for i := range b.chunks {
		for _, s := range g {
			c, mask := &b.chunks[i], s.mask[i*chunkSize/8:]
			if !s.summing {
				s.units += s.rand.DrawBelow(s.thresholds(c, s.p), c.loss, mask)
				continue
			}
			p := s.probabilities(c, s.p)
			m, v := kernel.Moments(p, s.moments.sizes[i])
			s.units, s.mean, s.variance = s.units+s.rand.Draw(p, c.loss, mask), s.mean+m, s.variance+v
		}
	}
	if b.facilities == 0 {
		return
	}
	for _, s := range g {
		s.poolProbabilities()
		s.units += s.settleAll(b.varied, rng) + s.drawPools(rng) + s.drawWorkouts(rng)
	}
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
