package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/jedib0t/go-pretty/v6/table"

	"github.com/tailrisk-go/tailrisk/ci"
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
	tables := r.Tables(text.Level)
	if r.hasBase() { // its table has the figures too
		tables[0].write(&b)
		tables = tables[1:]
	} else {
		r.writeFigures(&b)
	}
	r.writeWorth(&b)
	for _, t := range tables {
		b.WriteString("\n")
		t.write(&b)
	}
	var warnings []string
	for _, w := range r.Warnings {
		warnings = append(warnings, w.String())
	}
	writeList(&b, "Assumptions", r.Assumptions)
	writeList(&b, "Warnings", warnings)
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

	rows := []table.Row{
		{"", "Level", "Estimate", r.intervalName()},
		{"Expected loss", "", values[len(names)], "exact"},
	}
	for i, name := range names {
		rows = append(rows, table.Row{name, levels[i], values[i], los[i] + " to " + his[i] + notes[i]})
	}
	writeColumns(b, rows, 3)
}

func (r *Report) intervalName() string { return fmt.Sprintf("%.12g%% interval", 100*r.Confidence) }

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
