// Package table reads tables as people save them, in delimited text or in an xlsx
// workbook. It finds the separator, the sheet, the header and the decimal mark, and
// refuses what could be read in two ways. It knows nothing of what the columns mean.
//
// A reader calls [Read], takes cells from [Table.Rows] through [Numbers] or a [Calendar],
// records its own choices with [Table.Assume] and [Table.Doubt], and ends with [Table.Finish].
//
// Errors name the file, row and column; the caller adds its package's name. They name a
// setting by its field and its flag, as in Sheet (-sheet), so a caller should use the same.
package table

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/tailrisk-go/tailrisk/internal/text"
)

// The limits on a file.
const (
	maxRows          = 20_000_000
	maxColumns       = 16_384 // as in a spreadsheet
	maxBytes   int64 = 4 << 30
)

// A Row is a row that is neither empty nor a ruled line.
type Row struct {
	Number int      // from 1, as a spreadsheet shows it
	Cells  []string // without surrounding space, or empty cells at the end

	width  int    // in a text file, with the empty cells at the end
	text   string // and the row as it is written there
	quoted bool   // some cell of it may be quoted
	types  []byte // in a workbook, that of each cell
	broken error  // why the text cannot be split from this row on
}

// Cell returns the cell in column col, or "" if there is none.
func (r Row) Cell(col int) string {
	if 0 <= col && col < len(r.Cells) {
		return r.Cells[col]
	}
	return ""
}

func (r Row) typeOf(col int) byte {
	if 0 <= col && col < len(r.types) {
		return r.types[col]
	}
	return textCell
}

// Unknown reports whether the file fails to say what column col holds.
func (r Row) Unknown(col int) bool { return r.broken != nil || r.typeOf(col) == unsavedCell }

// IsDate reports whether a workbook shows column col as a date or a time.
func (r Row) IsDate(col int) bool { return r.typeOf(col) == dateCell }

// ShowsUnit reports whether a reader of the file sees a percent sign or the like in col.
func (r Row) ShowsUnit(col int) bool {
	_, exponent := cutUnit(Narrow(r.Cell(col)))
	return r.typeOf(col) == percentCell || exponent != 0
}

// isBlankOrRule reports whether cells hold at most a line, such as SQL clients draw under
// a header and Markdown puts around a block.
func isBlankOrRule(cells []string) bool {
	const signs = "-–—=_+:|` "
	for _, cell := range cells {
		if cell != "" && (isDigit(cell[len(cell)-1]) || strings.Trim(cell, signs) != "") {
			return false
		}
	}
	return true
}

func (r Row) clone() Row {
	r.Cells, r.types = slices.Clone(r.Cells), slices.Clone(r.types)
	return r
}

// Settings say how to read a table. Name and Score are required.
type Settings struct {
	Name   string      // of the file, for messages
	Score  HeaderScore // finds the header
	Enough int         // a sheet whose header scores this much may be the one meant

	Sheet              string   // "" for the only one that looks like the table
	Encoding           string   // of text that is not UTF-8 and has no byte-order mark
	Separator, Decimal rune     // 0 to detect
	Accept             []string // the names of the doubts that the user vouches for

	// Beside is the flag of a table that a program reads beside its main one.
	// Messages then advise only the flags that apply to such a table.
	Beside string
}

func (s Settings) check() error {
	if c := s.Decimal; c != 0 && c != '.' && c != ',' {
		return fmt.Errorf("the setting Decimal (-decimal) is %q, want '.' or ','", c)
	}
	c := s.Separator
	isSign := ' ' <= c && c <= '~' && !strings.ContainsRune(`".-`, c) && !unicode.IsLetter(c) && !unicode.IsDigit(c)
	if c != 0 && c != '\t' && !isSign {
		return fmt.Errorf("the setting Separator (-separator) is %q, want a tab, a space or an ASCII sign such as ';'", c)
	}
	return nil
}

func (s Settings) sheetFlag() string {
	if s.Beside == "" {
		return "-sheet"
	}
	return "-sheet " + s.Beside + "=NAME"
}

