package revisit

import (
	"context"
	"math"
	"slices"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/record"
	"github.com/tailrisk-go/tailrisk/credit/internal/reduce"
	"github.com/tailrisk-go/tailrisk/internal/paired"
	"github.com/tailrisk-go/tailrisk/internal/setting"
)

// Pair returns the change at each level from one run's book to another's of the same
// family. It serves where neither run reaches the other's tail.
//
// Each run's scenarios are drawn again with the other book. A scenario then counts in the
// run of the book whose loss is further past its VaR. Any such rule is unbiased, and
// by this one each tail is covered by the run that was aimed at it.
func Pair(ctx context.Context, from, to Run, levels []float64) ([]record.Price, error) {
	forth, err := from.with(ctx, to)
	if err != nil {
		return nil, err
	}
	back, err := to.with(ctx, from)
	if err != nil {
		return nil, err
	}
	var prices []record.Price
	for _, level := range levels {
		var own [2]record.Price
		for k, r := range []Run{from, to} {
			if own[k].VaR, err = r.Sample.VaR(level); err == nil {
				own[k].ES, err = r.Sample.ES(level)
			}
			if err != nil {
				return nil, err
			}
		}
		before, after := join(forth, back, own[1].VaR.Value-own[0].VaR.Value)
		c, mass := paired.Change{From: paired.New(before), To: paired.New(after), Rule: ci.Student(from.Confidence, len(before)-1)}, setting.TailMass(level)
		var p record.Price
		p.VaR, _ = c.VaR(mass, func() ci.Estimate { return ci.Difference(own[1].VaR, own[0].VaR, 0) })
		p.ES = c.ES(mass)
		p.VaR.Warnings = slices.Concat(p.VaR.Warnings, own[0].VaR.Warnings, own[1].VaR.Warnings)
		p.ES.Warnings = slices.Concat(p.ES.Warnings, own[0].ES.Warnings, own[1].ES.Warnings)
		prices = append(prices, p)
	}
	return prices, nil
}

// A twin is a scenario's weight, its loss, and that of another book.
type twin struct{ weight, own, other float64 }

// with returns the run's scenarios in sections, with the loss of another's book.
func (r Run) with(ctx context.Context, other Run) (sections [][]twin, err error) {
	s, d := r.Model.NewScenarios(), other.Model.NewDrawer()
	err = r.Model.Revisit(ctx, r.Sample, func(at *reduce.Stretch) {
		if at.Section == len(sections) {
			sections = append(sections, nil)
		}
		s.Set(at.Z)
		s.Salts, d.Coupling = at.Salts(), at.Coupling()
		units := d.Draw(s, nil, nil)
		for i, own := range at.Loss {
			t := twin{math.Exp(at.LogWeight[i]), own, units[i] / d.PerUnit}
			if math.Abs(t.other-own) <= 1e-13*math.Abs(own) { // the same losses, added in another order
				t.other = own
			}
			sections[at.Section] = append(sections[at.Section], t)
		}
	})
	return sections, err
}

// join returns the two laws, from the scenarios of the first run in which the loss rises by
// at most rise, and those of the second in which it rises by more.
func join(forth, back [][]twin, rise float64) (before, after []paired.Section) {
	n := min(len(forth), len(back))
	before, after = make([]paired.Section, n), make([]paired.Section, n)
	for j := range n {
		var runs [2][]twin
		for k, sections := range [][][]twin{forth, back} {
			for at := j; at < len(sections); at += n {
				runs[k] = append(runs[k], sections[at]...)
			}
		}
		b, a, size := &before[j], &after[j], float64(len(runs[0]))
		for _, t := range runs[0] {
			if t.other-t.own <= rise {
				b.Loss, a.Loss, b.Weight = append(b.Loss, t.own), append(a.Loss, t.other), append(b.Weight, t.weight)
			}
		}
		for _, t := range runs[1] {
			if t.own-t.other > rise {
				b.Loss, a.Loss, b.Weight = append(b.Loss, t.other), append(a.Loss, t.own), append(b.Weight, t.weight*size/float64(len(runs[1])))
			}
		}
		a.Weight, a.Size, b.Size = b.Weight, size, size
	}
	return before, after
}
