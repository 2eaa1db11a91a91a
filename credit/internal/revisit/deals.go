// Package revisit takes figures from the scenarios of a finished run: what changes and new
// deals would add, and how a large loss comes about.
package revisit

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/book"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/internal/kernel"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/paired"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling"
)

// A Run is a sample with the model that it came from.
type Run struct {
	Sample     *sampling.Sample
	Model      reduce.Model
	Confidence float64
}

// A Deal is further rows of one obligor, and those that it already has.
type Deal struct {
	New, Old *book.Book // Old is nil for a new obligor
}

const (
	// dealsInFull is how many deals are priced on every scenario. More share that
	// work, down to one stretch in mostStride.
	dealsInFull, mostStride = 128, 8
	// leastPriced is the fewest scenarios that thinning leaves.
	leastPriced = 8192
	// mostValues bounds the factors that are kept, over all scenarios.
	mostValues = 1 << 26
)

// A stretch is some scenarios that are kept to price on.
type stretch struct {
	*book.Scenarios
	section      int
	loss, weight []float64
	twisted      map[*book.Book]uint64 // the defaults that a twist chose for Old books
}

// Price returns the price of each deal at each level. Their books have the factors
// wide, which were widened from the run's.
//
// A deal's default is not drawn. In each scenario its probability moves that much of
// the weight to the loss with the deal in default.
func (r Run) Price(ctx context.Context, wide *book.Factors, deals []Deal, levels []float64, workers int) ([][]record.Price, error) {
	base, kept, sections, err := r.gather(ctx, wide, deals)
	if err != nil {
		return nil, err
	}
	rule := ci.Student(r.Confidence, sections-1)
	prices, pricers := make([][]record.Price, len(deals)), make([]pricer, workers)
	return prices, stream.RunBlocks(ctx, workers, len(deals), func(_ context.Context, worker, k int) error {
		p := &pricers[worker]
		moves := p.movesOf(deals[k], kept)
		for _, level := range levels {
			mass := setting.TailMass(level)
			c := paired.Change{From: base, To: base.Moved(moves, mass, &p.room), Rule: rule}
			vaR, _ := c.VaR(mass, func() ci.Estimate { return ci.Difference(c.To.VaR(rule, mass), base.VaR(rule, mass), 0) })
			prices[k] = append(prices[k], record.Price{VaR: vaR, ES: c.ES(mass)})
		}
		return nil
	})
}

// gather returns the law of the run's losses, and the scenarios to price on.
func (r Run) gather(ctx context.Context, wide *book.Factors, deals []Deal) (*paired.Law, []stretch, int, error) {
	n := min(r.Sample.N(), 1<<21)
	stride := max(min((len(deals)+dealsInFull-1)/dealsInFull, mostStride, n/leastPriced), n*len(wide.Root)/mostValues+1)
	var sections []paired.Section
	var kept []stretch
	s, z, rng, skip := wide.NewScenarios(), numeric.Matrix(kernel.Width, wide.Dim), rand.New(rand.NewPCG(r.Sample.Origin().Seed, 1)), 0
	err := r.Model.Revisit(ctx, r.Sample, func(at *reduce.Stretch) {
		if at.Section == len(sections) {
			sections, skip = append(sections, paired.Section{}), rng.IntN(stride)
		}
		section := &sections[at.Section]
		first := len(section.Loss)
		section.Loss, section.Size = append(section.Loss, at.Loss...), section.Size+float64(len(at.Loss))
		for _, w := range at.LogWeight {
			section.Weight = append(section.Weight, math.Exp(w))
		}
		skip--
		if skip >= 0 {
			return
		}
		skip = stride - 1
		for i := range at.Z {
			wide.Embed(z[i], at.Z[i], &r.Model.Factors, rng)
		}
		s.Set(z[:len(at.Z)])
		s.Salts = at.Salts()
		k := stretch{Scenarios: s.Kept(), section: at.Section, loss: slices.Clone(at.Loss), twisted: twistedDefaults(at, deals)}
		for _, w := range section.Weight[first:] {
			k.weight = append(k.weight, w*float64(stride))
		}
		kept = append(kept, k)
	})
	if err == nil && len(sections) < 2 {
		err = errors.New("credit: the sample lacks the first blocks of its run, which deals are priced on: merge the first shard too")
	}
	if err != nil {
		return nil, nil, 0, err
	}
	return paired.New(sections), kept, len(sections), nil
}

