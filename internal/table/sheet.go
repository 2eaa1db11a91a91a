package table

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
)

// The types of a workbook's cells.
const (
	textCell    byte = 't'
	numberCell  byte = 'n'
	percentCell byte = '%' // a number that is shown as a percentage
	unsavedCell byte = '=' // a formula with no value
)

const (
	maxSheetRows = 1 << 20 // as in a spreadsheet
	maxSheetText = 1 << 30 // shared strings and gaps can make it larger than the file
)

var errTooLarge = errors.New("the sheet is over the limit of 1,048,576 rows, 16,384 columns or 1 GiB of text")

// A sheet holds its cells in one string: each is its type, its text and endCell.
// XML cannot hold either of the two marks.
type sheet struct {
	text           strings.Builder
	filled, hidden int    // rows with a value, and those of them that are hidden
	merged         string // the first range that is merged across rows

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
	s := &sheet{}
	return s, w.parse(e.part, func(d *xml.Decoder) error {
		col, hidden, begun := 0, false, false
		for s.filled <= most {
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
				if typ, text, err = w.readCell(d, start); err == nil && text != "" {
					err = s.put(col, typ, text, hidden)
				}
			case "mergeCell":
				ref := attribute(start, "ref")
				from, to, _ := strings.Cut(ref, ":")
				if s.merged == "" && to != "" && strings.TrimLeft(from, letters) != strings.TrimLeft(to, letters) {
					s.merged = ref
				}
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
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
	case col <= s.col || s.row == 0:
		return fmt.Errorf("the cells of row %d are out of order", s.row)
	case s.col == 0:
		if s.filled++; hidden {
			s.hidden++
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

// readCell returns what a cell holds, and not what its format shows.
func (w *workbook) readCell(d *xml.Decoder, start xml.StartElement) (typ byte, text string, err error) {
	var c struct {
		Value   *string  `xml:"v"`
		Formula *string  `xml:"f"`
		Inline  richText `xml:"is"`
	}
	if err := d.DecodeElement(&c, &start); err != nil {
		return 0, "", err
	}
	if c.Value != nil {
		text = trim(*c.Value)
	}
	text = cmp.Or(text, trim(c.Inline.String()))
	kind := cmp.Or(attribute(start, "t"), "n")
	// A program that cannot calculate saves nothing, or a 0 to be replaced.
	unsaved := text == "" && (c.Value == nil || kind != "str") || text == "0" && w.stale
	switch {
	case c.Formula != nil && unsaved:
		return unsavedCell, "=" + trim(*c.Formula), nil
	case text == "":
	case kind == "s":
		i, err := strconv.Atoi(text)
		if err != nil || i < 0 || i >= len(w.strings) {
			return 0, "", fmt.Errorf("cell %.20s refers to the string %.20q, which is absent", attribute(start, "r"), text)
		}
		text = trim(w.strings[i])
	case kind == "b" && text == "0":
		text = "FALSE"
	case kind == "b":
		text = "TRUE"
	case kind == "n":
		// As a label, 0.1 should not read 0.10000000000000001.
		if v, err := strconv.ParseFloat(text, 64); err == nil && strings.ContainsAny(text, ".eE") && math.Abs(v) < 1e21 {
			text = strconv.FormatFloat(v, 'f', -1, 64)
		}
		if style, _ := strconv.Atoi(attribute(start, "s")); 0 <= style && style < len(w.percent) && w.percent[style] {
			return percentCell, text, nil
		}
		return numberCell, text, nil
	}
	return textCell, text, nil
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