// A Table is a header and the rows below it. It keeps its text and splits it on
// each pass, so that it takes little more memory than the file.
type Table struct {
	Name    string // of the file and sheet, for messages
	SHA256  string // of the file, in hexadecimal
	Size    int    // of the file
	Title   []Row  // the rows above the header
	Header  Row    // with the columns that Set has added
	MaxRows int    // bounds the number of rows

	all        iter.Seq[Row] // with the title and the header
	repeated   []string      // the header as the file has it
	named      int           // the columns of the file that lie under the header
	constants  []constant
	settings   Settings
	separator  byte   // 0 in a workbook
	usualWidth int    // 0 until it is needed
	sheet      *sheet // nil for text

	assumptions []string
	refusals    []error
	unused      []int // columns that are not read
	found       findings
}

// Read reads a table from text or from a workbook, whichever r holds.
func Read(r io.Reader, s Settings) (*Table, error) {
	if err := s.check(); err != nil {
		return nil, err
	}
	t := &Table{Name: text.Visible(s.Name), settings: s}
	data, err := t.load(r)
	switch {
	case err != nil:
	case strings.HasPrefix(data, "PK\x03\x04"):
		err = t.openWorkbook(data, s)
	case s.Sheet != "":
		err = fmt.Errorf("the sheet %q is asked for, but the file is not an xlsx workbook", s.Sheet)
	default:
		err = t.openText(data, s)
	}
	if err == nil {
		err = t.setHeader(s.Score)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", t.Name, err)
	}
	return t, nil
}

// load reads and hashes all of r.
func (t *Table) load(r io.Reader) (string, error) {
	var size int64
	switch r := r.(type) {
	case nil:
		return "", errors.New("the reader is nil")
	case fs.File:
		if info, err := r.Stat(); err == nil && info.Mode().IsRegular() {
			size = info.Size()
		}
	case interface{ Len() int }:
		size = int64(r.Len())
	}
	var data strings.Builder
	hash := sha256.New()
	if size <= maxBytes {
		data.Grow(int(max(0, min(size, math.MaxInt))))
		var err error
		if size, err = io.Copy(io.MultiWriter(&data, hash), io.LimitReader(r, maxBytes+1)); err != nil {
			return "", err
		}
	}
	if size > maxBytes {
		return "", fmt.Errorf("the file is over the limit of %d GiB", maxBytes>>30)
	}
	t.SHA256, t.Size = fmt.Sprintf("%x", hash.Sum(nil)), data.Len()
	return data.String(), nil
}

// A HeaderScore says how much row looks like the header, given the row below
// it. The first row with the highest score is taken.
type HeaderScore func(row, below Row) int

// maxTitle is how many rows are searched for the header.
const maxTitle = 100

// findHeader returns the index and the score of the header among rows.
func findHeader(rows []Row, score HeaderScore) (index, best int) {
	for i, row := range rows[:min(len(rows), maxTitle)] {
		var below Row
		if i+1 < len(rows) {
			below = rows[i+1]
		}
		if s := score(row, below); s > best {
			index, best = i, s
		}
	}
	return index, best
}

// top returns the rows among which the header is sought, and one more.
func top(all iter.Seq[Row]) (rows []Row) {
	for row := range all {
		rows = append(rows, row.clone())
		if len(rows) > maxTitle {
			break
		}
	}
	return rows
}

func (t *Table) setHeader(score HeaderScore) error {
	rows := top(t.all)
	if len(rows) == 0 {
		return errors.New("the file is empty")
	}
	h, best := findHeader(rows, score)
	if err := rows[len(rows)-1].broken; err != nil && best == 0 {
		return err
	}
	t.Header = rows[h]
	t.repeated = rows[h].Cells
	t.named = len(rows[h].Cells)
	t.Title = rows[:h]
	if h > 0 {
		t.Assume("The header of %s is in row %d, and what stands above it is not data.", t.Name, t.Header.Number)
	}
	t.findRowNames()
	return nil
}

