package sampling

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/internal/stream"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// A Contribution is one part's share of the risk, by Euler's allocation. Over
// all parts, the values add up to the sample's VaR and ES.
type Contribution struct {
	Name string
	// VaR is E[part | L = VaR]. Unless many draws fall on VaR exactly, it is an
	// average over the nearest losses, adjusted to the total.
	VaR ci.Estimate
	// ES is the mean of the part over the tail, where an atom at VaR counts for
	// as much of it as lies in the tail.
	ES ci.Estimate
}

// Contributions allocates VaR and ES at p to the Parts of the model's [Spec],
// in their order.
//
// A sample keeps what this needs for every level if it is small, and otherwise
// for the levels that its proposal was tuned for. In any other case the draws
// are replayed, which calls the model as often again.
func (s *Sample) Contributions(ctx context.Context, p float64) ([]Contribution, error) {
	if s.empty() {
		return nil, errEmpty
	}
	each := make([]int, len(s.record.Parts))
	for j := range each {
		each[j] = j
	}
	return s.GroupedContributions(ctx, p, s.record.Parts, each)
}

// GroupedContributions is [Sample.Contributions] for groups of parts, where part j
// lies in the group names[groupOf[j]]. So one run serves several breakdowns.
func (s *Sample) GroupedContributions(ctx context.Context, p float64, names []string, groupOf []int) ([]Contribution, error) {
	vaR, err := s.VaR(p)
	if err != nil {
		return nil, err
	}
	es, err := s.ES(p)
	if err != nil {
		return nil, err
	}
	if len(s.record.Parts) == 0 {
		return nil, errors.New("sampling: the loss has no parts: name them in the model's Spec.Parts")
	}
	if len(groupOf) != len(s.record.Parts) || slices.Min(groupOf) < 0 || slices.Max(groupOf) >= len(names) {
		return nil, fmt.Errorf("sampling: groupOf has %d entries, want an index of the %d names for each of %d parts", len(groupOf), len(names), len(s.record.Parts))
	}
	mass := setting.TailMass(p) * s.draws
	cut := store.CutAt(store.Cells(s.bySection(s.record.Blocks)), mass, s.record.PartMeans)
	if !cut.Fine(mass) || slices.ContainsFunc(s.record.Blocks, func(b *store.Block) bool { return s.record.Collected && b.Bands == nil }) {
		g := store.CentredGrid(len(groupOf), []float64{vaR.Value})
		g.Unit = 4 * (es.Value - vaR.Value)
		replayed, err := s.replay(ctx, g)
		if err != nil {
			return nil, err
		}
		if cut = store.CutAt(store.Cells(s.bySection(replayed)), mass, s.record.PartMeans); cut.Near == nil {
			return nil, errors.New("sampling: every draw has weight 0")
		}
	}
	tail, near := s.newTotals(len(groupOf)), s.newTotals(len(groupOf))
	for _, c := range cut.Above {
		tail.add(c, 1)
	}
	tail.add(cut.Split, cut.Share)
	for _, c := range cut.Near {
		near.add(c, 1)
	}
	tail.group(groupOf, len(names))
	near.group(groupOf, len(names))

	onVaR, inTail := near.means(), tail.means()
	slopes := slopesOf(onVaR, inTail)
	gap, nearSlopes := vaR.Value-numeric.SumOf(onVaR), slices.Clone(slopes)
	for j, x := range onVaR {
		if x == 0 && math.Abs(gap) <= 1e-12*math.Abs(vaR.Value) { // rounding leaves an absent part at 0
			nearSlopes[j] = 0
		}
	}
	vaRs := floats.AddScaledTo(make([]float64, len(names)), onVaR, gap, nearSlopes)
	floats.AddScaled(inTail, es.Value-numeric.SumOf(inTail), slopes)
	// Each part takes its share of the errors of those gaps too. Mass that strays
	// into the tail or out of it does so at VaR.
	nearGap, tailGap := ci.Figure{}, ci.Figure{}.Plus(1/setting.TailMass(p), s.controlled(vaR.Value).Figure)
	nears, tails := make([]ci.Figure, len(names)), make([]ci.Figure, len(names))
	for j := range names {
		nears[j], tails[j] = near.departure(j, onVaR[j]), tail.departure(j, vaRs[j])
		nearGap, tailGap = nearGap.Plus(-1, nears[j]), tailGap.Plus(-1, tails[j])
	}
	out := make([]Contribution, len(names))
	for j, name := range names {
		drift := 0.0
		if nearSlopes[j] != 0 { // VaR's error may be infinite
			drift = vaR.StdErr * math.Abs(nearSlopes[j])
		}
		out[j] = Contribution{name,
			near.estimate(j, vaRs[j], math.Hypot(nears[j].Plus(nearSlopes[j], nearGap).StdErr(), drift), vaR.Warnings),
			tail.estimate(j, inTail[j], tails[j].Plus(slopes[j], tailGap).StdErr(), es.Warnings)}
	}
	return out, nil
}

