// Package layout lays a report out as text, and keeps its cells safe for a spreadsheet.
package layout

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tailrisk-go/tailrisk/internal/text"
)

// Table writes rows under a header, which may be nil. The layout has a letter
// for each column: 'l' to align it on the left, or '.' on the decimal point.
func Table(b *strings.Builder, layout string, header []string, rows [][]string) {
	lines := make([]string, len(rows)+min(len(header), 1))
	for j, kind := range layout {
		var cells []string
		for _, row := range rows {
			cells = append(cells, row[j])
		}
		if kind == '.' {
			cells = text.AlignPoints(cells)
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

// Bullet writes an item of a list, folded to fit a terminal.
func Bullet(b *strings.Builder, item string) {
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

func NumberCell(x float64) string {
	if math.IsInf(x, 0) {
		return ""
	}
	return strconv.FormatFloat(x, 'f', -1, 64)
}

// TextCell keeps a spreadsheet from evaluating s. One that splits lines at
// semicolons or tabs starts a cell after each of those, so they count as starts.
func TextCell(s string) string {
	var b strings.Builder
	start := true
	for i, c := range s {
		if start && strings.ContainsRune("=+-@", c) || i == 0 && unicode.IsControl(c) {
			b.WriteByte('\'')
		}
		b.WriteRune(c)
		start = c == ';' || unicode.IsControl(c) || start && (unicode.IsSpace(c) || c == '"')
	}
	return b.String()
}
