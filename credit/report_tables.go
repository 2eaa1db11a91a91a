package credit

import (
	"fmt"
	"strings"

	"github.com/tailrisk-go/tailrisk/ci"
	"github.com/tailrisk-go/tailrisk/credit/internal/layout"
	"github.com/tailrisk-go/tailrisk/internal/text"
)

func (r *Report) writeFormulas(b *strings.Builder) {
	maturity, _, _ := strings.Cut(r.BaselMaturity, ";")
	if maturity != "" {
		maturity += " (-set maturity=YEARS)"
	}
	rows := [][]string{{"Basel IRB capital", "0.999", text.Exact(r.BaselCapital), maturity}}
	for _, l := range r.Levels {
		if l.AddOn.Confidence == 0 { // there is none
			continue
		}
		level := text.Level(l.Level)
		amount, amounts := formatEstimate(l.AddOn)
		percent, percents := formatEstimate(l.AddOnPercent)
		rows = append(rows,
			[]string{"Large-pool VaR", level, text.Exact(l.LargePool), ""},
			[]string{"Concentration add-on", level, amount, amounts},
			[]string{"  in % of exposure", level, percent, percents})
	}
	b.WriteString("\nBeside the formulas\n")
	layout.Table(b, "ll.l", nil, rows)
	if r.AddOnMeaning != "" {
		layout.Bullet(b, r.AddOnMeaning)
	}
}

func (r *Report) writeContributions(b *strings.Builder, l LevelReport) {
	const most, longestName = 10, 28
	if len(l.Contributions) == 0 {
		return
	}
	fmt.Fprintf(b, "\nContributions by %s at %s", text.Visible(r.By), text.Level(l.Level))
	if len(l.Contributions) > most {
		fmt.Fprintf(b, ": the largest %d of %s", most, text.Count(len(l.Contributions), "part"))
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
	layout.Table(b, "l..l.l.l", []string{"", "Of ES", "ES", "", "VaR", "", "EC", ""}, rows)
	if doubted {
		b.WriteString("* seldom seen in the tail\n")
	}
}

func formatEstimate(e ci.Estimate) (value, interval string) {
	return text.Estimate(e.Value, e.Lo, e.Hi)
}
