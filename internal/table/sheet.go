package table

import (
	"cmp"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// The types of cells.
const (
	textCell     byte = 't'
	numberCell   byte = 'n'
	percentCell  byte = '%' // a number that is shown as a percentage
	signedCell   byte = 's' // a number with the sign, such as %, that its format writes after it
	dateCell     byte = 'd'
	zeroCell     byte = '0' // a formula whose value is 0
	unsavedCell  byte = '=' // a formula with no value
	constantCell byte = 'c' // it is not the file's
	moneyCell    byte = 128 // and above: a number in each of the sheet's currencies
)

// A sheet holds its cells in one string: each is its type, its text and endCell.
type sheet struct {
	text           strings.Builder
	filled, hidden []int // the rows with a value, and those of them that are hidden
	merges         []merge
	currencies     []string
	calculated     map[int]bool // the columns, from 0, in which a formula has a value other than 0
}

const endCell, endRow = "\x00", "\x01"

// withoutMarks replaces those two in a cell, where only an escape such as _x0001_ can put them.
var withoutMarks = strings.NewReplacer(endCell, "\uFFFD", endRow, "\uFFFD")

func (s *sheet) rows(yield func(Row) bool) {
	var row Row
	for line := range strings.SplitSeq(s.text.String(), endRow) {
		row = Row{Number: row.Number + 1, Cells: row.Cells[:0], types: row.types[:0]}
		for line != "" {
			row.types = append(row.types, line[0])
			cell, rest, _ := strings.Cut(line[1:], endCell)
			row.Cells = append(row.Cells, cell)
			line = rest
		}
		if !isBlankOrRule(row.Cells) && !yield(row) {
			return
		}
	}
}

// readSheet reads a sheet, or of a long one the first most rows with a value.
func (w *workbook) readSheet(e sheetEntry, most int) (*sheet, error) {
	xml, err := w.guard.unpack(e.part)
	if err != nil {
		return nil, damaged(err)
	}
	w.file.Pkg.Store(sheetPart, xml)
	rows, err := w.file.Rows(e.name)
	if err != nil {
		return nil, err
	}
	s := &sheet{calculated: map[int]bool{}}
	pass := &sheetGuard{guard: w.guard}
	var values []string
	number := 0 // of the row that those are of
	for row := range pass.rows(xml) {
		for ; number < row.number; number++ {
			if !rows.Next() {
				return nil, damaged(io.ErrUnexpectedEOF)
			}
			if values, err = rows.Columns(); err != nil {
				return nil, damaged(err)
			}
		}
		s.add(w, row, values)
		if len(s.filled) > most {
			return s, nil
		}
	}
	s.merges = mergesOf(pass.merges)
	return s, damaged(pass.err)
}

// add appends a row, unless all of its cells are blank.
func (s *sheet) add(w *workbook, row rowMarkup, values []string) {
	written := 0 // columns
	for _, c := range row.cells {
		if c.col > len(values) {
			break
		}
		typ, text := s.cell(w, c, values[c.col-1])
		if text == "" {
			continue
		}
		if written == 0 {
			s.begin(row)
		}
		for written++; written < c.col; written++ {
			s.text.WriteString(string(textCell) + endCell)
		}
		s.text.WriteByte(typ)
		withoutMarks.WriteString(&s.text, text)
		s.text.WriteString(endCell)
	}
}

func (s *sheet) begin(row rowMarkup) {
	last := 1
	if n := len(s.filled); n > 0 {
		last = s.filled[n-1]
	}
	s.text.WriteString(strings.Repeat(endRow, row.number-last))
	s.filled = append(s.filled, row.number)
	if row.hidden {
		s.hidden = append(s.hidden, row.number)
	}
}

// cell returns the type and the text of a cell with this raw value: what it holds,
// and not the digits that its format shows.
func (s *sheet) cell(w *workbook, c cellMarkup, value string) (typ byte, text string) {
	text = trim(norm.NFC.String(value))
	if c.formula {
		// A program that cannot calculate saves nothing, or a 0 to be replaced.
		zero := c.kind != "b" && c.kind != "s" && (text == "0" || text == "0.0")
		switch {
		case text == "" && (!c.saved || c.kind != "str") || zero && w.stale:
			return unsavedCell, "=formula"
		case zero:
			return zeroCell, "0"
		}
		s.calculated[c.col-1] = true
	}
	switch {
	case text == "":
	case c.kind == "b" && text == "0":
		text = "FALSE"
	case c.kind == "b":
		text = "TRUE"
	case c.kind == "d":
		if day, clock, _ := strings.Cut(text, "T"); strings.Trim(clock, "0:.Z") == "" {
			text = day
		}
		return dateCell, text
	case c.kind == "n" || c.kind == "":
		var f format
		if 0 <= c.style && c.style < len(w.formats) {
			f = w.formats[c.style]
		}
		return s.number(text, f, w.from1904)
	}
	return textCell, text
}

// number returns the type and the text of a number in the format f.
func (s *sheet) number(text string, f format, from1904 bool) (byte, string) {
	v, err := strconv.ParseFloat(text, 64)
	// As a label, 0.1 should not read 0.10000000000000001.
	if err == nil && strings.ContainsAny(text, ".eE") && math.Abs(v) < 1e21 {
		text = strconv.FormatFloat(v, 'f', -1, 64)
	}
	switch {
	case err != nil:
	case f.percent:
		return percentCell, text
	case f.sign != "":
		return signedCell, text + f.sign
	case f.date:
		return dateCell, cmp.Or(dateOf(v, from1904), text)
	case f.currency != "":
		k := slices.Index(s.currencies, f.currency)
		if k < 0 && len(s.currencies) <= math.MaxUint8-int(moneyCell) {
			k = len(s.currencies)
			s.currencies = append(s.currencies, f.currency)
		}
		if k >= 0 {
			return moneyCell + byte(k), text
		}
	}
	return numberCell, text
}
