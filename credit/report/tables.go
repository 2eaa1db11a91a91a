package report

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/layout"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// cells returns an estimate's value and its interval, with a star if it is in doubt.
func cells(e ci.Estimate) []string {
	value, interval := text.Estimate(e.Value, e.Lo, e.Hi)
	if len(e.Warnings) > 0 {
		interval += " *"
	}
	return []string{value, interval}
}

func shortName(name string) string {
	const longest = 28
	runes := []rune(text.Visible(name))
	if len(runes) > longest {
		return string(runes[:longest-1]) + "…"
	}
	return cmp.Or(string(runes), "(blank)")
}

func (r *Report) writeBody(b *strings.Builder) {
	if r.StdDev.Confidence == 0 {
		return
	}
	rows := [][]string{append([]string{"Standard deviation"}, cells(r.StdDev)...)}
	for _, q := range r.Quantiles {
		rows = append(rows, append([]string{"Quantile " + text.Level(q.At)}, cells(q.Estimate)...))
	}
	b.WriteString("\nThe body of the loss\n")
	layout.Table(b, "l.l", nil, rows)
}

func (r *Report) writeValuation(b *strings.Builder) {
	if v := r.Valuation; v != nil {
		b.WriteString("\nValue at the horizon\n")
		layout.Table(b, "l.", nil, [][]string{
			{"With no change of rating", text.Exact(v.Value)}, {"  expected loss on defaults", text.Exact(v.DefaultLoss)},
			{"  expected loss on migration", text.Exact(v.MigrationLoss)}, {"Mean", text.Exact(v.MeanValue)},
		})
	}
}

func (r *Report) writeYears(b *strings.Builder) {
	for k := 0; k < len(r.Levels) && r.EarlierYears != nil; k++ {
		l := r.Levels[k]
		var rows [][]string
		for _, y := range r.EarlierYears {
			rows = append(rows, slices.Concat([]string{fmt.Sprint(y.Year), text.Exact(y.ExpectedLoss)}, cells(y.Levels[k].ES), cells(y.Levels[k].VaR), cells(y.Levels[k].EC)))
		}
		rows = append(rows, slices.Concat([]string{fmt.Sprint(r.Years), text.Exact(r.ExpectedLoss)}, cells(l.ES), cells(l.VaR), cells(l.EC)))
		fmt.Fprintf(b, "\nThe loss by the end of each year, at %s\n", text.Level(l.Level))
		layout.Table(b, "l..l.l.l", []string{"Year", "Exp. loss", "ES", "", "VaR", "", "EC", ""}, rows)
	}
}

func (r *Report) writeBridge(b *strings.Builder) {
	maturity, _, _ := strings.Cut(r.BaselMaturity, ";")
	if maturity != "" {
		maturity += " (-set maturity=YEARS)"
	}
	basel, shown := []string{"Basel IRB capital at 0.999", text.Exact(r.BaselCapital), maturity}, false
	if r.Given != nil {
		basel[0] += ", of the base"
	}
	for _, l := range r.Levels {
		if l.Bridge == nil {
			continue
		}
		rows := [][]string{basel}
		for _, step := range l.Bridge {
			switch e := step.EC; {
			case e.Lo != e.Hi:
				rows = append(rows, append([]string{"  " + step.Name}, cells(e)...))
			case math.Abs(e.Value) > 1e-12*r.BaselCapital:
				rows = append(rows, []string{"  " + step.Name, text.Exact(e.Value), ""})
			}
		}
		fmt.Fprintf(b, "\nFrom Basel to economic capital at %s\n", text.Level(l.Level))
		layout.Table(b, "l.l", nil, append(rows, append([]string{"Economic capital"}, cells(l.EC)...)))
		if shown = true; slices.ContainsFunc(l.Bridge, func(s BridgeStep) bool { return len(s.EC.Warnings) > 0 }) {
			b.WriteString("* the interval may be too narrow for want of scenarios\n")
		}
	}
	if !shown {
		b.WriteString("\n")
		layout.Table(b, "l.l", nil, [][]string{basel})
	}
}

