package table

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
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

const (
	maxSheetRows = 1 << 20 // as in a spreadsheet
	maxSheetText = 1 << 30 // shared strings and gaps can make it larger than the file
)

const errTooLarge = limitError("the sheet is over the limit of 1,048,576 rows, 16,384 columns or 1 GiB of text")

// A sheet holds its cells in one string: each is its type, its text and endCell.
// XML cannot hold either of the two marks.
type sheet struct {
	text           strings.Builder
	filled, hidden []int // the rows with a value, and those of them that are hidden
	merges         []merge
	currencies     []string
	calculated     map[int]bool // the columns, from 0, in which a formula has a value other than 0
	most           int64        // bytes of text

	row, col int // how many have been begun, and written in this row
}

const endCell, endRow = "\x00", "\x01"

func (s *sheet) rows(yield func(Row) bool) {
	var row Row
	for line := range strings.SplitSeq(s.text.String(), endRow) {
		row = Row{Number: row.Number + 1, Cells: row.Cells[:0], types: row.types[:0]}
		for line != "" {
			row.types = append(row.types, line[0])
			cell, rest, _ := strings.Cut(line[1:], endCell)
			row.Cells, line = append(row.Cells, cell), rest
		}
		if len(row.Cells) > 0 && !yield(row) {
			return
		}
	}
}

// readSheet reads a sheet, or of a long one the first most rows with a value.
func (w *workbook) readSheet(e sheetEntry, most int) (*sheet, error) {
	s := &sheet{most: w.most, calculated: map[int]bool{}}
	return s, w.parse(e.part, func(d *xml.Decoder) error {
		col, hidden, begun := 0, false, false
		for len(s.filled) <= most {
			token, err := d.Token()
			if err == io.EOF && begun {
				return nil
			} else if err != nil {
				return err
			}
			start, ok := token.(xml.StartElement)
			if !ok {
				continue
			}
			begun = true
			switch start.Name.Local {
			case "row":
				col, hidden = 0, attribute(start, "hidden") == "1" || attribute(start, "hidden") == "true"
				err = s.beginRow(attribute(start, "r"))
			case "c":
				if col++; attribute(start, "r") != "" {
					col = columnOf(attribute(start, "r"))
				}
				var typ byte
				var text string
				if typ, text, err = s.readCell(w, d, start, col); err == nil && text != "" {
					err = s.put(col, typ, text, hidden)
				}
			case "mergeCell":
				s.addMerge(attribute(start, "ref"))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// addMerge notes a range such as B2:B5, if it spans rows.
func (s *sheet) addMerge(ref string) {
	from, to, _ := strings.Cut(ref, ":")
	first, _ := strconv.Atoi(strings.TrimLeft(from, letters))
	last, _ := strconv.Atoi(strings.TrimLeft(to, letters))
	if first < last {
		s.merges = append(s.merges, merge{ref, columnOf(from), first, last})
	}
}

func (s *sheet) beginRow(ref string) (err error) {
	row := s.row + 1
	if ref != "" {
		if row, err = strconv.Atoi(ref); err != nil || row <= s.row {
			return fmt.Errorf("row %.20q follows row %d", ref, s.row)
		}
	}
	if row > maxSheetRows {
		return errTooLarge
	}
	s.text.WriteString(strings.Repeat(endRow, row-max(s.row, 1)))
	s.row, s.col = row, 0
	return nil
}

// put writes a cell in column col, counted from 1.
func (s *sheet) put(col int, typ byte, text string, hidden bool) error {
	switch {
	case col > maxColumns || s.text.Len()+len(text) > maxSheetText:
		return errTooLarge
	case int64(s.text.Len()+len(text)) > s.most:
		return errSwollen
	case col <= s.col || s.row == 0:
		return fmt.Errorf("the cells of row %d are out of order", s.row)
	case s.col == 0:
		s.filled = append(s.filled, s.row)
		if hidden {
			s.hidden = append(s.hidden, s.row)
		}
	}
	for s.col++; s.col < col; s.col++ {
		s.text.WriteString(string(textCell) + endCell)
	}
	s.text.WriteByte(typ)
	s.text.WriteString(text)
	s.text.WriteString(endCell)
	return nil
}

// readCell returns what a cell holds, and not the digits that its format shows.
func (s *sheet) readCell(w *workbook, d *xml.Decoder, start xml.StartElement, col int) (typ byte, text string, err error) {
	var c struct {
		Value   *string  `xml:"v"`
		Formula *string  `xml:"f"`
		Inline  richText `xml:"is"`
	}
	if err := d.DecodeElement(&c, &start); err != nil {
		return 0, "", err
	}
	if c.Value != nil {
		text = trim(richText{Text: *c.Value}.String())
	}
	text = cmp.Or(text, trim(c.Inline.String()))
	kind := cmp.Or(attribute(start, "t"), "n")
	if c.Formula != nil {
		// A program that cannot calculate saves nothing, or a 0 to be replaced.
		zero := kind != "b" && kind != "s" && (text == "0" || text == "0.0")
		switch {
		case text == "" && (c.Value == nil || kind != "str") || zero && w.stale:
			return unsavedCell, "=" + trim(*c.Formula), nil
		case zero:
			return zeroCell, "0", nil
		}
		s.calculated[col-1] = true
	}
	switch {
	case text == "":
	case kind == "s":
		i, err := strconv.Atoi(text)
		if err != nil || i < 0 || i >= len(w.strings) {
			return 0, "", fmt.Errorf("cell %.20q refers to the string %.20q, which is absent", attribute(start, "r"), text)
		}
		text = trim(w.strings[i])
	case kind == "b" && text == "0":
		text = "FALSE"
	case kind == "b":
		text = "TRUE"
	case kind == "d":
		if day, clock, _ := strings.Cut(text, "T"); strings.Trim(clock, "0:.Z") == "" {
			text = day
		}
		return dateCell, text, nil
	case kind == "n":
		var f *format
		if style, _ := strconv.Atoi(attribute(start, "s")); 0 <= style && style < len(w.formats) {
			f = w.formats[style]
		}
		typ, text = s.number(text, f, w.from1904)
		return typ, text, nil
	}
	return textCell, text, nil
}

// number returns the type and the text of a number in the format f, which may be nil.
func (s *sheet) number(text string, f *format, from1904 bool) (byte, string) {
	v, err := strconv.ParseFloat(text, 64)
	// As a label, 0.1 should not read 0.10000000000000001.
	if err == nil && strings.ContainsAny(text, ".eE") && math.Abs(v) < 1e21 {
		text = strconv.FormatFloat(v, 'f', -1, 64)
	}
	switch {
	case f == nil || err != nil:
	case f.percent:
		return percentCell, text
	case f.sign != "":
		return signedCell, text + f.sign
	case f.date:
		if date, ok := dateOf(v, from1904); ok {
			text = date
		}
		return dateCell, text
	case f.currency != "":
		k := slices.Index(s.currencies, f.currency)
		if k < 0 && len(s.currencies) <= math.MaxUint8-int(moneyCell) {
			k, s.currencies = len(s.currencies), append(s.currencies, f.currency)
		}
		if k >= 0 {
			return moneyCell + byte(k), text
		}
	}
	return numberCell, text
}

func attribute(e xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

const letters = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

// columnOf returns 28 for AB7.
func columnOf(ref string) (col int) {
	for i := 0; i < len(ref) && 'A' <= ref[i] && ref[i] <= 'Z' && col <= maxColumns; i++ {
		col = 26*col + int(ref[i]-'A') + 1
	}
	return col
}
