package report

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/layout"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

// WriteText writes the report as a short table for people to read, with each
// figure rounded to the digits that its interval supports. The layout may
// change; programs should read the fields or the JSON.
func (r *Report) WriteText(w io.Writer) error {
	if r == nil {
		return errNilReport
	}
	var b strings.Builder
	r.writeHeading(&b)
	if r.Base == nil || len(r.Base.Levels) != len(r.Levels) {
		r.writeFigures(&b)
	} else {
		r.writeStress(&b)
	}
	r.writeWorth(&b)
	r.writeValuation(&b)
	r.writeYears(&b)
	r.writeBridge(&b)
	r.writeBody(&b)
	for k := range r.Levels {
		r.writeChanges(&b, k)
	}
	r.writeTail(&b)
	for _, l := range r.Levels {
		for _, by := range r.breakdownsAt(l) {
			r.writeContributions(&b, l, by)
		}
	}
	if len(r.Assumptions) > 0 {
		b.WriteString("\nAssumptions\n")
		for _, a := range r.Assumptions {
			layout.Bullet(&b, a)
		}
	}
	if len(r.Warnings) > 0 {
		b.WriteString("\nWarnings\n")
		for _, w := range r.Warnings {
			layout.Bullet(&b, w.String())
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func (r *Report) writeHeading(b *strings.Builder) {
	if r.Title != "" {
		b.WriteString(text.Visible(r.Title) + "\n\n")
	}
	if r.Date != "" {
		b.WriteString("Date       " + text.Visible(r.Date) + "\n")
	}
	if r.Unit != "" {
		b.WriteString("Amounts    in " + text.Visible(r.Unit) + "\n")
	}
	b.WriteString("Portfolio  ")
	for _, in := range r.Inputs {
		if in.Role == "portfolio" && in.Name != "" {
			b.WriteString(text.Visible(in.Name) + ": ")
		}
	}
	if r.Loans > r.Obligors {
		b.WriteString(text.Count(r.Loans, "loan") + " to ")
	}
	fmt.Fprintf(b, "%s, exposure %s\n", text.Count(r.Obligors, "obligor"), text.Exact(r.Exposure))
	if d := r.Defaulted; d.Loans > 0 {
		fmt.Fprintf(b, "In default %s, exposure %s, expected loss %s; counted in the totals\n",
			text.Count(d.Loans, "loan"), text.Exact(d.Exposure), text.Exact(d.ExpectedLoss))
	}
	if r.Years > 1 {
		fmt.Fprintf(b, "Horizon    %d years, with a persistence of %.6g in the factors\n", r.Years, r.Persistence)
	}
	for _, name := range r.givenNames() {
		fmt.Fprintf(b, "Given      %s at %.4g standard deviations\n", text.Visible(name), r.Given[name])
	}
	fmt.Fprintf(b, "Run        %v, %s, seed %d\n", r.Method, text.Count(r.Scenarios, "scenario"), r.Seed)
	if r.Partial {
		b.WriteString("PARTIAL    the run was cut short or lacks shards; these are the figures so far\n")
	}
	b.WriteString("\n")
}

func (r *Report) writeFigures(b *strings.Builder) {
	var names, levels, values, los, his, notes []string
	add := func(name string, level float64, e ci.Estimate) {
		value, lo, hi := text.Rounded(e.Value, e.Lo, e.Hi)
		note := ""
		for _, w := range e.Warnings {
			note += " (" + w.Code + ")"
		}
		names, levels, notes = append(names, name), append(levels, text.Level(level)), append(notes, note)
		values, los, his = append(values, value), append(los, lo), append(his, hi)
	}
	for _, l := range r.Levels {
		add("VaR", l.Level, l.VaR)
		add("ES", l.Level, l.ES)
		add("Economic capital", l.Level, l.EC)
	}
	values = text.AlignPoints(append(values, text.Exact(r.ExpectedLoss)))
	los, his = text.AlignPoints(los), text.AlignPoints(his)

	nameWidth, levelWidth, valueWidth := len("Economic capital"), max(len("Level"), widest(levels)), max(len("Estimate"), widest(values))
	row := func(name, level, value, interval string) {
		line := fmt.Sprintf("%-*s  %-*s  %*s  %s", nameWidth, name, levelWidth, level, valueWidth, value, interval)
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	row("", "Level", "Estimate", fmt.Sprintf("%.12g%% interval", 100*r.Confidence))
	row("Expected loss", "", values[len(names)], "exact")
	for i, name := range names {
		row(name, levels[i], values[i], los[i]+" to "+his[i]+notes[i])
	}
}

// writeStress gives the figures beside those of the base.
func (r *Report) writeStress(b *strings.Builder) {
	rows := [][]string{{"Expected loss", "", text.Exact(r.Base.ExpectedLoss), "exact", text.Exact(r.ExpectedLoss), "exact"}}
	for k, l := range r.Levels {
		base := r.Base.Levels[k]
		add := func(name string, base, stress ci.Estimate) {
			rows = append(rows, slices.Concat([]string{name, text.Level(l.Level)}, cells(base), cells(stress)))
		}
		add("VaR", base.VaR, l.VaR)
		add("ES", base.ES, l.ES)
		add("Capital: VaR less the base's exp. loss", base.EC, base.StressedCapital)
		add("VaR less its own expected loss", base.EC, l.EC)
	}
	interval := fmt.Sprintf("%.12g%% interval", 100*r.Confidence)
	layout.Table(b, "ll.l.l", []string{"", "Level", "Base", interval, "Stress", interval}, rows)
}

// writeWorth gives two digits, since a ratio of estimated variances has no more.
func (r *Report) writeWorth(b *strings.Builder) {
	gap := "\n"
	for _, l := range r.Levels {
		if r.Method == Crude || l.CrudeScenarios == 0 {
			continue
		}
		fmt.Fprintf(b, "%sFor ES at %s the run was worth about %s crude scenarios (%sx).\n", gap,
			text.Level(l.Level), text.Significant(l.CrudeScenarios, 2), text.Significant(l.CrudeScenarios/float64(r.Scenarios), 2))
		gap = ""
	}
}

func widest(cells []string) (width int) {
	for _, s := range cells {
		width = max(width, len(s))
	}
	return width
}