// slopesOf returns how fast each part grows with the loss, from its means at
// VaR and in the tail. The slopes add up to 1, and share out any gap between
// the parts and their total; a part that is absent at VaR takes none.
func slopesOf(onVaR, inTail []float64) []float64 {
	rises, sizes, moves := make([]float64, len(onVaR)), make([]float64, len(onVaR)), make([]float64, len(onVaR))
	for j, x := range onVaR {
		rise := inTail[j] - x
		if math.Abs(rise) <= 1e-12*math.Abs(x) { // a certain loss takes none either
			continue
		}
		if moves[j] = math.Abs(rise); x != 0 {
			rises[j], sizes[j] = rise, math.Abs(x)
		}
	}
	// The later ones serve where the tail comes from other parts, or is one atom.
	for _, slopes := range [][]float64{rises, sizes, moves, onVaR} {
		if total := numeric.SumOf(slopes); total > 0.01*floats.Norm(slopes, 1) {
			return floats.ScaleTo(rises, 1/total, slopes)
		}
	}
	return rises
}

// replayable reports whether what chose the sample's inputs is still at hand.
func (s *Sample) replayable() bool { return !s.record.Collected || s.law != nil && s.law.Screen != nil }

// replay draws the sample's blocks again, with their parts summed on g.
func (s *Sample) replay(ctx context.Context, g *store.Grid) ([]*store.Block, error) {
	if !s.replayable() {
		return nil, errors.New("sampling: the sample kept no parts near this level, and its draws came from a sampler that adapted as it went, so they cannot be replayed: aim the run at this level, or freeze its proposal")
	}
	if s.drawer == nil {
		return nil, errors.New("sampling: the stored sample kept no parts near this level: give it its model, by Extend with n = 0, to replay the draws")
	}
	d, again := s.drawer.idle(), make([]*store.Block, len(s.record.Blocks))
	d.parts = make([]*store.Grid, len(d.parts))
	d.parts[s.output], d.bins = g, cmp.Or(s.whole, s).record.BinGrid
	return again, stream.RunBlocks(ctx, len(d.workers), len(again), func(ctx context.Context, worker, i int) (err error) {
		sp := s.record.Blocks[i].Span
		sp.Mean = 0
		b, err := d.block(ctx, worker, sp)
		if err != nil {
			return err
		}
		if again[i] = b.Output(s.output); !(slices.Equal(again[i].Loss, s.record.Blocks[i].Loss) && slices.Equal(again[i].Bins, s.record.Blocks[i].Bins)) {
			err = fmt.Errorf("sampling: block %d gave other losses when replayed: the model must depend only on its inputs and its rng", sp.Number)
		}
		return err
	})
}

// totals are each section's weighted sums over some cells.
type totals struct {
	s      *Sample
	weight []float64   // by section
	parts  [][]float64 // by section, then part
}

func (s *Sample) newTotals(parts int) totals {
	return totals{s, make([]float64, len(s.sections)), numeric.Matrix(len(s.sections), parts)}
}

func (t totals) add(c store.Cell, share float64) {
	for _, m := range c.Members {
		t.weight[m.Section] += share * m.Weight
		floats.AddScaled(t.parts[m.Section], share, m.Parts)
	}
}

// group adds the parts up into n groups.
func (t totals) group(groupOf []int, n int) {
	for i, parts := range t.parts {
		t.parts[i] = make([]float64, n)
		for j, x := range parts {
			t.parts[i][groupOf[j]] += x
		}
	}
}

// means returns the weighted mean of each part.
func (t totals) means() []float64 {
	means := make([]float64, len(t.parts[0]))
	for _, parts := range t.parts {
		floats.Add(means, parts)
	}
	floats.Scale(1/numeric.SumOf(t.weight), means)
	return means
}

// departure returns the mean of part j less pivot. An error in the total weight
// costs only that much.
func (t totals) departure(j int, pivot float64) ci.Figure {
	residuals, total := make([]float64, len(t.weight)), numeric.SumOf(t.weight)
	for i, w := range t.weight {
		residuals[i] = (t.parts[i][j] - pivot*w) / total * t.s.draws
	}
	return ci.Average(residuals, t.s.sizes)
}

func (t totals) estimate(j int, value, stdErr float64, doubts []ci.Warning) ci.Estimate {
	seen := 0
	for _, parts := range t.parts {
		if parts[j] != 0 {
			seen++
		}
	}
	if seen < len(t.weight)/3 {
		doubts = append(slices.Clip(doubts), ci.Warning{Code: ci.FewTailPoints, Message: "a part was seldom or never among the losses in the tail, so its share may be higher than its interval: raise N, or use coarser parts"})
	}
	return t.s.warned(t.s.rule.Symmetric(value, stdErr), doubts)
}