// Rows yields the rows below the header, each valid until the next. It drops
// repeats of the header, which joined files and paged reports have. A row is
// sound only if it passes CheckRow.
func (t *Table) Rows(yield func(Row) bool) {
	var spare Row
	for row := range t.fileRows {
		if t.constants != nil {
			row = t.withConstants(row, &spare)
		}
		if !yield(row) {
			return
		}
	}
}

// fileRows is Rows without the constants.
func (t *Table) fileRows(yield func(Row) bool) {
	for row := range t.all {
		if row.Number <= t.Header.Number {
			continue
		}
		repeat := slices.Equal(row.Cells, t.repeated)
		t.inspect(row, repeat)
		if !repeat && !yield(row) {
			return
		}
	}
}

// Top returns the first rows of the file, whichever of them is the header.
func (t *Table) Top() []Row { return top(t.all) }

// Collect returns the rows of a small table, checked. There must be from 1 to
// most of them.
func (t *Table) Collect(most int) (rows []Row, err error) {
	for row := range t.Rows {
		if err := t.CheckRow(row); err != nil {
			return nil, err
		}
		if len(rows) == most {
			return nil, t.RowErrorf(row, "the table is over the limit of %d rows", most)
		}
		rows = append(rows, row.clone())
	}
	if rows == nil {
		return nil, t.RowErrorf(t.Header, "there are no rows below the header")
	}
	return rows, nil
}

// CheckRow refuses a row that could not be split, that has a formula without a
// value, or whose cells have slipped.
func (t *Table) CheckRow(row Row) error {
	if row.broken != nil {
		return fmt.Errorf("%s: %w", t.Name, row.broken)
	}
	if col := slices.Index(row.types, unsavedCell); col >= 0 {
		return t.Errorf(row, col, "the formula has no saved value: %s", recalculate)
	}
	if t.Slipped(row) {
		return t.RowErrorf(row, "%d cells under a header of %d: name every column, and put quotes around a cell that holds the separator",
			max(row.width, len(row.Cells)), t.named)
	}
	return nil
}

// Slipped reports whether a row of text runs past the header, so that its cells
// are probably out of their columns. Those of a workbook cannot slip.
func (t *Table) Slipped(row Row) bool {
	if row.width <= t.named {
		return false
	}
	if len(row.Cells) > t.named {
		return true
	}
	// An empty last cell would hide the slip of an unquoted 1,250.
	if t.separator != ',' || row.width <= t.Header.width || !splitsNumber(row.Cells) {
		return false
	}
	if t.usualWidth == 0 {
		t.usualWidth = math.MaxInt
		for row := range t.fileRows {
			t.usualWidth = min(t.usualWidth, max(row.width, t.Header.width))
		}
	}
	return row.width > t.usualWidth
}

// splitsNumber reports whether a cell of digits alone is followed by one that
// starts with a digit.
func splitsNumber(cells []string) bool {
	for i := 1; i < len(cells); i++ {
		left, right := cells[i-1], cells[i]
		if left != "" && strings.Trim(left, "0123456789") == "" && right != "" && isDigit(right[0]) {
			return true
		}
	}
	return false
}

// Errorf returns an error about one cell.
func (t *Table) Errorf(row Row, col int, format string, args ...any) error {
	where := fmt.Sprintf("%s: row %d, column %d", t.Name, row.Number, col+1)
	if name := t.Header.Cell(col); name != "" {
		where += fmt.Sprintf(" (%.60q)", name)
	}
	return fmt.Errorf("%s: %s", where, fmt.Sprintf(format, args...))
}

// RowErrorf returns an error about a whole row.
func (t *Table) RowErrorf(row Row, format string, args ...any) error {
	return fmt.Errorf("%s: row %d: %s", t.Name, row.Number, fmt.Sprintf(format, args...))
}

// isBlank reports whether r is a space, be it one of no width.
func isBlank(r rune) bool {
	return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b'
}

func trim(s string) string {
	plain := func(b byte) bool { return ' ' < b && b < 0x80 }
	if s == "" || plain(s[0]) && plain(s[len(s)-1]) {
		return s
	}
	return strings.TrimFunc(s, isBlank)
}
