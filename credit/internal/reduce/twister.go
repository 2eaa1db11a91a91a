package reduce

import (
	"math/rand/v2"

	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
)

// A twister draws from a [twistMixture] in each scenario in turn.
type twister struct {
	*twistMixture
	width       int // the most scenarios whose probabilities it holds at once
	large, bulk book.Outcomes

	largeP, bulkP []float32
	reratings     [][]book.Rerating       // of each large name
	units         [][kernel.Width]float64 // that each large name would lose
	addUnits      func([]book.Loss)

	source rand.PCG // seeded by each scenario's salt, so that it can be made again alone
	rng    *rand.Rand
}

func newTwister(t *tiers) *twister {
	const mostProbabilities = 1 << 23
	w := &twister{twistMixture: newTwistMixture(t), width: kernel.Width, units: make([][kernel.Width]float64, len(t.order))}
	w.rng = rand.New(&w.source)
	w.reratings = t.large.Reratings()
	w.large.Defaults = make([]uint64, len(t.order))
	w.large.Ratings = make([]*[kernel.Width]uint64, len(t.order))
	for name, moves := range w.reratings {
		if moves != nil {
			w.large.Ratings[name] = new([kernel.Width]uint64)
		}
	}
	if c := t.classes; c != nil {
		names := len(c.obligors) + len(c.pools)
		w.bulk = book.Outcomes{Defaults: make([]uint64, names), Counts: make([][kernel.Width]float64, len(c.pools))}
		w.width = min(max(mostProbabilities/names&^(kernel.Lanes-1), kernel.Lanes), kernel.Width)
	}
	w.addUnits = func(losses []book.Loss) {
		for _, l := range losses {
			w.units[l.Name][l.Lane] += l.Units
		}
	}
	return w
}

// decide draws the defaults of the evaluator's scenarios, and sets their likelihood
// ratios. The bulk's are nil if it is to be drawn from its own law.
func (w *twister) decide(e *evaluator) (large, bulk *book.Outcomes) {
	s, b := e.scenarios, e.batch
	// Given the factors, what a name would lose is independent of whether it
	// defaults. So that is drawn first, and the twist sees the real sizes.
	for k := range w.large.Defaults {
		w.large.Defaults[k] = s.All()
	}
	clear(w.units)
	e.large.Draw(s, &w.large, w.addUnits)
	clear(w.large.Defaults)
	clear(w.bulk.Defaults)

	var stride int
	w.largeP, stride = e.large.Probabilities(s, w.largeP)
	if e.tiers.classes != nil {
		w.bulkP, _ = e.bulk.Probabilities(s, w.bulkP)
		bulk = &w.bulk
	}
	e.large.Rerate(s, w.reratings)
	for i := range s.N {
		for k, name := range e.tiers.order {
			w.describe(&w.names[k], name, i, float64(w.largeP[name*stride+i]), e.Largest)
		}
		mean, sd := (e.moments.Mean[i]-e.Certain)/e.Largest, e.moments.SD[i]/e.Largest
		w.source.Seed(kernel.Mix(s.Of(i)), kernel.Mix(^s.Of(i)))
		var lost float64
		if bulk == nil {
			w.rescale(1)
			w.law.setNormal(max(mean, 0), sd)
			w.drawLarge(w.rng)
		} else {
			severity := mean / w.law.setProbabilities(w.bulkP[i:], stride)
			if !w.law.random || !(1e-3 < severity && severity < 1e3) {
				severity = 1
			}
			w.law.fit(w.rescale(severity))
			lost = w.law.draw(w.drawLarge(w.rng), w.rng, bulk, i)
		}
		for k, name := range e.tiers.order {
			w.record(name, i, w.names[k].drawn)
		}
		b.LogRatio[e.first+i] = w.logRatio(lost)
	}
	return &w.large, bulk
}

// describe sets the outcomes that a large name, with this chance of default, has in a scenario.
func (w *twister) describe(l *largeName, name, lane int, pd, largest float64) {
	inDefault := w.units[name][lane] / largest
	l.least = min(inDefault, 0)
	l.outcomes = append(l.outcomes[:0], outcome{pd, inDefault - l.least})
	rest := 1 - pd
	for j := range w.reratings[name] {
		move := &w.reratings[name][j]
		p := min(float64(max(move.P[lane], 0)), rest)
		l.outcomes = append(l.outcomes, outcome{p, max(move.Units/largest-l.least, 0)})
		rest -= p
	}
	l.outcomes = append(l.outcomes, outcome{rest, -l.least})
}

// record notes the outcome that was drawn for a large name.
func (w *twister) record(name, lane, drawn int) {
	moves := w.reratings[name]
	switch {
	case drawn == 0:
		w.large.Defaults[name] |= 1 << lane
	case drawn <= len(moves):
		w.large.Ratings[name][lane] = 1 << moves[drawn-1].Rating
	case moves != nil:
		others := ^uint64(0)
		for j := range moves {
			others &^= 1 << moves[j].Rating
		}
		w.large.Ratings[name][lane] = others
	}
}
