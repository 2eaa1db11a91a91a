package table

import (
	"fmt"
	"math"
	"strings"
)

// ReadCSV reads delimited text. The separator is whichever of comma, semicolon,
// tab and bar gives the best header.
func ReadCSV(name string, data []byte, score HeaderScore) (*Table, error) {
	text, err := decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	separator, best := byte(','), 0
	for _, s := range []byte(",;\t|") {
		// A wrong separator may stumble on quotes. The right one reports that below.
		rows, _ := split(text, s, maxTitle+1)
		if _, got := findHeader(rows, score); got > best {
			separator, best = s, got
		}
	}
	rows, err := split(text, separator, math.MaxInt)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	t, err := New(name, rows, score)
	if err != nil {
		return nil, err
	}
	t.commaSeparated = separator == ','
	return t, nil
}

// split returns up to limit rows of text; with an error, those before it.
// Unlike encoding/csv it takes a lone CR for a line end, allows space around
// quotes, counts empty rows, and copies no cell that has no escaped quote.
func split(text string, separator byte, limit int) ([]Row, error) {
	rows := make([]Row, 0, min(limit, strings.Count(text, "\n")+1, len(text)/8))
	var cells []string // shared by many rows, to save allocations
	for number := 1; text != "" && len(rows) < limit; number++ {
		if cap(cells) < 64 {
			cells = make([]string, 0, 1024)
		}
		for more := true; more; {
			cell, rest, ok := cutCell(text, separator)
			if !ok {
				return rows, fmt.Errorf("row %d, column %d: a quote opens the cell and does not close it: %.40q", number, len(cells)+1, text)
			}
			cells = append(cells, trim(cell))
			more = rest != "" && rest[0] == separator
			if strings.HasPrefix(rest, "\r\n") {
				text = rest[2:]
			} else {
				text = rest[min(1, len(rest)):]
			}
		}
		n := len(cells)
		for n > 0 && cells[n-1] == "" {
			n--
		}
		if n > 0 {
			rows = append(rows, Row{number, cells[:n:n], len(cells)})
		}
		cells = cells[n:n]
	}
	return rows, nil
}

// cutCell returns the first cell of text, and the rest from its terminator on.
func cutCell(text string, separator byte) (cell, rest string, ok bool) {
	start := 0
	for start < len(text) && text[start] == ' ' {
		start++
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
				return strings.ReplaceAll(cell, `""`, `"`), rest[end:], true
			}
			// Text follows the quotes, as in `"Acme" Ltd`, so they belong to the
			// cell, unless they span cells, where a stray quote would eat rows.
			return text[:len(text)-len(rest)+end], rest[end:], cellEnd(cell, separator) == len(cell)
		}
	}
	return "", "", false
}

func cellEnd(text string, separator byte) int {
	for i := range len(text) {
		if b := text[i]; b == separator || b == '\n' || b == '\r' {
			return i
		}
	}
	return len(text)
}