func twistedDefaults(at *reduce.Stretch, deals []Deal) (twisted map[*book.Book]uint64) {
	if !slices.ContainsFunc(deals, func(d Deal) bool { return d.Old != nil }) {
		return nil
	}
	c := at.Coupling()
	for k := 0; k < len(deals) && c != nil; k++ {
		if old := deals[k].Old; old != nil {
			if lanes, ok := c.Defaults(old); ok {
				if twisted == nil {
					twisted = map[*book.Book]uint64{}
				}
				twisted[old] = lanes
			}
		}
	}
	return twisted
}

// A pricer is the scratch memory of one goroutine.
type pricer struct {
	new, old *book.Drawer
	p        []float32
	moves    []paired.Move
	room     paired.Moves
}

func (p *pricer) movesOf(d Deal, kept []stretch) []paired.Move {
	if p.new == nil {
		p.new, p.old = d.New.NewDrawer(), d.New.NewDrawer()
	}
	p.new.Book, p.old.Book, p.moves = d.New, d.Old, p.moves[:0]
	names := d.New.Names()
	single := len(names) == 1 && !names[0].Pooled && d.New.Certain == 0
	var coupling book.Coupling
	given, outcome := book.Outcomes{Defaults: make([]uint64, 1)}, book.Outcomes{Defaults: make([]uint64, 1)}
	for _, k := range kept {
		var was *book.Outcomes // the obligor's default, if it did not follow from its key
		if lanes, ok := k.twisted[d.Old]; ok {
			given.Defaults[0], was = lanes, &given
		}
		p.new.Coupling, p.old.Coupling = nil, nil
		if !single {
			if was != nil {
				coupling.Note(p.old, k.Scenarios, was)
				p.new.Coupling = &coupling
			}
			p.add(k, [kernel.Width]float64{}, p.new.Draw(k.Scenarios, nil, nil), func(int) float64 { return 1 })
			continue
		}
		var drawn [kernel.Width]float64
		p.p, _ = p.new.Probabilities(k.Scenarios, p.p)
		if d.Old != nil {
			drawn = p.old.Draw(k.Scenarios, was, nil)
		}
		// Where ratings migrate, a deal that survives may lose too.
		for _, defaults := range []bool{true, false} {
			outcome.Defaults[0] = 0
			if defaults {
				outcome.Defaults[0] = k.All()
			} else if !d.New.Migrates() {
				break
			}
			var shift [kernel.Width]float64
			if d.Old != nil { // its other facilities then lose what they would with this one
				coupling.Note(p.new, k.Scenarios, &outcome)
				p.old.Coupling = &coupling
				shift = p.old.Draw(k.Scenarios, nil, nil)
				floats.Sub(shift[:], drawn[:])
			}
			p.add(k, shift, p.new.Draw(k.Scenarios, &outcome, nil), func(i int) float64 {
				if defaults {
					return float64(p.p[i])
				}
				return 1 - float64(p.p[i])
			})
		}
	}
	return p.moves
}

// add moves a share of each scenario's weight from its loss, shifted, to that plus the units added.
func (p *pricer) add(k stretch, shift, added [kernel.Width]float64, share func(lane int) float64) {
	for i, weight := range k.weight {
		if added[i] != 0 {
			from := k.loss[i] + shift[i]/p.new.PerUnit
			p.moves = append(p.moves, paired.Move{Section: k.section, From: from, To: from + added[i]/p.new.PerUnit, Weight: weight * share(i)})
		}
	}
}
