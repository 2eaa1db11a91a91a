package table

import (
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"
)

// openText opens delimited text.
func (t *Table) openText(data string, s Settings) error {
	text, err := decode(data, s.Encoding)
	if err != nil {
		return err
	}
	lines := lineEnds(text)
	if lines > maxRows {
		return fmt.Errorf("the file has %d lines, over the limit of %d", lines, maxRows)
	}
	separator := byte(s.Separator)
	if separator == 0 {
		separator = findSeparator(text, s)
	}
	t.all = split(text, separator)
	t.MaxRows = min(lines+1, len(text)/4)
	t.separator = separator
	return nil
}

// findSeparator returns whichever of comma, semicolon, tab, bar and space gives the best
// header. Of two as good, the higher counts: cut at its decimal commas, a row of numbers
// below the header can look like one too.
func findSeparator(text string, s Settings) byte {
	separator := byte(',')
	bestScore, bestRow := 0, 0
	for _, c := range []byte(",;\t| ") {
		// R separates by spaces, and then quotes every name.
		if strings.IndexByte(text, c) < 0 || c == ' ' && (text[0] != '"' || bestScore >= s.Enough && bestScore > 0) {
			continue
		}
		// A wrong separator may stumble on quotes. The right one reports that later.
		rows := top(split(text, c))
		header, score := findHeader(rows, s.Score)
		if score > bestScore || score > 0 && score == bestScore && rows[header].Number < bestRow {
			separator, bestScore, bestRow = c, score, rows[header].Number
		}
	}
	return separator
}

// split yields the rows of text, up to the first that is broken. Unlike
// encoding/csv it takes a lone CR for a line end, allows space around quotes,
// counts empty rows, and copies no cell that has no escaped quote.
func split(whole string, separator byte) iter.Seq[Row] {
	return func(yield func(Row) bool) {
		var cells []string
		for number, text := 1, whole; text != ""; number++ {
			cells = cells[:0]
			start, quoted := text, false
			for more := true; more; {
				end := cellEnd(text, separator)
				cell, rest, ok := text[:end], text[end:], true
				if end > 0 && (cell[0] == '"' || cell[0] == ' ' || cell[0] == '=') {
					cell, rest, ok = cutCell(text, separator)
					quoted = true
				}
				switch {
				case !ok:
					yield(Row{Number: number, broken: fmt.Errorf("row %d, column %d: a quote opens the cell and does not close it: %.40q", number, len(cells)+1, text)})
					return
				case len(cells) == maxColumns:
					yield(Row{Number: number, broken: fmt.Errorf("row %d is over the limit of %d columns", number, maxColumns)})
					return
				}
				cells = append(cells, trim(cell))
				more = rest != "" && rest[0] == separator
				if !more && strings.HasPrefix(rest, "\r\n") {
					text = rest[2:]
				} else {
					text = rest[min(1, len(rest)):]
				}
			}
			n := len(cells)
			for n > 0 && cells[n-1] == "" {
				n--
			}
			row := Row{Number: number, Cells: cells[:n], width: len(cells), text: start[:len(start)-len(text)], quoted: quoted}
			if !isBlankOrRule(row.Cells) && !yield(row) {
				return
			}
		}
	}
}

// cutCell returns the first cell of text, and the rest from its terminator on.
func cutCell(text string, separator byte) (cell, rest string, ok bool) {
	start := 0
	for start < len(text) && text[start] == ' ' {
		start++
	}
	if strings.HasPrefix(text[start:], `="`) { // a formula that keeps a spreadsheet from making text a number
		if cell, rest, ok := cutCell(text[start+1:], separator); ok && !strings.ContainsAny(cell, "\"\r\n") {
			return cell, rest, true
		}
	}
	if start == len(text) || text[start] != '"' {
		end := cellEnd(text, separator)
		return text[:end], text[end:], true
	}
	body := text[start+1:]
	for i := 0; i < len(body); i++ {
		switch {
		case body[i] != '"':
		case i+1 < len(body) && body[i+1] == '"':
			i++
		default:
			cell, rest = body[:i], body[i+1:]
			end := cellEnd(rest, separator)
			if trim(rest[:end]) == "" {
				if inner, ok := strings.CutPrefix(cell, `=""`); ok && strings.Index(inner, `"`) == len(inner)-2 && len(inner) > 1 {
					return inner[:len(inner)-2], rest[end:], true
				}
				return strings.ReplaceAll(cell, `""`, `"`), rest[end:], true
			}
			// Text follows the quotes, as in `"Acme" Ltd`, so they belong to the
			// cell, unless they span cells, where a stray quote would eat rows.
			return text[:len(text)-len(rest)+end], rest[end:], cellEnd(cell, separator) == len(cell)
		}
	}
	return "", "", false
}

// findRowNames gives the header an empty first cell if the rows start with names
// that it has no cell for, as R's write.table leaves it. Rows whose cells have
// slipped look much the same, so the names must be quoted, count up, or be the
// header's own; and a comma, at which numbers slip, rules out the second.
func (t *Table) findRowNames() {
	if t.separator == 0 || t.Header.width != t.named {
		return
	}
	quoted := strings.HasPrefix(t.Header.text, `"`)
	counting, own := true, true
	full := false // some row fills its last cell
	last := -1
	for row := range t.all {
		if row.Number <= t.Header.Number || slices.Equal(row.Cells, t.repeated) {
			continue
		}
		n, err := strconv.Atoi(row.Cell(0))
		quoted = quoted && strings.HasPrefix(row.text, `"`)
		counting = counting && err == nil && n > last
		last = n
		own = own && slices.Contains(t.Header.Cells, row.Cell(0))
		full = full || len(row.Cells) > t.named
		if row.width != t.named+1 || !quoted && !own && !(counting && t.separator != ',') {
			return
		}
	}
	if !full {
		return
	}
	t.Header.Cells = append([]string{""}, t.Header.Cells...)
	t.Header.width++
	t.named++
	t.Assume("The header of %s is one cell short, so the first column is taken for the names of the rows, as R writes them.", t.Name)
	if !own && !(counting && quoted) {
		problem := fmt.Sprintf("the header in row %d is one cell short, so either the first column or the last has no name", t.Header.Number)
		t.Doubt(ShortHeader, problem, "name every column", "the header starts at the second column")
	}
}

func cellEnd(text string, separator byte) int {
	for i := range len(text) {
		if b := text[i]; b == separator || b == '\n' || b == '\r' {
			return i
		}
	}
	return len(text)
}