func (r *Report) writeContributions(b *strings.Builder, l LevelReport, by Breakdown) {
	const most = 10
	fmt.Fprintf(b, "\nContributions by %s at %s", text.Visible(by.By), text.Level(l.Level))
	if len(by.Contributions) > most {
		fmt.Fprintf(b, ": the largest %d of %s", most, text.Count(len(by.Contributions), "part"))
	}
	b.WriteString("\n")
	var rows [][]string
	doubted := false
	for _, c := range by.Contributions[:min(most, len(by.Contributions))] {
		row := []string{shortName(c.Name), ""}
		if c.Pool > 0 {
			row[0] += " (pool of " + text.GroupThousands(fmt.Sprint(c.Pool)) + ")"
		}
		if l.ES.Value > 0 {
			row[1] = fmt.Sprintf("%.1f%%", 100*c.ES.Value/l.ES.Value)
		}
		rows, doubted = append(rows, slices.Concat(row, cells(c.ES), cells(c.VaR), cells(c.EC))), doubted || len(c.ES.Warnings)+len(c.VaR.Warnings) > 0
	}
	layout.Table(b, "l..l.l.l", []string{"", "Of ES", "ES", "", "VaR", "", "EC", ""}, rows)
	if doubted {
		b.WriteString("* seldom seen in the tail\n")
	}
}

// writeChanges gives every what-if and step, and the deals that add most capital.
func (r *Report) writeChanges(b *strings.Builder, level int) {
	const mostDeals = 20
	row := func(indent string, c Change) []string {
		l := c.Levels[level]
		return slices.Concat([]string{indent + shortName(c.Name), text.Exact(c.Exposure), text.Exact(c.ExpectedLoss)}, cells(l.ES), cells(l.VaR), cells(l.EC))
	}
	for _, table := range [][2]string{{"what-if", "What-ifs"}, {"comparison", "Comparison"}, {"deal", "Deals, each alone,"}} {
		changes := slices.DeleteFunc(slices.Clone(r.Changes), func(c Change) bool { return c.Kind != table[0] })
		if len(changes) == 0 {
			continue
		}
		fmt.Fprintf(b, "\n%s at %s: the change in each figure", table[1], text.Level(r.Levels[level].Level))
		if table[0] == "deal" && len(changes) > mostDeals {
			fmt.Fprintf(b, ", for the largest %d of %s", mostDeals, text.Count(len(changes), "deal"))
			slices.SortStableFunc(changes, func(c, d Change) int { return cmp.Compare(d.Levels[level].EC.Value, c.Levels[level].EC.Value) })
			changes = changes[:mostDeals]
		}
		b.WriteString("\n")
		var rows [][]string
		for _, c := range changes {
			rows = append(rows, row("", c))
			for _, step := range c.Steps {
				rows = append(rows, row("  ", step))
			}
		}
		layout.Table(b, "l...l.l.l", []string{"", "Exposure", "Exp. loss", "ES", "", "VaR", "", "EC", ""}, rows)
	}
}

func (r *Report) writeTail(b *strings.Builder) {
	const mostFactors = 20
	t := r.Loss
	if t == nil {
		return
	}
	fmt.Fprintf(b, "\nLosing more than %s\n", text.Exact(t.Loss))
	layout.Table(b, "l.l", nil, [][]string{append([]string{"Probability"}, cells(t.Probability)...)})
	factors := slices.Clone(t.Factors)
	slices.SortStableFunc(factors, func(f, g FactorMean) int { return cmp.Compare(math.Abs(g.Mean.Value), math.Abs(f.Mean.Value)) })
	var rows [][]string
	for _, f := range factors[:min(len(factors), mostFactors)] {
		rows = append(rows, append([]string{"  " + shortName(f.Name)}, cells(f.Mean)...))
	}
	if t.Shock.Value != 0 {
		rows = append(rows, append([]string{"  common shock, as a multiple"}, cells(t.Shock)...))
	}
	if rows != nil {
		b.WriteString("The mean of each factor then, in standard deviations")
		if len(factors) > mostFactors {
			fmt.Fprintf(b, ": the farthest %d of %d", mostFactors, len(factors))
		}
		b.WriteString("\n")
		layout.Table(b, "l.l", nil, rows)
	}
	rows = nil
	for _, d := range t.Defaulters {
		rows = append(rows, append([]string{"  " + shortName(d.Name), text.Exact(d.Exposure)}, cells(d.Probability)...))
	}
	if rows != nil {
		layout.Table(b, "l..l", []string{"The likeliest large defaulters then", "Exposure", "Probability", ""}, rows)
	}
}

func (r *Report) givenNames() []string { return slices.Sorted(maps.Keys(r.Given)) }
