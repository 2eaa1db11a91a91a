package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/jedib0t/go-pretty/v6/table"
	pretty "github.com/jedib0t/go-pretty/v6/text"

	"github.com/tailrisk-go/tailrisk/internal/text"
)

// Widths, in the cells of a terminal.
const (
	lineWidth = 79
	nameWidth = 60
)

// write gives each figure two columns: its value, aligned on the decimal point, and its interval.
func (t Table) write(b *strings.Builder) {
	if t.Title != "" {
		b.WriteString(text.Visible(t.Title) + "\n")
	}
	header := table.Row{""}
	rows := make([]table.Row, len(t.Rows))
	for i, row := range t.Rows {
		name := pretty.Snip(cmp.Or(text.Visible(row.Name), "(blank)"), nameWidth, "…")
		if row.Indent {
			name = "  " + name
		}
		rows[i] = table.Row{name}
	}
	var numeric []int
	for j := range t.Rows[0].Cells {
		values, intervals := t.column(j)
		numeric = append(numeric, len(rows[0])+1)
		hasIntervals := slices.ContainsFunc(intervals, func(s string) bool { return s != "" })
		for i := range rows {
			rows[i] = append(rows[i], values[i])
			if hasIntervals {
				rows[i] = append(rows[i], intervals[i])
			}
		}
		if t.Header != nil {
			header = append(header, t.Header[j], "")[:len(rows[0])]
		}
	}
	if t.Header != nil {
		rows = slices.Insert(rows, 0, header)
	}
	writeColumns(b, rows, numeric...)
	if t.Note != "" {
		b.WriteString(fold(t.Note, lineWidth, "\n") + "\n")
	}
}

// column returns the jth cells. A star marks an interval that is in doubt.
func (t Table) column(j int) (values, intervals []string) {
	for _, row := range t.Rows {
		c := row.Cells[j]
		if c.Doubt != "" {
			c.Interval += " *"
		}
		values = append(values, c.Value)
		intervals = append(intervals, c.Interval)
	}
	return text.AlignPoints(values), intervals
}

// writeColumns aligns the columns on the left, but for the given ones, which count from 1.
func writeColumns(b *strings.Builder, rows []table.Row, onRight ...int) {
	w := table.NewWriter()
	w.SetStyle(table.Style{Box: table.BoxStyle{PaddingRight: "  "}})
	var columns []table.ColumnConfig
	for _, number := range onRight {
		columns = append(columns, table.ColumnConfig{Number: number, Align: pretty.AlignRight})
	}
	w.SetColumnConfigs(columns)
	w.SuppressTrailingSpaces()
	w.AppendRows(rows)
	b.WriteString(w.Render() + "\n")
}

// writeList gives the items under a title, unless there are none.
func writeList(b *strings.Builder, title string, items []string) {
	if len(items) > 0 {
		b.WriteString("\n" + title + "\n")
	}
	for _, item := range items {
		b.WriteString("- " + fold(item, lineWidth-2, "\n  ") + "\n")
	}
}

// fold breaks s into lines between its words. A long word, such as a path, stays whole.
func fold(s string, width int, lineBreak string) string {
	var lines []string
	for _, word := range strings.Fields(s) {
		word = text.Visible(word)
		last := len(lines) - 1
		if last < 0 || pretty.StringWidth(lines[last]+" "+word) > width {
			lines = append(lines, word)
		} else {
			lines[last] += " " + word
		}
	}
	return strings.Join(lines, lineBreak)
}
