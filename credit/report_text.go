package credit

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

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
	r.writeFigures(&b)
	r.writeWorth(&b)
	r.writeFormulas(&b)
	for _, l := range r.Levels {
		r.writeContributions(&b, l)
	}
	if len(r.Assumptions) > 0 {
		b.WriteString("\nAssumptions\n")
		for _, a := range r.Assumptions {
			writeBullet(&b, a)
		}
	}
	if len(r.Warnings) > 0 {
		b.WriteString("\nWarnings\n")
		for _, w := range r.Warnings {
			writeBullet(&b, w.String())
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

func (r *Report) writeHeading(b *strings.Builder) {
	b.WriteString("Portfolio  ")
	for _, in := range r.Inputs {
		if in.Role == "portfolio" && in.Name != "" {
			b.WriteString(text.Visible(in.Name) + ": ")
		}
	}
	if r.Loans > r.Obligors {
		b.WriteString(formatCount(r.Loans, "loan") + " to ")
	}
	fmt.Fprintf(b, "%s, exposure %s\n", formatCount(r.Obligors, "obligor"), formatExact(r.Exposure))
	if d := r.Defaulted; d.Loans > 0 {
		fmt.Fprintf(b, "In default %s, exposure %s, expected loss %s; counted in the totals\n",
			formatCount(d.Loans, "loan"), formatExact(d.Exposure), formatExact(d.ExpectedLoss))
	}
	fmt.Fprintf(b, "Run        %v, %s, seed %d\n", r.Method, formatCount(r.Scenarios, "scenario"), r.Seed)
	if r.Partial {
		b.WriteString("PARTIAL    the run was cut short or lacks shards; these are the figures so far\n")
	}
	b.WriteString("\n")
}

func (r *Report) writeFigures(b *strings.Builder) {
	var names, levels, values, los, his, notes []string
	add := func(name string, level float64, e ci.Estimate) {
		value, lo, hi := text.Interval(e.Value, e.Lo, e.Hi)
		note := ""
		for _, w := range e.Warnings {
			note += " (" + w.Code + ")"
		}
		names, levels, notes = append(names, name), append(levels, formatLevel(level)), append(notes, note)
		values, los, his = append(values, groupThousands(value)), append(los, groupThousands(lo)), append(his, groupThousands(hi))
	}
	for _, l := range r.Levels {
		add("VaR", l.Level, l.VaR)
		add("ES", l.Level, l.ES)
		add("Economic capital", l.Level, l.EC)
	}
	values = alignPoints(append(values, formatExact(r.ExpectedLoss)))
	los, his = alignPoints(los), alignPoints(his)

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

// writeWorth gives two digits, since a ratio of estimated variances has no more.
func (r *Report) writeWorth(b *strings.Builder) {
	gap := "\n"
	for _, l := range r.Levels {
		if r.Method == Crude || l.CrudeScenarios == 0 {
			continue
		}
		fmt.Fprintf(b, "%sFor ES at %s the run was worth about %s crude scenarios (%sx).\n", gap,
			formatLevel(l.Level), formatSignificant(l.CrudeScenarios, 2), formatSignificant(l.CrudeScenarios/float64(r.Scenarios), 2))
		gap = ""
	}
}

// writeBullet writes an item of a list, folded to fit a terminal.
func writeBullet(b *strings.Builder, item string) {
	const width = 79
	line := "-"
	for i, word := range strings.Fields(item) {
		if i > 0 && len(line)+1+len(word) > width {
			b.WriteString(line + "\n")
			line = " "
		}
		line += " " + text.Visible(word)
	}
	b.WriteString(line + "\n")
}

// formatLevel returns the shortest decimal that gives p, which is the one typed.
func formatLevel(p float64) string { return strconv.FormatFloat(p, 'f', -1, 64) }

func formatCount(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return groupThousands(strconv.Itoa(n)) + " " + noun
}

// formatExact keeps five digits of a figure with no error, or all of its whole part.
func formatExact(x float64) string {
	if a := math.Abs(x); 1e5 <= a && a < 1e15 {
		return groupThousands(strconv.FormatFloat(x, 'f', 0, 64))
	}
	return formatSignificant(x, 5)
}

func formatSignificant(x float64, n int) string {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', n, 64), 64)
	s, _, _ := text.Interval(x, x, x)
	return groupThousands(s)
}

// wholeLen returns the length of a number's sign and whole part.
func wholeLen(number string) int {
	if i := strings.IndexAny(number, ".e"); i >= 0 {
		return i
	}
	return len(number)
}

// groupThousands puts commas in the whole part of a number.
func groupThousands(number string) string {
	sign := len(number) - len(strings.TrimLeft(number, "+-"))
	for i := wholeLen(number) - 3; i > sign; i -= 3 {
		number = number[:i] + "," + number[i:]
	}
	return number
}

// alignPoints pads numbers to one width, with their decimal points in line.
func alignPoints(numbers []string) []string {
	whole, rest := 0, 0
	for _, s := range numbers {
		whole, rest = max(whole, wholeLen(s)), max(rest, len(s)-wholeLen(s))
	}
	padded := make([]string, len(numbers))
	for i, s := range numbers {
		padded[i] = fmt.Sprintf("%*s%-*s", whole, s[:wholeLen(s)], rest, s[wholeLen(s):])
	}
	return padded
}

func widest(cells []string) (width int) {
	for _, s := range cells {
		width = max(width, len(s))
	}
	return width
}
