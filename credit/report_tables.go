package credit

import (
	"fmt"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

func (r *Report) writeFormulas(b *strings.Builder) {
	maturity, _, _ := strings.Cut(r.BaselMaturity, ";")
	if maturity != "" {
		maturity += " (-set maturity=YEARS)"
	}
	rows := [][]string{{"Basel IRB capital", "0.999", formatExact(r.BaselCapital), maturity}}
	for _, l := range r.Levels {
		if l.AddOn.Confidence == 0 { // there is none
			continue
		}
		level := formatLevel(l.Level)
		amount, amounts := formatEstimate(l.AddOn)
		percent, percents := formatEstimate(l.AddOnPercent)
		rows = append(rows,
			[]string{"Large-pool VaR", level, formatExact(l.LargePool), ""},
			[]string{"Concentration add-on", level, amount, amounts},
			[]string{"  in % of exposure", level, percent, percents})
	}
	b.WriteString("\nBeside the formulas\n")
	writeTable(b, "ll.l", nil, rows)
	if r.AddOnMeaning != "" {
		writeBullet(b, r.AddOnMeaning)
	}
}

func (r *Report) writeContributions(b *strings.Builder, l LevelReport) {
	const most, longestName = 10, 28
	if len(l.Contributions) == 0 {
		return
	}
	fmt.Fprintf(b, "\nContributions by %s at %s", text.Visible(r.By), formatLevel(l.Level))
	if len(l.Contributions) > most {
		fmt.Fprintf(b, ": the largest %d of %s", most, formatCount(len(l.Contributions), "part"))
	}
	b.WriteString("\n")
	var rows [][]string
	doubted := false
	for _, c := range l.Contributions[:min(most, len(l.Contributions))] {
		name := []rune(text.Visible(c.Name))
		if len(name) > longestName {
			name = append(name[:longestName-1], '…')
		} else if len(name) == 0 {
			name = []rune("(blank)")
		}
		row := []string{string(name), ""}
		if l.ES.Value > 0 {
			row[1] = fmt.Sprintf("%.1f%%", 100*c.ES.Value/l.ES.Value)
		}
		for _, e := range []ci.Estimate{c.ES, c.VaR, c.EC} {
			value, interval := formatEstimate(e)
			if len(e.Warnings) > 0 {
				interval, doubted = interval+" *", true
			}
			row = append(row, value, interval)
		}
		rows = append(rows, row)
	}
	writeTable(b, "l..l.l.l", []string{"", "Of ES", "ES", "", "VaR", "", "EC", ""}, rows)
	if doubted {
		b.WriteString("* seldom seen in the tail\n")
	}
}

func formatEstimate(e ci.Estimate) (value, interval string) {
	if e.Hi-e.Lo <= 1e-11*math.Abs(e.Value) { // no width, but for rounding
		return formatExact(e.Value), formatExact(e.Lo) + " to " + formatExact(e.Hi)
	}
	value, lo, hi := text.Interval(e.Value, e.Lo, e.Hi)
	return groupThousands(value), groupThousands(lo) + " to " + groupThousands(hi)
}

// writeTable writes rows under a header, which may be nil. The layout has a letter
// for each column: 'l' to align it on the left, or '.' on the decimal point.
func writeTable(b *strings.Builder, layout string, header []string, rows [][]string) {
	lines := make([]string, len(rows)+min(len(header), 1))
	for j, kind := range layout {
		var cells []string
		for _, row := range rows {
			cells = append(cells, row[j])
		}
		if kind == '.' {
			cells = alignPoints(cells)
		}
		if header != nil {
			cells = append([]string{header[j]}, cells...)
		}
		width := 0
		for _, cell := range cells {
			width = max(width, utf8.RuneCountInString(cell))
		}
		if kind == 'l' {
			width = -width
		}
		for i, cell := range cells {
			lines[i] += fmt.Sprintf("%*s  ", width, cell)
		}
	}
	for _, line := range lines {
		b.WriteString(strings.TrimRight(line, " ") + "\n")
	}
}
