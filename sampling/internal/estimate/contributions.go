package estimate

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/numeric"
	"github.com/tailrisk-go/tailrisk/internal/setting"
	"github.com/tailrisk-go/tailrisk/sampling/internal/store"
)

// A Share is one group's part of VaR and of ES.
type Share struct{ VaR, ES ci.Estimate }

// Shares allocates VaR and ES at p to so many groups of parts, by Euler's rule. If the
// blocks' own cells are too coarse there, replay draws them again on a finer grid.
func (s *Sample) Shares(p float64, groups int, groupOf []int, replay func(*store.Grid) ([]*store.Block, error)) ([]Share, error) {
	vaR, err := s.VaR(p)
	if err != nil {
		return nil, err
	}
	es, err := s.ES(p)
	if err != nil {
		return nil, err
	}
	mass := setting.TailMass(p) * s.draws
	cut := store.CutAt(store.Cells(s.record.BySection(s.record.Blocks)), mass, s.record.PartMeans)
	if !cut.Fine(mass) || slices.ContainsFunc(s.record.Blocks, func(b *store.Block) bool { return s.record.Collected && b.Bands == nil }) {
		g := store.CentredGrid(len(groupOf), []float64{vaR.Value})
		g.Unit = 4 * (es.Value - vaR.Value)
		replayed, err := replay(g)
		if err != nil {
			return nil, err
		}
		cut = store.CutAt(store.Cells(s.record.BySection(replayed)), mass, s.record.PartMeans)
		if cut.Near == nil {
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
	tail.group(groupOf, groups)
	near.group(groupOf, groups)

	onVaR, inTail := near.means(), tail.means()
	slopes := slopesOf(onVaR, inTail)
	gap, nearSlopes := vaR.Value-numeric.SumOf(onVaR), slices.Clone(slopes)
	for j, x := range onVaR {
		if x == 0 && math.Abs(gap) <= 1e-12*math.Abs(vaR.Value) { // rounding leaves an absent part at 0
			nearSlopes[j] = 0
		}
	}
	vaRs := floats.AddScaledTo(make([]float64, groups), onVaR, gap, nearSlopes)
	floats.AddScaled(inTail, es.Value-numeric.SumOf(inTail), slopes)
	// Each part takes its share of the errors of those gaps too. Mass that strays
	// into the tail or out of it does so at VaR.
	nearGap, tailGap := ci.Figure{}, ci.Figure{}.Plus(1/setting.TailMass(p), s.controlled(vaR.Value).Figure)
	nears, tails := make([]ci.Figure, groups), make([]ci.Figure, groups)
	for j := range groups {
		nears[j], tails[j] = near.departure(j, onVaR[j]), tail.departure(j, vaRs[j])
		nearGap, tailGap = nearGap.Plus(-1, nears[j]), tailGap.Plus(-1, tails[j])
	}
	out := make([]Share, groups)
	for j := range groups {
		drift := 0.0
		if nearSlopes[j] != 0 { // VaR's error may be infinite
			drift = vaR.StdErr * math.Abs(nearSlopes[j])
		}
		out[j] = Share{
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
		moves[j] = math.Abs(rise)
		if x != 0 {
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

// estimate gives part j its interval, and warns if few sections saw it.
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
