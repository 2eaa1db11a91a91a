package table

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"iter"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// maxSheetText bounds a sheet's text, which shared strings and gaps can make larger than its XML.
const maxSheetText = 1 << 30

const batchRows = 128 // enough to make handing them over cheap

const errTooLarge = refusal("the sheet is over the limit of 1,048,576 rows, 16,384 columns or 1 GiB of text")

// A rowMarkup is what a sheet's XML says about a row, apart from its values. Excelize
// tells that only by loading the whole sheet, which takes many times the memory.
type rowMarkup struct {
	number int // from 1
	hidden bool
	cells  []cellMarkup // those with a value or a formula
}

type cellMarkup struct {
	col, style int    // col counts from 1
	kind       string // the attribute t, such as "s" for a shared string
	formula    bool
	saved      bool // it has an element for its value, be it empty
}

// A sheetGuard is the guard's pass over one sheet. It refuses the rows and cells that
// excelize would misplace or drop.
type sheetGuard struct {
	*guard
	merges []string // ranges such as B2:B5
	err    error    // that ended the pass

	batch []rowMarkup // passed, and not yet sent
	send  func() error

	begun, ended bool // the element sheetData
	row          rowMarkup
	cell         cellMarkup
	element      string // of the cell's children, the one that is open
	value        []byte // of the cell
	cellSize     textSize
	size         int64 // of the text of all cells so far
}

// The depths of a sheet's elements.
const (
	dataDepth = 2 + iota
	rowDepth
	cellDepth
	valueDepth
)

// rows yields each row with a cell, once excelize may read it. The pass runs ahead on
// another core, so that it adds nothing to the wait.
func (g *sheetGuard) rows(text []byte) iter.Seq[rowMarkup] {
	return func(yield func(rowMarkup) bool) {
		batches, stop := make(chan []rowMarkup, 1), make(chan struct{})
		defer close(stop)
		g.send = func() error {
			select {
			case batches <- g.batch:
				g.batch = nil
				return nil
			case <-stop:
				return io.EOF
			}
		}
		go func() {
			defer close(batches)
			g.err = walk(text, g.visit)
			g.send()
		}()
		for batch := range batches {
			for _, row := range batch {
				if !yield(row) {
					return
				}
			}
		}
	}
}

func (g *sheetGuard) visit(token xml.Token, depth int) error {
	switch token := token.(type) {
	case xml.StartElement:
		return g.start(token, depth)
	case xml.CharData:
		if g.element != "" && g.element != "f" {
			g.cellSize.add(token)
		}
		if g.element == "v" {
			g.value = append(g.value, token...)
		}
	case xml.EndElement:
		switch {
		case g.ended:
		case depth == valueDepth:
			g.element = ""
		case token.Name.Local == "c":
			return g.endCell()
		case token.Name.Local == "sheetData":
			g.ended = true
			return g.endRow()
		}
	}
	return nil
}

func (g *sheetGuard) start(tag xml.StartElement, depth int) error {
	switch name := tag.Name.Local; {
	case name == "mergeCell":
		g.merges = append(g.merges, attribute(tag, "ref"))
	case name == "sheetData" && depth == dataDepth && !g.begun:
		g.begun = true
	case g.ended && name != "sheetData" && (name != "row" || depth > rowDepth): // a drawing's anchor has a row too
	case name == "row" && depth == rowDepth && g.begun && !g.ended:
		return g.startRow(tag)
	case name == "c" && depth == cellDepth && g.row.number > 0:
		return g.startCell(tag)
	case name == "sheetData" || name == "row" || name == "c":
		return fmt.Errorf("the element %q after row %d is out of place", name, g.row.number)
	case name == "f" || name == "v" || name == "is":
		if depth != valueDepth || name == "v" && g.cell.saved {
			return fmt.Errorf("a value in row %d is out of place", g.row.number)
		}
		g.element = name
		g.cell.formula = g.cell.formula || name == "f"
		g.cell.saved = g.cell.saved || name == "v"
	case g.element != "":
		g.cellSize.elements++
		if g.cellSize.elements > freeElements {
			return errManyElements
		}
	}
	return nil
}

// startRow also ends the last row, which excelize reads up to the start of this one.
func (g *sheetGuard) startRow(tag xml.StartElement) error {
	number := g.row.number + 1
	if ref := attribute(tag, "r"); ref != "" {
		number, _ = strconv.Atoi(ref)
		if number <= g.row.number {
			return fmt.Errorf("row %.20q follows row %d", ref, g.row.number)
		}
	}
	if number > excelize.TotalRows {
		return errTooLarge
	}
	err := g.endRow()
	hidden, _ := strconv.ParseBool(attribute(tag, "hidden"))
	g.row = rowMarkup{number, hidden, make([]cellMarkup, 0, len(g.row.cells))}
	g.cell = cellMarkup{}
	return err
}

func (g *sheetGuard) endRow() error {
	if len(g.row.cells) > 0 {
		g.batch = append(g.batch, g.row)
	}
	if len(g.batch) < batchRows {
		return nil
	}
	return g.send()
}

func (g *sheetGuard) startCell(tag xml.StartElement) (err error) {
	g.cell = cellMarkup{col: g.cell.col + 1}
	g.value = g.value[:0]
	g.cellSize = textSize{}
	for _, a := range tag.Attr {
		switch a.Name.Local {
		case "r":
			g.cell.col, err = excelize.ColumnNameToNumber(strings.TrimRight(a.Value, "0123456789"))
		case "s":
			g.cell.style, err = strconv.Atoi(a.Value)
		case "t":
			g.cell.kind = a.Value
		}
		if errors.Is(err, excelize.ErrColumnNumber) {
			return errTooLarge
		}
		if err != nil {
			return fmt.Errorf("a cell in row %d has the attribute %s=%.20q", g.row.number, a.Name.Local, a.Value)
		}
	}
	return nil
}

func (g *sheetGuard) endCell() error {
	if g.cellSize.bytes == 0 && !g.cell.formula {
		return nil
	}
	last := 0
	if n := len(g.row.cells); n > 0 {
		last = g.row.cells[n-1].col
	}
	const perCell = 2 // bytes that even an empty one takes
	g.size += g.cellSize.cost() + perCell*int64(g.cell.col-last)
	if g.cell.kind == "s" && len(g.value) > 0 {
		i, err := strconv.Atoi(string(bytes.TrimSpace(g.value)))
		if err != nil || i < 0 || i >= len(g.stringSizes) {
			return fmt.Errorf("row %d refers to the string %.20q, which is absent", g.row.number, g.value)
		}
		g.size += g.stringSizes[i]
	}
	switch {
	case g.cell.col <= last:
		return fmt.Errorf("the cells of row %d are out of order", g.row.number)
	case g.cell.kind != "inlineStr" && !g.cell.saved && !g.cell.formula:
		return fmt.Errorf("a text in row %d is not marked as one", g.row.number)
	case g.cell.col > maxColumns || g.size > maxSheetText:
		return errTooLarge
	case g.size > g.maxSize:
		return errExpands
	}
	g.row.cells = append(g.row.cells, g.cell)
	return nil
}

func attribute(tag xml.StartElement, name string) string {
	for _, a := range tag.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
